import { faultSignal, type HardwareFault, LINE_ERRORS } from '../../boards/faults.js';
import type { Machine } from '../../boards/machine.js';
import { InputError } from '../../text/errors.js';
import { type Controls, ExpectationError } from '../session/controls.js';
import type { Words } from './words.js';

function readFault(words: Words): HardwareFault {
  const kind = words.choice('a fault', ['parity', 'flip', 'bus', 'uart', 'reset']);
  const address = (): number => words.number('a 32-bit address');
  switch (kind) {
    case 'parity':
      return { kind, cache: words.choice('a cache', ['instruction', 'data']), address: address() };
    case 'flip':
      return { kind, address: address(), bit: words.number('a bit from 0 to 31', 31) };
    case 'bus':
      return { kind, address: address() };
    case 'uart': {
      const error = words.choice('a line error', Object.keys(LINE_ERRORS) as (keyof typeof LINE_ERRORS)[]);
      const byte = error === 'overrun' ? undefined : words.number('a byte', 0xff);
      return { kind, error, byte, port: words.onUart() };
    }
    case 'reset':
      return { kind };
  }
}

/** Whether a fault can strike depends on what the guest has done, so a refusal is a failed expectation. */
export async function injectFault(controls: Controls, { board }: Machine, fault: HardwareFault): Promise<void> {
  try {
    await controls.input(faultSignal(fault, board.console));
  } catch (error) {
    throw error instanceof InputError ? new ExpectationError(`${error.message}.`) : error;
  }
}

/** The `fault` step of a script. docs/recording.md describes it. */
export function faultStep(words: Words, machine: Machine): (controls: Controls) => Promise<void> {
  const fault = readFault(words);
  return (controls) => injectFault(controls, machine, fault);
}
