import { type Board, bootFlashBytes } from '../boards/board.js';
import { EXPANSION_BUS_BASE } from '../bus/memory-map.js';
import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { Claims, formatRange } from './claims.js';
import { CodeOrder, codeOrderOf } from './code-order.js';
import { type Format, identify, wrongFormat } from './identify.js';
import { alignUp, type ImageFile, type Notify, type Segment, swapped } from './image-file.js';
import { isZImage } from './linux/zimage.js';
import { type Program, readProgram } from './program.js';

const ERASED = 0xff;
const EXPANSION_BUS_END = 0x6000_0000;
const FLASH_SWAPS = [0, 16, 32, 'halves'] as const;
const DECODED_FORMATS: readonly Format[] = ['elf', 's-record', 'intel-hex'];

/** Reverse the bytes of each halfword or word, or exchange the halves of each word. 0 changes nothing. */
export type FlashSwap = (typeof FLASH_SWAPS)[number];

const MENDS = new Map<CodeOrder | undefined, { swap: FlashSwap; fault: string }>([
  [CodeOrder.BytesSwapped, { swap: 16, fault: 'its bytes are swapped by 16 bits' }],
  [CodeOrder.HalvesSwapped, { swap: 'halves', fault: 'the halves of each word are exchanged' }],
  [CodeOrder.LittleEndian, { swap: 32, fault: 'its bytes are swapped by 32 bits, or it is a little-endian program' }],
]);

export function parseFlashSwap(text: string): FlashSwap {
  const swap = FLASH_SWAPS.find((known) => String(known) === text.trim().toLowerCase());
  if (swap === undefined) throw new InputError(`--flash-swap takes 16, 32, halves or 0, not "${text}".`);
  return swap;
}

export function isOnExpansionBus(address: number): boolean {
  return address >= EXPANSION_BUS_BASE && address < EXPANSION_BUS_END;
}

/** Each swap undoes itself. */
export function withSwap(bytes: Uint8Array, swap: FlashSwap): Uint8Array {
  if (swap === 'halves') return swapped(swapped(bytes, 32, ERASED), 16);
  return swap === 0 ? bytes : swapped(bytes, swap, ERASED);
}

/** Builds the boot flash's contents, in bus order, from an image and any pieces to lay over it. */
export class FlashLayout {
  private bytes: Uint8Array | undefined;
  private imageName = '';
  private readonly claims = new Claims();
  private readonly capacity: number;

  constructor(
    private readonly board: Board,
    private readonly notify: Notify,
  ) {
    this.capacity = bootFlashBytes(board);
  }

  /** It ends with the last byte that was given: the rest of the chip is erased. */
  get contents(): Uint8Array | undefined {
    return this.bytes;
  }

  /** `boots` is whether the core will start in it. Without `swap`, an image that needs one is refused. */
  setImage(file: ImageFile, swap: FlashSwap | undefined, boots: boolean): void {
    const format = identify(file);
    const program = DECODED_FORMATS.includes(format) ? readProgram(file, format, this.notify) : undefined;
    if (program) this.write(program, new Claims());
    else {
      if (boots && format !== 'raw') throw wrongFormat(file, format, 'a flash image that starts with a boot loader');
      this.checkDumpSize(file);
      this.bytes = file.bytes;
    }
    this.imageName = file.name;
    if (this.bytes && swap !== undefined) this.bytes = withSwap(this.bytes, swap);
    if (boots && program) this.checkResetVector(program);
    if (program?.bigEndian === undefined) this.checkOrder(swap, boots);
  }

  /** Lays a piece over the image, as if it had been written to the flash. */
  overlay(program: Program): void {
    const replaces = ({ address, bytes }: Segment): boolean => {
      const offset = address - EXPANSION_BUS_BASE;
      return this.bytes?.subarray(offset, offset + bytes.length).some((byte) => byte !== ERASED) ?? false;
    };
    if (this.imageName && program.segments.some(replaces)) {
      this.notify(`${program.name} replaces a part of ${this.imageName}.`);
    }
    this.write(program, this.claims);
  }

  /** Refuses a flash that holds no first instruction, since the core would only spin through exceptions. */
  checkBootable(): void {
    const start = this.bytes?.subarray(0, 4) ?? new Uint8Array();
    const name = this.imageName || 'the flash';
    if (start.length < 4) throw new InputError(`${name} is cut short: it does not hold one whole instruction.`);
    if (start.every((byte) => byte === ERASED)) {
      throw new InputError(`${name} is erased at its start, where a boot loader should be.`);
    }
  }

  private get description(): string {
    const { name } = this.board;
    return this.capacity === 0 ? `the ${name} has no flash` : `the ${name} flash holds ${formatBytes(this.capacity)}`;
  }

  private checkDumpSize({ name, bytes }: ImageFile): void {
    if (bytes.length <= this.capacity) return;
    const mend = 'Use a board file with a larger flash.';
    throw new InputError(`${name} is ${formatBytes(bytes.length)}, but ${this.description}. ${mend}`);
  }

  private checkResetVector({ name, segments }: Program): void {
    if (segments.some(({ address }) => address === 0 || address === EXPANSION_BUS_BASE)) return;
    throw new InputError(
      `${name} starts at ${hex(segments[0].address)}, and has nothing at the reset vector (0 or ` +
        `${hex(EXPANSION_BUS_BASE)}). If it is linked for SDRAM, use --elf; if it moves itself there, make it raw ` +
        'with objcopy -O binary.',
    );
  }

  private checkOrder(swap: FlashSwap | undefined, boots: boolean): void {
    const { bytes = new Uint8Array(), imageName: name } = this;
    if (boots && swap === undefined && isZImage({ name, bytes })) {
      throw new InputError(`${name} is a Linux kernel, which needs a boot loader before it. Use --kernel.`);
    }
    if (swap === 0) return;
    const mend = MENDS.get(codeOrderOf(withSwap(bytes, swap ?? 0)));
    if (swap !== undefined) {
      const order = codeOrderOf(bytes);
      if (order === undefined || order === CodeOrder.BigEndian) return;
      const advice = mend ? `Try --flash-swap ${mend.swap}.` : 'Try it without.';
      this.notify(`${name} does not look like ARM code after --flash-swap ${swap}. ${advice}`);
    } else if (mend) {
      const message = `${name} is not in the order of the bus: ${mend.fault}. Add --flash-swap ${mend.swap} to mend it`;
      if (boots) throw new InputError(`${message}, or --flash-swap 0 to run it as it is.`);
      this.notify(`${message}.`);
    }
  }

  private write({ name, segments, bigEndian }: Program, claims: Claims): void {
    // After reset the flash also shows at address 0.
    const placed = segments.map(({ address, bytes }) => {
      const offset = isOnExpansionBus(address) ? address - EXPANSION_BUS_BASE : address;
      if (offset + bytes.length > this.capacity) {
        const where = `${this.description}, at ${hex(EXPANSION_BUS_BASE)} and at 0`;
        const mend = address < EXPANSION_BUS_BASE ? ' If it is linked for SDRAM, use --elf.' : '';
        throw new InputError(`${name} needs ${formatRange(address, bytes.length)}, but ${where}.${mend}`);
      }
      claims.add(name, EXPANSION_BUS_BASE + offset, bytes.length);
      return { offset, bytes };
    });
    const end = placed.reduce(
      (last, { offset, bytes }) => Math.max(last, offset + bytes.length),
      this.bytes?.length ?? 0,
    );
    const image = Buffer.alloc(alignUp(end, 4), ERASED);
    if (this.bytes) image.set(this.bytes);
    // The core fetches the same words in either byte order, so a little-endian program lies reversed in each word.
    if (bigEndian === false) image.swap32();
    for (const { offset, bytes } of placed) image.set(bytes, offset);
    this.bytes = bigEndian === false ? image.swap32() : image;
  }
}
