// What scripts and the library may ask of a far end. Scripts check it before the run starts.
import type { Machine } from '../../boards/machine.js';
import { Cell } from '../../devices/telecom/cells.js';
import { LONGEST_FRAME } from '../../devices/telecom/hdlc.js';
import {
  FASTEST_HSS_HZ,
  FASTEST_PHY_RATE,
  HSS_PORTS,
  PHYS,
  PIPES,
  SLOWEST_RATE,
  TIMESLOTS,
} from '../../devices/telecom/signals.js';
import { InputError } from '../../text/errors.js';
import { quote } from '../../text/wording.js';
import { bytesOf, inRange } from '../argument-checks.js';

const RANGES = {
  'an HSS port': [0, HSS_PORTS.length - 1],
  'a pipe': [0, PIPES - 1],
  'a timeslot': [0, TIMESLOTS - 1],
  'a clock rate in Hz': [SLOWEST_RATE, FASTEST_HSS_HZ],
  'a PHY': [0, PHYS - 1],
  'a rate in bits a second': [SLOWEST_RATE, FASTEST_PHY_RATE],
  'a VPI': [0, 0xff],
  'a VCI': [0, 0xffff],
  'a PTI': [0, 7],
  'a count of bytes': [1, LONGEST_FRAME],
} as const;

export type Quantity = keyof typeof RANGES;

export function checked(what: Quantity, given: number | string): number {
  return inRange(given === '' ? Number.NaN : Number(given), RANGES[what], what, quote(String(given)));
}

export function checkedData(given: string | Uint8Array, longest = LONGEST_FRAME): Uint8Array {
  const data = Uint8Array.from(bytesOf(given));
  if (data.length >= 1 && data.length <= longest) return data;
  throw new InputError(`the data has ${data.length} bytes, but it must have 1 to ${longest}.`);
}

/** Filled out with zeros. */
export function checkedPayload(given: string | Uint8Array): Uint8Array {
  const payload = new Uint8Array(Cell.PayloadBytes);
  payload.set(checkedData(given, Cell.PayloadBytes));
  return payload;
}

export function checkFitted({ sim, board }: Machine, port: string): void {
  if (sim.pins.inputPorts.some((input) => input.port === port)) return;
  throw new InputError(`the chip of the board ${board.name} has no ${port}: it is fused off.`);
}
