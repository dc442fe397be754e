// Programs that use the library are often plain JavaScript, in which a slip must not pass in silence.
import { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';
import { parseDuration } from '../text/units.js';

export function checkOptionNames(options: object, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) throw new InputError('give the options as an object.');
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const hint = didYouMean(unknown, known) || ` The options are ${known.join(', ')}.`;
  throw new InputError(`there is no option named ${unknown}.${hint}`);
}

export function oneOf<T extends string>(value: T, choices: readonly T[], what: string): T {
  if (choices.includes(value)) return value;
  throw new InputError(`${JSON.stringify(value)} is not ${what}. Use one of: ${choices.join(', ')}.`);
}

/** `shown` is how the user wrote it. */
export function inRange(value: number, [least, most]: readonly [number, number], what: string, shown: string): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new InputError(`${shown} is not ${what}. Use a number from ${least} to ${most}.`);
}

export function checkedString(value: string, what: string): string {
  if (typeof value === 'string') return value;
  throw new InputError(`give ${what} as a string.`);
}

/** A copy. A string is taken as UTF-8. */
export function bytesOf(data: string | Uint8Array): Buffer {
  if (typeof data === 'string' || data instanceof Uint8Array) return Buffer.from(data);
  throw new InputError('the data must be a string or a Uint8Array.');
}

/** The option `within` of a step, in seconds of guest time. The step's other options must be named. */
export function secondsWithin(options: { readonly within?: string }, ...others: string[]): number | undefined {
  checkOptionNames(options, ['within', ...others]);
  return options.within === undefined ? undefined : parseDuration(String(options.within));
}
