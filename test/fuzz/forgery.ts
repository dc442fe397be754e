// A snapshot may come from a stranger. test/replay/forged-state forges a quiet machine; this forges busy devices.
import { isDeepStrictEqual } from 'node:util';
import type { Machine } from '../../src/boards/machine.js';
import type { SavedState, SavedValue } from '../../src/sim/state.js';
import { InputError } from '../../src/text/errors.js';
import type { Chooser } from './chooser.js';

function forgedBytes(dice: Chooser, bytes: Uint8Array) {
  const at = dice.upTo(12) % (bytes.length || 1);
  return bytes.slice().fill(dice.pick([0, 0xff, 0x7f, dice.word()]), at, at + 1 + dice.upTo(2));
}

function forged(dice: Chooser, value: SavedValue): SavedValue {
  if (typeof value === 'boolean') return !value;
  if (typeof value === 'number') return dice.pick([value - 1, value + 1, 0, dice.upTo(16), dice.operand()]);
  if (value instanceof Uint8Array) return forgedBytes(dice, value);
  const index = dice.below(value.length + 1);
  const item = value[index] ?? dice.bytes(dice.upTo(6));
  return value.toSpliced(
    index,
    1,
    ...dice.pick([[], [item.slice(0, dice.upTo(5))], [forgedBytes(dice, item)], [forgedBytes(dice, item)]]),
  );
}

/** Changes a field of a component that is no longer as in `origin`. The machine must refuse that, or run on. */
export function runForged(dice: Chooser, machine: Machine, origin: SavedState, tries: number) {
  const { state, clock } = machine.sim;
  const saved = state.save();
  const busy = Object.keys(saved).filter(
    (name) => !/^(clock|timer\.)/.test(name) && !isDeepStrictEqual(saved[name], origin[name]),
  );
  for (let left = tries; left > 0; left--) {
    const name = dice.pick(busy);
    const field = dice.pick(Object.keys(saved[name]));
    try {
      state.restore({ ...saved, [name]: { ...saved[name], [field]: forged(dice, saved[name][field]) } });
    } catch (cause) {
      if (cause instanceof InputError) continue;
      throw new Error(`a forged ${name}.${field} broke the restore`, { cause });
    }
    try {
      machine.run({
        cycle: machine.cycle + (machine.idle ? clock.microseconds(300) : 100),
        instruction: machine.instruction + 100,
      });
    } catch (cause) {
      throw new Error(`a forged ${name}.${field} broke the run`, { cause });
    }
  }
}
