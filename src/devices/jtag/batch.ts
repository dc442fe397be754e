// The data of a `jtag` input: a run of things for the adapter to do. docs/jtag.md gives the format.

import type { Signal } from '../../sim/pins.js';
import { InputError } from '../../text/errors.js';

/** The first four are clocks, as TMS times 2 plus TDI. */
export const enum Action {
  Tdi = 1,
  Tms = 2,
  ReleaseSrst = 4,
  AssertSrst,
  ReleaseTrst,
  AssertTrst,
  /** Only reads TDO. */
  Look,
  WaitMicrosecond,
  WaitMillisecond,
  Count,
}

export const JTAG_PORT = { kind: 'jtag', port: 'tap' } as const;
export const MOST_ACTIONS = 1 << 16;
export const TCK_HZ = 10e6;

const CLOCKS_IN_A_BYTE = 3;
const COUNT_SHIFT = 6;

export function isClock(action: Action): boolean {
  return action < Action.ReleaseSrst;
}

/** How many periods of TCK an action takes. */
export function periodsOf(action: Action): number {
  if (action === Action.WaitMillisecond) return TCK_HZ / 1e3;
  return action === Action.WaitMicrosecond ? TCK_HZ / 1e6 : 1;
}

/** Packs up to `MOST_ACTIONS`: three clocks to a byte, under their count, and any other action in a byte of its own. */
export function batchOf(actions: readonly Action[]): Signal {
  const bytes: number[] = [];
  let clocks = 0;
  for (const action of actions) {
    if (!isClock(action)) {
      bytes.push(action);
      clocks = 0;
      continue;
    }
    if (clocks === 0) bytes.push(0);
    bytes[bytes.length - 1] += (1 << COUNT_SHIFT) + (action << (2 * clocks));
    clocks = (clocks + 1) % CLOCKS_IN_A_BYTE;
  }
  return { ...JTAG_PORT, data: Uint8Array.from(bytes) };
}

export function actionsIn(data: Uint8Array): Uint8Array {
  const actions: Action[] = [];
  for (const byte of data) {
    const clocks = byte >>> COUNT_SHIFT;
    for (let clock = 0; clock < clocks; clock++) actions.push((byte >>> (2 * clock)) & (Action.Tms | Action.Tdi));
    if (clocks === 0 && (isClock(byte) || byte >= Action.Count)) throw new InputError(`${byte} is not a JTAG action`);
    if (clocks === 0) actions.push(byte);
    if (actions.length > MOST_ACTIONS) throw new InputError(`a JTAG input has at most ${MOST_ACTIONS} actions`);
  }
  return Uint8Array.from(actions);
}
