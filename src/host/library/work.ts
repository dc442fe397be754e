// What the library's commands share. Each takes a path, and its flags as options; it loads its code when it is called.
import { z } from 'zod';
import type { EngineName } from '../../boards/machine.js';
import { Recording } from '../../recording/recording.js';
import { InputError } from '../../text/errors.js';
import { checkedString } from '../argument-checks.js';
import { callback, checkOptions, engine, flag, text, textOrNumber } from './options.js';

/** For every command that replays. */
export interface WorkOptions {
  readonly engine?: EngineName;
  /** Ends the work early: the promise is then rejected. */
  readonly signal?: AbortSignal;
  /** The unit is the command's own, so only the ratio means anything. */
  readonly onProgress?: (done: number, total: number) => void;
}

export interface RangeOptions extends WorkOptions {
  /** Each is an instruction count, or any POS of the command line. */
  readonly from?: number | string;
  readonly to?: number | string;
}

export const WORK_OPTIONS = {
  engine,
  signal: z.instanceof(AbortSignal),
  onProgress: callback,
};
export const RANGE_OPTIONS = { ...WORK_OPTIONS, from: textOrNumber, to: textOrNumber };

export function checkPath(path: string): string {
  return checkedString(path, "the recording's path");
}

/** As `checkOptions`, for a command whose purpose is to write a file. */
export function checkOutputOptions(
  options: { readonly output: string } | undefined,
  shape: Readonly<Record<string, z.ZodType>>,
): void {
  checkOptions(options ?? {}, { ...shape, output: text, force: flag });
  if (options?.output === undefined) throw new InputError('the option output is missing: the file to make.');
}

export async function using<T>(path: string, use: (recording: Recording) => T | Promise<T>): Promise<T> {
  const recording = Recording.open(checkPath(path));
  try {
    return await use(recording);
  } finally {
    recording.close();
  }
}
