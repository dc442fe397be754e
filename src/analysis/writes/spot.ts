import type { Machine } from '../../boards/machine.js';
import { canonicalAddress } from '../../bus/aliases.js';
import { type AccessSize, laneMask } from '../../bus/target.js';
import { hex } from '../../sim/bits.js';
import { InputError } from '../../text/errors.js';
import { lanesOf } from './lanes.js';

export interface Place {
  readonly address: number;
  readonly physical: boolean;
}

/** One, two or four bytes of physical memory, however they were named. */
export interface Spot {
  readonly place: Place;
  readonly size: AccessSize;
  /** Canonical, of the first byte and of its word. */
  readonly physical: number;
  readonly word: number;
  readonly lanes: number;
  /** Whether values are the bus's with their bytes reversed. */
  readonly swaps: boolean;
}

const SIZES = [4, 2, 1] as const;

/** Translates as the core would now. By default the size is the largest that the address is aligned to. */
export function locateSpot(machine: Machine, place: Place, wantedSize?: number): Spot {
  const { core, fabric, inspector, instruction } = machine;
  const { address } = place;
  const size = SIZES.find((known) => (wantedSize === undefined ? address % known === 0 : known === wantedSize));
  if (size === undefined) throw new InputError(`the size must be 1, 2 or 4 bytes, not ${wantedSize}.`);
  if (address % size !== 0) throw new InputError(`${hex(address)} is not aligned to its size of ${size} bytes.`);
  const translation = place.physical ? { physical: address, attributes: 0 } : inspector.translate(address);
  if (!translation) {
    throw new InputError(
      `${hex(address)} is not mapped at instruction ${instruction}. Choose a position at which it is, or give a physical address as phys:ADDR.`,
    );
  }
  const physical = canonicalAddress(fabric, translation.physical);
  if (!fabric.map.isSdram(translation.physical) && !fabric.map.find(physical)) {
    const what = place.physical ? '' : `${hex(address)} leads to phys:${hex(physical)}, and `;
    throw new InputError(`${what}no memory or device is at phys:${hex(physical)}.`);
  }
  const swaps = core.bus.swapsBytes(translation.attributes);
  const lanes = place.physical ? laneMask(address, size) : lanesOf(core, address, size, swaps);
  return { place, size, physical, word: (physical & ~3) >>> 0, lanes, swaps };
}
