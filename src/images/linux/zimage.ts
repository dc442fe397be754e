import { InputError } from '../../text/errors.js';
import { be8Error } from '../elf.js';
import { formatOf } from '../identify.js';
import { BinaryReader, damaged, type ImageFile } from '../image-file.js';

// The header is in Linux's arch/arm/boot/compressed/head.S, and the table of sizes in vmlinux.lds.S beside it.
const MAGIC = 0x016f_2818;
const MAGIC_OFFSET = 0x24;
const BYTE_ORDER_FLAG_SWAPPED = 0x0102_0304;
const TABLE_MAGIC = 0x4545_4545;
const SIZES_TAG = 0x5a53_4c4b;
/** Vendors put a few instructions in front, to set the machine number or the byte order. */
const LONGEST_PREFIX = 256;

export interface InflatedSizes {
  readonly imageBytes: number;
  readonly bssBytes: number;
  /** Where in SDRAM the kernel goes. Older tables leave it out. */
  readonly textOffset?: number;
}

export interface ZImage {
  /** From the first instruction to the end of the compressed kernel, in the kernel's own byte order. */
  readonly code: Uint8Array;
  /** What follows `code` in the file, unless that is a device tree. */
  readonly trailer: Uint8Array;
  readonly appendedTree?: ImageFile;
  readonly bigEndian: boolean;
  /** Older kernels do not state these. */
  readonly sizes?: InflatedSizes;
}

function findHeader(file: ImageFile): { reader: BinaryReader; start: number } | undefined {
  const readers = [true, false].map((bigEndian) => new BinaryReader(file, bigEndian));
  for (let start = 0; start <= LONGEST_PREFIX; start += 4) {
    const reader = readers.find((candidate) => candidate.wordIfPresent(start + MAGIC_OFFSET) === MAGIC);
    if (reader) return { reader, start };
  }
  return undefined;
}

export function isZImage(file: ImageFile): boolean {
  return findHeader(file) !== undefined;
}

function readSizes(reader: BinaryReader, start: number): InflatedSizes | undefined {
  if (reader.wordIfPresent(start + 0x34) !== TABLE_MAGIC) return undefined;
  const table = start + reader.word(start + 0x38);
  if (reader.wordIfPresent(table + 4) !== SIZES_TAG) return undefined;
  return {
    imageBytes: new BinaryReader(reader.file, false).word(start + reader.word(table + 8)),
    bssBytes: reader.word(table + 12),
    textOffset: reader.word(table) > 4 ? reader.word(table + 16) : undefined,
  };
}

/** Undefined if the file is not a zImage. */
export function parseZImage(file: ImageFile): ZImage | undefined {
  const header = findHeader(file);
  if (!header) return undefined;
  const { reader, start } = header;
  if (reader.word(start + 0x30) === BYTE_ORDER_FLAG_SWAPPED) throw be8Error(file);
  const linkedAt = reader.word(start + 0x28);
  const length = reader.word(start + 0x2c) - linkedAt;
  if (length <= MAGIC_OFFSET) throw damaged(file, 'its zImage header gives no length');
  if (linkedAt >= 0x4000_0000) {
    throw new InputError(`${file.name} is linked to run from flash. Put it in a flash image, and use --flash.`);
  }
  const code = reader.slice(0, start + length);
  const trailer = file.bytes.subarray(code.length);
  const hasTree = formatOf(trailer) === 'device-tree';
  return {
    code,
    trailer: hasTree ? new Uint8Array() : trailer,
    appendedTree: hasTree ? { name: `the device tree appended to ${file.name}`, bytes: trailer } : undefined,
    bigEndian: reader.bigEndian,
    sizes: readSizes(reader, start),
  };
}
