// Script steps that stand in for the far end of a cable, and for a PCI master off the board.
import type { Machine } from '../../boards/machine.js';
import { wordAt } from '../../devices/bytes.js';
import { Frame } from '../../devices/ethernet/frames.js';
import { OUTCOME_NAMES, Outcome, PciCommand } from '../../devices/pci/pci-bus.js';
import { pciCycle } from '../../parts/pci-host.js';
import { hex } from '../../sim/bits.js';
import { InputError } from '../../text/errors.js';
import { type Controls, ExpectationError } from '../session/controls.js';
import type { Words } from './words.js';

const PCI_READS = { config: PciCommand.ConfigRead, memory: PciCommand.MemoryRead, io: PciCommand.IoRead };

export function frameBytes(words: Words): Uint8Array {
  const frame = words.hexBytes();
  if (frame.length > Frame.MaxBytes) {
    throw new InputError(`the frame has ${frame.length} bytes, but the most is ${Frame.MaxBytes}.`);
  }
  return frame;
}

/** `pci write SPACE ADDRESS VALUE`, or `pci read SPACE ADDRESS is VALUE`. It fails unless the cycle completes so. */
export function pciStep(words: Words, machine: Machine): (controls: Controls) => Promise<void> {
  const isWrite = words.choice('a PCI cycle', ['read', 'write']) === 'write';
  const space = words.choice('a PCI space', ['config', 'memory', 'io'] as const);
  const address = words.number('a 32-bit address');
  if (address % 4 !== 0) throw new InputError(`${hex(address)} is not a multiple of 4.`);
  if (!isWrite) words.choice('the word "is"', ['is']);
  const value = words.number('a 32-bit value');
  const data = pciCycle(PCI_READS[space] | Number(isWrite), address, isWrite ? value : 0);
  return async (controls) => {
    let answer: Uint8Array | undefined;
    const stopListening = machine.sim.pins.listen((signal) => {
      if (signal.kind === 'pci' && signal.port === 'host') answer = signal.data;
    });
    await controls.input({ kind: 'pci', port: 'host', data }).finally(stopListening);
    const cycle = `the PCI ${isWrite ? 'write to' : 'read of'} ${space} ${hex(address)}`;
    if (!answer) throw new ExpectationError(`the run ended before ${cycle}.`);
    if (answer[0] !== Outcome.Done) throw new ExpectationError(`${cycle} ended in a ${OUTCOME_NAMES[answer[0]]}.`);
    if (wordAt(answer, 1) !== value)
      throw new ExpectationError(`${cycle} gave ${hex(wordAt(answer, 1))}, not ${hex(value)}.`);
  };
}
