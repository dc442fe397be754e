import { InputError } from '../text/errors.js';

/** A file's contents, with the name by which messages call it. */
export interface ImageFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** Bytes that a file asks to have at a physical address. */
export interface Segment {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** Tells the user something worth knowing about an image that is used all the same. */
export type Notify = (message: string) => void;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** `text` is one character for each byte. */
export function hasBytesAt(bytes: Uint8Array, offset: number, text: string): boolean {
  return asBuffer(bytes).toString('latin1', offset, offset + text.length) === text;
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function alignDown(value: number, alignment: number): number {
  return Math.floor(value / alignment) * alignment;
}

/** A copy with the bytes of each halfword or word reversed. A last, partial unit is first filled with `padding`. */
export function swapped(bytes: Uint8Array, bits: 16 | 32, padding = 0): Uint8Array {
  const copy = Buffer.alloc(alignUp(bytes.length, bits / 8), padding);
  copy.set(bytes);
  return bits === 16 ? copy.swap16() : copy.swap32();
}

export function damaged(file: ImageFile, cause: string): InputError {
  return new InputError(`${file.name} is damaged: ${cause}.`);
}

/** Reads a binary file in one byte order. Reading past its end is reported as a file that was cut short. */
export class BinaryReader {
  private readonly view: DataView;

  constructor(
    readonly file: ImageFile,
    readonly bigEndian: boolean,
  ) {
    this.view = new DataView(file.bytes.buffer, file.bytes.byteOffset, file.bytes.length);
  }

  need(end: number): void {
    const { name, bytes } = this.file;
    if (end <= bytes.length) return;
    throw new InputError(`${name} is cut short: it has ${bytes.length} bytes, and should have at least ${end}.`);
  }

  byte(offset: number): number {
    this.need(offset + 1);
    return this.view.getUint8(offset);
  }

  half(offset: number): number {
    this.need(offset + 2);
    return this.view.getUint16(offset, !this.bigEndian);
  }

  word(offset: number): number {
    this.need(offset + 4);
    return this.view.getUint32(offset, !this.bigEndian);
  }

  /** For probing: undefined past the end. */
  wordIfPresent(offset: number): number | undefined {
    return offset + 4 <= this.view.byteLength ? this.word(offset) : undefined;
  }

  slice(offset: number, length: number): Uint8Array {
    this.need(offset + length);
    return this.file.bytes.subarray(offset, offset + length);
  }
}
