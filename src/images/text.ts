import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import type { ImageFile } from './image-file.js';

/** How much of a file is looked at to guess its encoding. */
const SAMPLE_BYTES = 512;
/** Room for the largest flash as Intel HEX in UTF-16. */
const LARGEST_TEXT = 128 << 20;
/** DOS tools end a file with it, and XMODEM pads with it. */
const CTRL_Z = '\x1a';

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // With no byte order mark, UTF-16 shows as the zero halves of its ASCII characters. UTF-8 text has no zeros.
  const zeros = [0, 0];
  bytes.subarray(0, SAMPLE_BYTES).forEach((byte, index) => {
    if (byte === 0) zeros[index & 1]++;
  });
  if (zeros[0] === zeros[1]) return 'utf-8';
  return zeros[0] > zeros[1] ? 'utf-16be' : 'utf-16le';
}

function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: encoding === 'utf-8' }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** The start of a file as text, to tell its format by. Never throws. */
export function peekText(bytes: Uint8Array, length: number): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes.subarray(0, length));
}

function wholeText({ name, bytes }: ImageFile): string {
  if (bytes.length > LARGEST_TEXT) {
    const sizes = `${formatBytes(bytes.length)}, but a text file may be at most ${formatBytes(LARGEST_TEXT)}`;
    throw new InputError(`${name} is ${sizes}.`);
  }
  const text = decode(bytes);
  if (text.includes('\0')) throw new InputError(`${name} is not a text file.`);
  let end = text.trimEnd().length;
  if (text[end - 1] !== CTRL_Z) return text;
  while (text[end - 1] === CTRL_Z) end--;
  return text.slice(0, end);
}

/**
 * A text file as editors save it: UTF-8 or UTF-16, with or without a byte order mark, or else Windows-1252.
 * Every line end becomes `\n`. For a file that may be large, use `textLines`.
 */
export function decodeText(file: ImageFile): string {
  return wholeText(file).replace(/\r\n?/g, '\n');
}

export interface TextLine {
  /** From 1. */
  readonly number: number;
  readonly text: string;
}

/** The lines of `decodeText` that are not blank, trimmed. */
export function* textLines(file: ImageFile): Generator<TextLine> {
  const whole = wholeText(file);
  for (let start = 0, number = 1; start < whole.length; number++) {
    let end = start;
    while (end < whole.length && whole[end] !== '\n' && whole[end] !== '\r') end++;
    const text = end > start ? whole.slice(start, end).trim() : '';
    if (text !== '') yield { number, text };
    start = end + (whole[end] === '\r' && whole[end + 1] === '\n' ? 2 : 1);
  }
}

export function lineError(file: ImageFile, line: Pick<TextLine, 'number'>, cause: string): InputError {
  return new InputError(`${file.name}, line ${line.number}: ${cause}`);
}
