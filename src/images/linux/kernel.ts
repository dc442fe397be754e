import { hex } from '../../sim/bits.js';
import { InputError } from '../../text/errors.js';
import { CodeOrder, codeOrderOf } from '../code-order.js';
import { be8Error } from '../elf.js';
import { identify, wrongFormat } from '../identify.js';
import { asBuffer, hasBytesAt, type ImageFile, type Notify } from '../image-file.js';
import { type Program, readProgram, startOf } from '../program.js';
import { LARGEST_RAM, ramOffset } from '../ram-layout.js';
import { parseUImageProgram } from '../uimage.js';
import { fromPartition } from './partition.js';
import { parseZImage, type ZImage } from './zimage.js';

const MEGABYTE = 1 << 20;
/** Linux's TEXT_OFFSET on this chip. The tags and the kernel's first page tables go below it. */
const TEXT_OFFSET = 0x8000;
/** The decompressor's variables, stack and heap. */
const DECOMPRESSOR_WORKSPACE = MEGABYTE / 4;
/** For a zImage that states no sizes: the least and the most that it may be expected to grow. */
const LEAST_INFLATION = 2;
const MOST_INFLATION = 6;
/** Ample for the zeroed data of a kernel that does not state its size. */
const AMPLE_BSS = 8 * MEGABYTE;
const KERNEL_BANNER = 'Linux version ';
const DECOMPRESSOR_MESSAGE = ' -- System halted';
/** From this major version on, the chip's boards moved to device trees. */
const FIRST_VERSION_WITH_TREES = 5;
/** `setend be`, stored little-endian, is the first instruction of a BE8 kernel. */
const BE8_START = '\x00\x02\x01\xf1';
const FOREIGN_KERNELS = [
  [0x38, 'ARM\x64', 'AArch64'],
  [0x38, 'RSC\x05', 'RISC-V'],
  [0x202, 'HdrS', 'x86'],
] as const;

/** A kernel of any format, ready to be placed. Addresses are offsets in SDRAM. */
export interface Kernel {
  readonly name: string;
  readonly bigEndian: boolean;
  readonly address: number;
  readonly entry: number;
  readonly bytes: Uint8Array;
  /** How much it uses beyond `bytes` while it starts. */
  readonly workspaceBytes: number;
  /** It is sure to overwrite SDRAM from 0 up to here. */
  readonly needsUpTo: number;
  /** It is not expected to reach past here. */
  readonly mayUseUpTo: number;
  readonly expectsTree: boolean;
  /** These came in the same file. An appended tree is not in `bytes`, where the kernel would prefer it to ours. */
  readonly tree?: ImageFile;
  readonly initrd?: ImageFile;
}

/** What a file around the kernel says about it. */
interface Wrapping {
  readonly address?: number;
  readonly entryOffset?: number;
  readonly bigEndian?: boolean;
  readonly bssBytes?: number;
}

type Placed = Pick<Kernel, 'name' | 'address' | 'entry'>;

function fromZImage({ code, trailer, sizes, bigEndian, appendedTree }: ZImage, placed: Placed): Kernel {
  // A decompressor that is in the kernel's way moves itself to just behind it.
  const endFor = (inflatedBytes: number): number =>
    (sizes?.textOffset ?? TEXT_OFFSET) + inflatedBytes + code.length + DECOMPRESSOR_WORKSPACE;
  const stated = sizes && endFor(sizes.imageBytes + sizes.bssBytes);
  return {
    ...placed,
    bigEndian,
    bytes: Buffer.concat([code, trailer]),
    workspaceBytes: DECOMPRESSOR_WORKSPACE,
    needsUpTo: stated ?? endFor(code.length * LEAST_INFLATION),
    mayUseUpTo: stated ?? endFor(code.length * MOST_INFLATION + AMPLE_BSS),
    expectsTree: sizes?.textOffset !== undefined,
    tree: appendedTree,
  };
}

function fromUncompressed(file: ImageFile, placed: Placed, wrapping: Wrapping): Kernel {
  const bytes = asBuffer(file.bytes);
  if (hasBytesAt(bytes, 0, BE8_START)) throw be8Error(file);
  const banner = bytes.indexOf(KERNEL_BANNER);
  const version = banner < 0 ? '' : bytes.subarray(banner + KERNEL_BANNER.length).toString('latin1', 0, 2);
  const end = placed.address + bytes.length;
  return {
    ...placed,
    bigEndian: wrapping.bigEndian ?? codeOrderOf(bytes.subarray(wrapping.entryOffset)) !== CodeOrder.LittleEndian,
    bytes,
    workspaceBytes: wrapping.bssBytes ?? 0,
    needsUpTo: TEXT_OFFSET,
    mayUseUpTo: end + (wrapping.bssBytes ?? AMPLE_BSS),
    expectsTree: Number.parseInt(version, 10) >= FIRST_VERSION_WITH_TREES,
  };
}

export function hasKernelText(bytes: Uint8Array): boolean {
  return [DECOMPRESSOR_MESSAGE, KERNEL_BANNER].some((text) => asBuffer(bytes).includes(text));
}

/** A zImage or an Image. Inside a `wrapping` it may be any program, as it may be for U-Boot. */
function fromBinary(stored: ImageFile, wrapping: Wrapping | undefined, notify: Notify): Kernel {
  const file = fromPartition(stored, hasKernelText, notify);
  const { name, bytes } = file;
  const foreign = FOREIGN_KERNELS.find(([offset, signature]) => hasBytesAt(bytes, offset, signature));
  if (foreign) throw new InputError(`${name} is a kernel for ${foreign[2]}, but the IXP42x runs 32-bit ARM code.`);
  const zImage = parseZImage(file);
  const asked = wrapping?.address ?? TEXT_OFFSET;
  // A zImage runs anywhere, so it need not stay where the tags go.
  const address = zImage && asked < TEXT_OFFSET ? TEXT_OFFSET : ramOffset(asked);
  if (address === undefined || address < TEXT_OFFSET) {
    throw new InputError(
      `${name} asks to be loaded at ${hex(asked)}, but a kernel goes in SDRAM, from ${hex(TEXT_OFFSET)} up.`,
    );
  }
  const placed = { name, address, entry: address + (wrapping?.entryOffset ?? 0) };
  if (zImage) return fromZImage(zImage, placed);
  if (!wrapping) checkIsKernel(file);
  return fromUncompressed(file, placed, wrapping ?? {});
}

function checkIsKernel({ name, bytes }: ImageFile): void {
  const order = codeOrderOf(bytes);
  const isCode = order === CodeOrder.BigEndian || order === CodeOrder.LittleEndian || hasBytesAt(bytes, 0, BE8_START);
  if (isCode && asBuffer(bytes).includes(KERNEL_BANNER)) return;
  const hint = order === undefined ? '' : ' If it is a flash dump, use --flash; if other code, --load FILE@ADDR.';
  throw new InputError(`${name} is not an ARM Linux kernel (a zImage, Image, uImage or vmlinux).${hint}`);
}

/** Joins the segments as objcopy would. A vmlinux has virtual addresses, whose low bits are those in SDRAM. */
function fromProgram(program: Program, notify: Notify): Kernel {
  const { bigEndian, entry } = startOf(program);
  const bankOf = (address: number): number => Math.floor(address / LARGEST_RAM);
  // Notes, and in some versions the vectors, have addresses far from the kernel's.
  const segments = program.segments.filter(({ address }) => bankOf(address) === bankOf(entry.address));
  const start = segments[0].address;
  const end = Math.max(...segments.map(({ address, bytes }) => address + bytes.length));
  const memoryEnd = Math.max(end, ...segments.map(({ address, memoryBytes = 0 }) => address + memoryBytes));
  const bytes = new Uint8Array(end - start);
  for (const segment of segments) bytes.set(segment.bytes, segment.address - start);
  const wrapping = {
    address: start % LARGEST_RAM,
    entryOffset: entry.address - start,
    bigEndian,
    bssBytes: memoryEnd > end ? memoryEnd - end : undefined,
  };
  return fromBinary({ name: program.name, bytes }, wrapping, notify);
}

export function readKernel(file: ImageFile, notify: Notify): Kernel {
  const format = identify(file);
  if (format === 'raw') return fromBinary(file, undefined, notify);
  if (format === 'uimage') {
    const { file: contents, ramdisk, tree, ...wrapping } = parseUImageProgram(file);
    const kernel = fromBinary(contents, wrapping, notify);
    return { ...kernel, tree: tree ?? kernel.tree, initrd: ramdisk };
  }
  const program = readProgram(file, format, notify);
  if (program) return fromProgram(program, notify);
  if (format === 'device-tree' && asBuffer(file.bytes).includes('images\0')) {
    throw new InputError(`${file.name} is a FIT image, which cannot be read. Take its parts out with dumpimage.`);
  }
  throw wrongFormat(file, format, 'a kernel');
}
