import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ImageFile } from '../images/image-file.js';
import { InputError } from '../text/errors.js';
import { explainingFileErrors } from '../text/file-errors.js';
import { formatBytes } from '../text/units.js';

/** A pipe does not tell its size. */
const FIRST_PIPE_BYTES = 1 << 16;

export interface ReadOptions {
  /** In bytes. */
  readonly limit: number;
  /** For the message about the limit, such as `a script`. */
  readonly what: string;
}

function doubled(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const larger = new Uint8Array(2 * bytes.length);
  larger.set(bytes);
  return larger;
}

/** Reads a whole file or pipe, and never more than the limit. */
export function readUserFile(path: string, { limit, what }: ReadOptions): ImageFile {
  const tooLarge = (size: string): InputError =>
    new InputError(`${path} is ${size}, but ${what} may be at most ${formatBytes(limit)}.`);
  return explainingFileErrors('read', path, () => {
    const file = openSync(path, 'r');
    try {
      const { size } = fstatSync(file);
      if (size > limit) throw tooLarge(formatBytes(size));
      let bytes = new Uint8Array(Math.max(size + 1, FIRST_PIPE_BYTES));
      for (let total = 0; total <= limit; ) {
        if (total === bytes.length) bytes = doubled(bytes);
        const count = readSync(file, bytes.subarray(total));
        if (count === 0) return { name: path, bytes: bytes.slice(0, total) };
        total += count;
      }
      throw tooLarge('larger');
    } finally {
      closeSync(file);
    }
  });
}

/** Splits `FILE@REST` after the longest name that exists, since both parts may hold an `@` of their own. */
export function splitAtSign(text: string): [path: string, rest: string | undefined] {
  const ends = [text.length, ...[...text.matchAll(/@/g)].map(({ index }) => index).reverse()];
  const end = ends.find((index) => existsSync(text.slice(0, index))) ?? ends[1] ?? text.length;
  return [text.slice(0, end), end < text.length ? text.slice(end + 1) : undefined];
}

export interface OutputOptions {
  /** Whether an existing file may be replaced. */
  readonly force?: boolean;
  /** Files that the command reads: not even `force` replaces one of them. */
  readonly inputs?: readonly string[];
}

/** Refuses, before any work is done, a path that cannot or must not be written. */
export function checkOutputPath(path: string, { force, inputs = [] }: OutputOptions = {}): void {
  if (path === '') throw new InputError('the name of the output file is empty');
  explainingFileErrors('write', path, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing) {
      if (!existing.isFile()) {
        throw new InputError(`cannot write ${path}: it is ${existing.isDirectory() ? 'a folder' : 'not a plain file'}`);
      }
      const isSame = (input: string): boolean => {
        const other = statSync(input, { throwIfNoEntry: false });
        return other?.dev === existing.dev && other.ino === existing.ino;
      };
      if (inputs.some(isSame)) throw new InputError(`${path} is an input of this command. Choose another output file.`);
      if (!force) throw new InputError(`${path} already exists. Use --force to overwrite it.`);
    }
    accessSync(dirname(path), constants.W_OK);
  });
}

/** Has `write` fill a file beside `path`, then moves it into place, so a failure leaves what was there untouched. */
export async function replaceFile<T>(path: string, write: (temporaryPath: string) => T | Promise<T>): Promise<T> {
  const temporaryPath = join(dirname(path), `.${basename(path)}.${process.pid}.part`);
  try {
    const result = await write(temporaryPath);
    renameSync(temporaryPath, path);
    return result;
  } catch (error) {
    rmSync(temporaryPath, { force: true });
    return explainingFileErrors('write', path, () => {
      throw error;
    });
  }
}
