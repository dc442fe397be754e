import { FAULT } from '../bus/witness.js';
import type { Core } from '../core/core.js';
import type { Side } from '../core/inspector.js';
import { modify } from '../core/system-registers.js';
import { setWord, wordAt } from '../devices/bytes.js';
import { LineStatus } from '../devices/uart/registers.js';
import type { UartName } from '../devices/uart/uart.js';
import { hex } from '../sim/bits.js';
import type { Signal } from '../sim/pins.js';
import { InputError } from '../text/errors.js';

export const LINE_ERRORS = {
  parity: LineStatus.Parity,
  framing: LineStatus.Framing,
  overrun: LineStatus.Overrun,
} as const;

/** Something that goes wrong in the hardware. docs/recording.md says what each does. */
export type HardwareFault<Address = number> =
  | { readonly kind: 'parity'; readonly cache: Side; readonly address: Address }
  | { readonly kind: 'flip'; readonly address: Address; readonly bit: number }
  | { readonly kind: 'bus'; readonly address: Address }
  | {
      readonly kind: 'uart';
      readonly error: keyof typeof LINE_ERRORS;
      readonly byte?: number;
      readonly port?: UartName;
    }
  | { readonly kind: 'reset' };

const WORD_BYTES = 4;

/** The input for a fault. Its words are big-endian. */
export function faultSignal(fault: HardwareFault, console: UartName): Signal {
  const signal = (port: string, ...words: number[]): Signal => {
    const data = new Uint8Array(WORD_BYTES * words.length);
    for (const [index, word] of words.entries()) setWord(data, WORD_BYTES * index, word);
    return { kind: 'fault', port, data };
  };
  switch (fault.kind) {
    case 'parity':
      return signal(`${fault.cache}-parity`, fault.address);
    case 'flip':
      return signal('sdram', fault.address, 2 ** fault.bit);
    case 'bus':
      return signal('bus', fault.address);
    case 'uart':
      return {
        kind: 'fault',
        port: fault.port ?? console,
        data: Uint8Array.of(LINE_ERRORS[fault.error], fault.byte ?? 0),
      };
    case 'reset':
      return signal('reset');
  }
}

/** Faults enter as inputs, so that they are logged and replayed like any other. Each UART declares its own. */
export function declareFaultInputs(core: Core, requestReset: (cause: string) => void): void {
  const { map, sdram, injectedError } = core.fabric;
  const declare = (port: string, count: number, apply: (...words: number[]) => void): void =>
    core.sim.pins.declareInput('fault', port, {
      apply(data) {
        if (data.length !== WORD_BYTES * count) throw new InputError(`a ${port} fault has ${WORD_BYTES * count} bytes`);
        apply(...Array.from({ length: count }, (_, index) => wordAt(data, WORD_BYTES * index) | 0));
      },
    });
  for (const side of ['instruction', 'data'] as const) {
    declare(`${side}-parity`, 1, (address) => {
      if (core.parity.inject(side, modify(core.cp15, address))) return;
      throw new InputError(`${hex(address)} is not in the ${side} cache, so it cannot have a parity error`);
    });
  }
  declare('sdram', 2, (address, bits) => {
    if (!map.isSdram(address)) throw new InputError(`${hex(address)} is not in SDRAM now`);
    const flipped = sdram.read(address, WORD_BYTES) ^ bits;
    core.fabric.witness?.masterWrites(FAULT, address & -WORD_BYTES, bits, flipped);
    sdram.write(address & -WORD_BYTES, WORD_BYTES, flipped);
  });
  declare('bus', 1, (address) => injectedError.arm(address));
  declare('reset', 0, () => requestReset('injected fault'));
}
