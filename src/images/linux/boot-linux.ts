import { InputError } from '../../text/errors.js';
import { formatBytes } from '../../text/units.js';
import { formatOf } from '../identify.js';
import type { ImageFile, Notify } from '../image-file.js';
import type { Start } from '../program.js';
import type { RamLayout } from '../ram-layout.js';
import { unwrapUImage } from '../uimage.js';
import { type BootData, commandLineOf, taggedList, treeWith } from './boot-data.js';
import { type DeviceTree, parseDeviceTree, stringsOf } from './device-tree.js';
import { readInitrd } from './initrd.js';
import { type Kernel, readKernel } from './kernel.js';

// The rules are in Linux's Documentation/arch/arm/booting.rst.
const TAGGED_LIST_ADDRESS = 0x100;
const NO_MACHINE_NUMBER = 0xffff_ffff;
/** COMMAND_LINE_SIZE, less the final zero. */
const LONGEST_COMMAND_LINE = 1023;

export interface LinuxImages {
  readonly kernel: ImageFile;
  readonly dtb?: ImageFile;
  readonly initrd?: ImageFile;
  readonly append?: string;
}

function checkCommandLine(text: string): void {
  const length = Buffer.byteLength(text);
  if (length > LONGEST_COMMAND_LINE) {
    throw new InputError(`--append is ${length} bytes long, but Linux takes at most ${LONGEST_COMMAND_LINE}.`);
  }
}

/** The end of the memory that the kernel will use: `mem=32M` hides the rest from it. */
function memoryEnd(ramBytes: number, commandLine = ''): number {
  const [, amount, unit] = /(?:^|\s)mem=(0x[\da-f]+|\d+)([kmg]?)(?:@(?:0x)?0+)?(?:\s|$)/i.exec(commandLine) ?? [];
  if (amount === undefined) return ramBytes;
  return Math.min(ramBytes, Number(amount) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()));
}

/** Puts a file in pages that the kernel will not overwrite as it unpacks itself, and returns their address. */
function placeAbove(kernel: Kernel, layout: RamLayout, ceiling: number, file: ImageFile): number {
  const { length } = file.bytes;
  const address = layout.findRoom(length, kernel.needsUpTo, kernel.mayUseUpTo, ceiling);
  if (address !== undefined) {
    layout.place(file.name, address, file.bytes);
    return address;
  }
  const { name, ramBytes } = layout.board;
  const memory = ceiling < ramBytes ? 'that mem= leaves' : `of the ${name}. Give it more with --ram`;
  throw new InputError(
    `${file.name} (${formatBytes(length)}) does not fit beside ${kernel.name} (${formatBytes(kernel.needsUpTo)} as it ` +
      `starts) in the ${formatBytes(ceiling)} ${memory}.`,
  );
}

function placeKernel({ name, address, bytes, workspaceBytes, needsUpTo }: Kernel, layout: RamLayout): void {
  const length = bytes.length + workspaceBytes;
  if (address < needsUpTo) layout.reserve(name, 0, Math.max(needsUpTo, address + length));
  else {
    layout.reserve(name, 0, needsUpTo);
    layout.reserve(name, address, length);
  }
  layout.fill(address, bytes);
}

function readTree(file: ImageFile, notify: Notify): DeviceTree {
  const tree = parseDeviceTree(formatOf(file.bytes) === 'uimage' ? unwrapUImage(file, 'device-tree') : file);
  const compatible = stringsOf(tree.root, 'compatible');
  if (!compatible.some((name) => /ixp4/i.test(name))) {
    notify(
      `${file.name} describes ${JSON.stringify(compatible[0] ?? 'no board')}, not an IXP4xx board, so Linux may not start.`,
    );
  }
  return tree;
}

/** Does a boot loader's work: lays out the kernel, its initrd, and the device tree or tags that describe them. */
export function bootLinux(images: LinuxImages, layout: RamLayout, notify: Notify): Start {
  const { ramBytes, machineNumber } = layout.board;
  const { append: commandLine } = images;
  if (commandLine !== undefined) checkCommandLine(commandLine);
  const kernel = readKernel(images.kernel, notify);
  const treeFile = images.dtb ?? kernel.tree;
  const tree = treeFile && readTree(treeFile, notify);
  const initrd = images.initrd ? readInitrd(images.initrd, ramBytes, notify) : kernel.initrd;
  const ceiling = memoryEnd(ramBytes, commandLine ?? (tree && commandLineOf(tree)));
  const place = (file: ImageFile): number => placeAbove(kernel, layout, ceiling, file);
  const start = (machine: number, dataAddress: number): Start => ({
    bigEndian: kernel.bigEndian,
    entry: { address: kernel.entry, registers: [0, machine, dataAddress] },
  });

  placeKernel(kernel, layout);
  const data: BootData = {
    ramBytes,
    commandLine,
    initrd: initrd && { address: place(initrd), length: initrd.bytes.length },
  };
  if (treeFile && tree) return start(NO_MACHINE_NUMBER, place({ name: treeFile.name, bytes: treeWith(tree, data) }));
  if (kernel.expectsTree) {
    notify(
      `${kernel.name} is a recent kernel, and most of those stay silent without a device tree. Give one with --dtb.`,
    );
  }
  layout.fill(TAGGED_LIST_ADDRESS, taggedList(data, kernel.bigEndian));
  return start(machineNumber, TAGGED_LIST_ADDRESS);
}
