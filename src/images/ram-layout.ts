import type { Board } from '../boards/board.js';
import type { MemoryLoad } from '../boards/boot-plan.js';
import { SDRAM_WINDOW_END } from '../bus/memory-map.js';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { Claims, formatRange } from './claims.js';
import { alignDown, alignUp } from './image-file.js';

/** SDRAM shows four times in its window. */
const ALIAS_BYTES = 0x1000_0000;
export const LARGEST_RAM = ALIAS_BYTES;
const PAGE_BYTES = 4096;

/** Where in SDRAM a physical address falls, for any size of SDRAM. */
export function ramOffset(address: number): number | undefined {
  return address >= 0 && address < SDRAM_WINDOW_END ? address % ALIAS_BYTES : undefined;
}

/** Collects what goes into SDRAM, and refuses what does not fit or would overwrite something else. */
export class RamLayout {
  readonly loads: MemoryLoad[] = [];
  private readonly claims = new Claims();

  constructor(readonly board: Board) {}

  /** Returns the range's offset in SDRAM. */
  requireRoom(owner: string, address: number, length: number): number {
    const { name, ramBytes } = this.board;
    const start = ramOffset(address);
    if (start !== undefined && start + length <= ramBytes) return start;
    const mend = start !== undefined && start + length <= ALIAS_BYTES ? ' Give it more with --ram.' : '';
    const ram = `the ${name} has ${formatBytes(ramBytes)} of SDRAM from address 0`;
    throw new InputError(`${owner} needs ${formatRange(address, length)}, but ${ram}.${mend}`);
  }

  /** Keeps other images out of a range. */
  reserve(owner: string, address: number, length: number): void {
    this.claims.add(owner, this.requireRoom(owner, address, length), length);
  }

  place(owner: string, address: number, bytes: Uint8Array): void {
    this.reserve(owner, address, bytes.length);
    this.fill(address, bytes);
  }

  /** Puts bytes into a range that has been reserved. */
  fill(address: number, bytes: Uint8Array): void {
    this.loads.push({ address: address % ALIAS_BYTES, bytes });
  }

  /** Free pages within `floor` and `ceiling`: the lowest from `preferred` up, or else the highest below it. */
  findRoom(length: number, floor: number, preferred: number, ceiling: number): number | undefined {
    const isFree = (start: number): boolean =>
      start >= floor && start + length <= ceiling && !this.claims.overlapping(start, length);
    const above = [preferred, ...this.claims.all.map(({ end }) => end)].map((at) => alignUp(at, PAGE_BYTES));
    const below = [ceiling, ...this.claims.all.map(({ start }) => start)].map((at) =>
      alignDown(at - length, PAGE_BYTES),
    );
    return (
      above.sort((a, b) => a - b).find((start) => start >= preferred && isFree(start)) ??
      below.sort((a, b) => b - a).find(isFree)
    );
  }
}
