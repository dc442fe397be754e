import type { Board } from '../boards/board.js';
import type { BootPlan } from '../boards/boot-plan.js';
import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { FlashLayout, type FlashSwap, isOnExpansionBus } from './flash.js';
import { formatOf, identify, requireContent, wrongFormat } from './identify.js';
import type { ImageFile, Notify } from './image-file.js';
import { bootLinux } from './linux/boot-linux.js';
import { hasKernelText } from './linux/kernel.js';
import { movedTo, type Program, rawProgram, readProgram, type Start, startOf } from './program.js';
import { RamLayout, ramOffset } from './ram-layout.js';

/** Room for a vmlinux with its debug information. */
export const LARGEST_IMAGE = 256 << 20;

export interface ImageLoad extends ImageFile {
  /** Physical. A file that holds its own addresses needs none. */
  readonly address?: number;
}

/** The fields are named after the flags of `record`. */
export interface BootImages {
  readonly kernel?: ImageFile;
  readonly dtb?: ImageFile;
  readonly initrd?: ImageFile;
  readonly append?: string;
  readonly elf?: ImageFile;
  /** Alone, it is run from reset. Beside `kernel` or `elf`, it is only the flash's contents. */
  readonly flash?: ImageFile;
  readonly flashSwap?: FlashSwap;
  /** With nothing else to run, the first is started. */
  readonly loads?: readonly ImageLoad[];
}

function checkCombination(images: BootImages): void {
  if (images.kernel && images.elf) throw new InputError('--kernel and --elf each name what to start. Give only one.');
  for (const flag of ['dtb', 'initrd', 'append'] as const) {
    if (images[flag] !== undefined && !images.kernel) throw new InputError(`--${flag} needs --kernel.`);
  }
  if (images.flashSwap !== undefined && !images.flash) throw new InputError('--flash-swap needs --flash.');
  if (!images.kernel && !images.elf && !images.flash && !images.loads?.length) {
    throw new InputError('there is nothing to run. Give --flash, --kernel or --elf.');
  }
}

function readMainProgram(file: ImageFile, notify: Notify): Program {
  const format = identify(file);
  const program = readProgram(file, format, notify);
  if (!program) {
    const hint =
      format === 'raw' ? ' Give a kernel to --kernel, a dump to --flash, or raw code to --load FILE@ADDR.' : '';
    throw new InputError(wrongFormat(file, format, 'an ELF file').message + hint);
  }
  if (program.segments.some(({ address, bytes }) => ramOffset(address) === undefined && hasKernelText(bytes))) {
    throw new InputError(`${file.name} is a Linux kernel. Use --kernel.`);
  }
  if (program.segments.every(({ address }) => isOnExpansionBus(address))) {
    throw new InputError(`${file.name} is linked for flash, at ${hex(program.segments[0].address)}. Use --flash.`);
  }
  return program;
}

/** With an address, a binary file is copied as it is, as a boot loader would find it after a download. */
function readLoad(load: ImageLoad, notify: Notify): Program {
  requireContent(load);
  const { name, address } = load;
  if (address === undefined) {
    const program = readProgram(load, identify(load), notify);
    if (!program) throw new InputError(`${name} holds no addresses. Say where it goes, as in ${name}@0x100000.`);
    return program;
  }
  if (!Number.isInteger(address) || address < 0 || address > 0xffff_ffff) {
    throw new InputError(`${name} cannot be loaded at ${address}, which is not a 32-bit address.`);
  }
  const format = formatOf(load.bytes);
  if (format === 'elf')
    notify(`${name} is copied as it is, headers and all. To load its segments, leave out the address.`);
  const decoded = format === 's-record' || format === 'intel-hex' ? readProgram(load, format, notify) : undefined;
  return decoded ? movedTo(decoded, address) : rawProgram(load, address);
}

function place(program: Program, ram: RamLayout, flash: FlashLayout): void {
  const inFlash = program.segments.filter(({ address }) => isOnExpansionBus(address));
  if (inFlash.length > 0) flash.overlay({ ...program, segments: inFlash });
  for (const { address, bytes, memoryBytes = bytes.length } of program.segments) {
    if (isOnExpansionBus(address)) continue;
    // SDRAM starts out zeroed, so zeroed data needs room, but no loading.
    ram.requireRoom(program.name, address, memoryBytes);
    ram.place(program.name, address, bytes);
  }
}

/** SDRAM is loaded in one byte order, so every file in it that states one must agree. */
function byteOrderOf(start: Start | undefined, programs: readonly Program[]): boolean {
  const stating = programs.filter(
    ({ bigEndian, segments }) => bigEndian !== undefined && segments.some(({ address }) => !isOnExpansionBus(address)),
  );
  const bigEndian = start?.bigEndian ?? stating[0]?.bigEndian ?? true;
  const odd = stating.find((program) => program.bigEndian !== bigEndian);
  if (!odd) return bigEndian;
  const [its, others] = bigEndian ? ['little', 'big'] : ['big', 'little'];
  throw new InputError(`${odd.name} is ${its}-endian, but what else goes into SDRAM is ${others}-endian.`);
}

function layOut(board: Board, images: BootImages, notify: Notify): BootPlan {
  const { kernel, elf, loads = [] } = images;
  const ram = new RamLayout(board);
  const flash = new FlashLayout(board, notify);
  if (images.flash) flash.setImage(images.flash, images.flashSwap, !kernel && !elf);
  const programs = [...(elf ? [readMainProgram(elf, notify)] : []), ...loads.map((load) => readLoad(load, notify))];
  for (const program of programs) place(program, ram, flash);

  let start: Start | undefined;
  if (kernel) start = bootLinux({ ...images, kernel }, ram, notify);
  else if (elf || !(images.flash || isOnExpansionBus(programs[0].segments[0].address))) start = startOf(programs[0]);
  else flash.checkBootable();
  return {
    ...(flash.contents && { flash: flash.contents }),
    loads: ram.loads,
    bigEndian: byteOrderOf(start, programs),
    ...(start && { entry: start.entry }),
  };
}

/** Works out how a board starts with these images. Whatever is wrong with them is an `InputError`. */
export function planBoot(board: Board, images: BootImages, notify: Notify = () => {}): BootPlan {
  checkCombination(images);
  // Notes are held back, so that a refusal is the only message.
  const notes: string[] = [];
  const plan = layOut(board, images, (note) => notes.push(note));
  for (const note of notes) notify(note);
  return plan;
}
