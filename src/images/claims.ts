import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';

export const MOST_PIECES = 16_384;

interface Claim {
  readonly owner: string;
  readonly start: number;
  readonly end: number;
}

export function formatRange(start: number, length: number): string {
  return `${hex(start)} to ${hex(Math.min(start + Math.max(length, 1) - 1, 0xffff_ffff))}`;
}

/** Which file has which addresses of one memory. No two may have the same. */
export class Claims {
  readonly all: Claim[] = [];

  overlapping(start: number, length: number): Claim | undefined {
    return this.all.find((claim) => start < claim.end && claim.start < start + length);
  }

  add(owner: string, start: number, length: number): void {
    const other = this.overlapping(start, length);
    if (other) {
      const where = formatRange(other.start, other.end - other.start);
      throw new InputError(`${owner} (${formatRange(start, length)}) overlaps ${other.owner} (${where}).`);
    }
    if (this.all.push({ owner, start, end: start + length }) > MOST_PIECES) {
      throw new InputError(`${owner} takes the images past the limit of ${MOST_PIECES} separate pieces.`);
    }
  }
}
