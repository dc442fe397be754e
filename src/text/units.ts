import { InputError } from './errors.js';

const UNITS_PER_SECOND = new Map([
  ['ns', 1e9],
  ['us', 1e6],
  ['µs', 1e6],
  ['μs', 1e6],
  ['ms', 1e3],
  ['s', 1],
  ['m', 1 / 60],
  ['min', 1 / 60],
  ['h', 1 / 3600],
]);
/** At 533 MHz a cycle count stays exact for about 195 days. */
export const LONGEST_SECONDS = 100 * 24 * 3600;
const SIZE_PREFIXES = ['', 'k', 'm', 'g'];

/** `2.5s`, `40ms` or `15 us` in seconds; undefined for any other text. */
export function matchDuration(text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d*)?|\.\d+)\s*(\p{L}+)$/u.exec(text.trim()) ?? [];
  const unitsPerSecond = UNITS_PER_SECOND.get(unit?.toLowerCase());
  return unitsPerSecond === undefined ? undefined : Number(amount) / unitsPerSecond;
}

/** In seconds. */
export function parseDuration(text: string): number {
  const seconds = matchDuration(text);
  if (seconds === undefined) throw new InputError(`"${text}" is not a time. Write it like 2.5s, 40ms or 15us.`);
  if (seconds > LONGEST_SECONDS) throw new InputError(`${text} is longer than the limit of 100 days.`);
  return seconds;
}

/** `128M`, `64 KiB`, `4096` or `0x1000` in bytes. Prefixes are powers of 1024. */
export function parseSize(text: string): number {
  const [, amount, prefix] = /^(0x[\da-f]+|\d+)\s*([kmg]?)(?:i?b)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Number(amount) * 1024 ** SIZE_PREFIXES.indexOf(prefix);
  if (!Number.isSafeInteger(bytes)) throw new InputError(`"${text}" is not a size. Write it like 64K or 128M.`);
  return bytes;
}

export function formatBytes(count: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(count, 1)) / 10), SIZE_PREFIXES.length - 1);
  if (power === 0) return count === 1 ? '1 byte' : `${count} bytes`;
  // Rounding up keeps a size that is just over a limit from reading the same as the limit.
  return `${Math.ceil((10 * count) / 1024 ** power) / 10} ${SIZE_PREFIXES[power].toUpperCase()}B`;
}

/** In the form that `parseDuration` reads, to three decimals. */
export function formatSeconds(seconds: number): string {
  const [amount, unit] =
    seconds >= 1 || seconds === 0 ? [seconds, 's'] : seconds >= 1e-3 ? [seconds * 1e3, 'ms'] : [seconds * 1e6, 'us'];
  return `${Number(amount.toFixed(3))}${unit}`;
}
