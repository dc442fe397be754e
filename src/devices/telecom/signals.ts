// What the far ends of the HSS ports and of UTOPIA take and give at the pins. docs/telecom.md has the formats.
import { InputError } from '../../text/errors.js';
import { concatenate, setWord, wordAt } from '../bytes.js';

export const HSS_PORTS = ['hss0', 'hss1'] as const;
export const UTOPIA_PORT = 'utopia';
export const PIPES = 4;
export const TIMESLOTS = 128;
export const PHYS = 31;
export const FASTEST_HSS_HZ = 8_192_000;
export const SLOWEST_RATE = 1000;
export const FASTEST_PHY_RATE = 155_520_000;

/** How the far end sends bytes on a pipe. */
export const FORMS = ['frame', 'bad-fcs', 'abort', 'raw'] as const;
export type Form = (typeof FORMS)[number];

const SETTINGS = ['loopback', 'rate'] as const;
export type Setting = (typeof SETTINGS)[number];

const SETTING_BYTES = 6;

/** The data of a `line` input. `phy` is 0 for an HSS port. */
export function settingBytes(phy: number, setting: Setting, value: number): Uint8Array {
  const bytes = concatenate([phy, SETTINGS.indexOf(setting)], new Uint8Array(4));
  setWord(bytes, 2, value);
  return bytes;
}

export function parseSetting(
  data: Uint8Array,
  phys: number,
  fastest: number,
): { phy: number; setting: Setting; value: number } {
  const [phy, setting, value] = [data[0], SETTINGS[data[1]], wordAt(data, 2)];
  const [least, most] = setting === 'rate' ? [SLOWEST_RATE, fastest] : [0, 1];
  if (data.length !== SETTING_BYTES || phy >= phys || !setting || value < least || value > most) {
    throw new InputError('a line input has a setting that the far end lacks.');
  }
  return { phy, setting, value };
}
