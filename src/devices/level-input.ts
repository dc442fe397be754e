import type { InputPort, Line } from '../sim/pins.js';
import { InputError } from '../text/errors.js';

/** An input whose data is one byte, 0 or 1. */
export function levelInput(what: string, line: Line): InputPort {
  return {
    apply: (data) => {
      if (data.length !== 1 || data[0] > 1) throw new InputError(`the level of ${what} is one byte, 0 or 1`);
      line(data[0] === 1);
    },
  };
}
