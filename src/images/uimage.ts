import { crc32 } from 'node:zlib';
import { InputError } from '../text/errors.js';
import { gunzip } from './gzip.js';
import { alignUp, BinaryReader, damaged, type ImageFile } from './image-file.js';
import { LARGEST_RAM } from './ram-layout.js';

// U-Boot's legacy image format, from its include/image.h.
const HEADER_BYTES = 64;
const HEADER_CRC_OFFSET = 4;
const ARCHITECTURE_ARM = 2;
const OTHER_ARCHITECTURES = new Map([
  [3, 'x86'],
  [5, 'MIPS'],
  [6, 'MIPS'],
  [7, 'PowerPC'],
  [22, 'AArch64'],
  [24, 'x86-64'],
  [26, 'RISC-V'],
]);
const TYPE_MULTI = 4;
const TYPE_KERNEL_ANYWHERE = 14;
const CONTENTS = new Map<number, UImageContents>([
  [1, 'program'],
  [2, 'program'],
  [3, 'ramdisk'],
  [TYPE_MULTI, 'program'],
  [5, 'program'],
  [7, 'ramdisk'],
  [8, 'device-tree'],
  [TYPE_KERNEL_ANYWHERE, 'program'],
]);
const CONTENT_NAMES = { program: 'a kernel or program', ramdisk: 'a ramdisk', 'device-tree': 'a device tree' };
const COMPRESSIONS = ['none', 'gzip', 'bzip2', 'lzma', 'lzo', 'lz4', 'zstd'];
const MOST_PARTS = 64;

export type UImageContents = keyof typeof CONTENT_NAMES;

export interface UImageProgram {
  /** Unpacked. */
  readonly file: ImageFile;
  /** Absent if the kernel runs wherever it is put. */
  readonly address?: number;
  /** From the start of `file`. */
  readonly entryOffset: number;
  readonly ramdisk?: ImageFile;
  readonly tree?: ImageFile;
}

function checkedData(file: ImageFile, wanted: UImageContents): Uint8Array {
  const reader = new BinaryReader(file, true);
  const header = Uint8Array.from(reader.slice(0, HEADER_BYTES)).fill(0, HEADER_CRC_OFFSET, HEADER_CRC_OFFSET + 4);
  if (crc32(header) !== reader.word(HEADER_CRC_OFFSET)) throw damaged(file, 'its uImage header fails its CRC');
  const data = reader.slice(HEADER_BYTES, reader.word(12));
  if (crc32(data) !== reader.word(24)) throw damaged(file, 'its uImage data fails its CRC');
  const architecture = reader.byte(29);
  if (architecture !== ARCHITECTURE_ARM) {
    const other = OTHER_ARCHITECTURES.get(architecture) ?? `architecture ${architecture}`;
    throw new InputError(`${file.name} is a uImage for ${other}, but the IXP42x runs 32-bit ARM code.`);
  }
  const contents = CONTENTS.get(reader.byte(30));
  if (contents !== wanted) {
    const found = contents ? CONTENT_NAMES[contents] : `type ${reader.byte(30)}`;
    throw new InputError(`${file.name} is a uImage of ${found}, not of ${CONTENT_NAMES[wanted]}.`);
  }
  return data;
}

/** A multi-file image starts with the sizes of its parts, and a zero. */
function partsOf(file: ImageFile): Uint8Array[] {
  const reader = new BinaryReader(file, true);
  const sizes: number[] = [];
  while (reader.word(sizes.length * 4) !== 0) {
    if (sizes.push(reader.word(sizes.length * 4)) > MOST_PARTS) throw damaged(file, 'its list of parts has no end');
  }
  let at = (sizes.length + 1) * 4;
  return sizes.map((size) => {
    const part = reader.slice(at, size);
    at += alignUp(size, 4);
    return part;
  });
}

function unpacked(file: ImageFile, method: number): Uint8Array {
  const name = COMPRESSIONS[method] ?? `method ${method}`;
  if (name === 'none') return file.bytes;
  if (name === 'gzip') return gunzip(file, LARGEST_RAM);
  throw new InputError(
    `${file.name} is a uImage compressed with ${name}, and only gzip can be read. ` +
      `Cut off its first ${HEADER_BYTES} bytes and unpack the rest.`,
  );
}

/** The data as it is stored: like U-Boot, this leaves a ramdisk for the kernel to unpack. */
export function unwrapUImage(file: ImageFile, wanted: 'ramdisk' | 'device-tree'): ImageFile {
  return { name: file.name, bytes: checkedData(file, wanted) };
}

export function parseUImageProgram(file: ImageFile): UImageProgram {
  const { name } = file;
  const data = checkedData(file, 'program');
  const header = new BinaryReader(file, true);
  const type = header.byte(30);
  const [first = new Uint8Array(), ramdisk, tree] = type === TYPE_MULTI ? partsOf({ name, bytes: data }) : [data];
  const bytes = unpacked({ name, bytes: first }, header.byte(31));
  const address = header.word(16);
  const entryOffset = header.word(20) - address;
  if (entryOffset < 0 || entryOffset >= bytes.length) throw damaged(file, 'its entry point lies outside its data');
  return {
    file: { name, bytes },
    address: type === TYPE_KERNEL_ANYWHERE ? undefined : address,
    entryOffset,
    ramdisk: ramdisk && { name: `the ramdisk in ${name}`, bytes: ramdisk },
    tree: tree && { name: `the device tree in ${name}`, bytes: tree },
  };
}
