import { canonicalAddress } from '../bus/aliases.js';
import type { Fabric } from '../bus/fabric.js';
import { type AccessSize, extractLanes, laneMask } from '../bus/target.js';
import { DEBUGGER } from '../bus/witness.js';
import { hex, swapBytes32 } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import type { Core } from './core.js';
import { Inspector } from './inspector.js';
import { CacheOperation } from './memory/cache-probes.js';
import { Origin } from './memory/data-cache.js';
import { wordIndex } from './memory/data-port.js';
import { Line } from './memory/tag-store.js';
import { modify } from './system-registers.js';

/** One aligned store, ready for the bus. */
interface Store {
  readonly virtual: number;
  readonly busAddress: number;
  readonly size: AccessSize;
  /** The data in its lanes of a bus word. */
  readonly busWord: number;
  readonly swaps: boolean;
}

/**
 * Writes bytes where byte stores would put them, ignoring permissions and taking no time. Memory and every cached
 * copy get them, so loads, fetches and DMA all see the new data. If any byte has nowhere to go, nothing is written.
 */
export function writeAsCore(core: Core, virtual: number, bytes: Uint8Array): void {
  for (const store of planStores(core, virtual, bytes)) {
    const { busAddress, size, busWord } = store;
    core.fabric.witness?.masterWrites(DEBUGGER, busAddress & ~3, laneMask(busAddress, size), busWord);
    core.fabric.poke(busAddress, size, extractLanes(busWord, busAddress, size));
    updateDataCache(core, store);
    dropInstructionLines(core, busAddress);
  }
  core.fetchUnit.forgetLine();
}

/** Each store is as wide as it can be, since a device register takes a word as one access. */
function planStores(core: Core, start: number, bytes: Uint8Array): Store[] {
  const inspector = new Inspector(core);
  const stores: Store[] = [];
  for (let done = 0; done < bytes.length; ) {
    const virtual = (start + done) | 0;
    const size = ([4, 2] as const).find((wide) => virtual % wide === 0 && done + wide <= bytes.length) ?? 1;
    const translation = inspector.translate(virtual);
    if (!translation) throw new InputError(`cannot write to ${hex(virtual)}: it is not mapped`);
    const swaps = core.bus.swapsBytes(translation.attributes);
    const busAddress = core.bus.busAddress(translation.physical, size, swaps) >>> 0;
    if (!core.fabric.accepts(busAddress, size, true)) {
      throw new InputError(`cannot write to ${hex(virtual)}: the bus refuses a write at ${hex(busAddress)}`);
    }
    let word = 0;
    for (let index = 0; index < size; index++) word |= bytes[done + index] << core.data.laneShift(virtual + index, 1);
    stores.push({ virtual, busAddress, size, busWord: swaps ? swapBytes32(word) : word, swaps });
    done += size;
  }
  return stores;
}

function isSameLine(fabric: Fabric, first: number, second: number): boolean {
  return ((canonicalAddress(fabric, first) ^ canonicalAddress(fabric, second)) & Line.AddressMask) === 0;
}

/** The cache is tagged by virtual address, so it may hold the line under several. */
function updateDataCache({ dataCache, fabric, cp15 }: Core, store: Store): void {
  const { tags, origins, words } = dataCache;
  const { busAddress, busWord } = store;
  const ownLine = tags.find(modify(cp15, store.virtual));
  const lanes = laneMask(busAddress, store.size);
  for (let line = 0; line < tags.lineCount; line++) {
    const hasOrigin = tags.isValid(line) && (origins[line] & Origin.Unknown) === 0;
    if (line !== ownLine && !(hasOrigin && isSameLine(fabric, origins[line], busAddress))) continue;
    const swapped = hasOrigin ? (origins[line] & Origin.Swapped) !== 0 : store.swaps;
    const [mask, word] = swapped ? [swapBytes32(lanes), swapBytes32(busWord)] : [lanes, busWord];
    const index = wordIndex(line, busAddress);
    words[index] = (words[index] & ~mask) | word;
  }
}

function dropInstructionLines({ instructionCache, fabric }: Core, busAddress: number): void {
  const { tags, physicalAddresses } = instructionCache;
  for (let line = 0; line < tags.lineCount; line++) {
    if (tags.isValid(line) && isSameLine(fabric, physicalAddresses[line], busAddress)) {
      instructionCache.maintain(CacheOperation.InvalidateLine, tags.addressOf(line));
    }
  }
}
