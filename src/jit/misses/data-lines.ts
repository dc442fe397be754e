import { Address, Size } from '../../core/arena.js';
import type { Core } from '../../core/core.js';
import { NO_CHUNK } from '../../core/memory/bus-interface.js';
import { type DataCache, FILL_BUFFERS, NO_LINE, NOT_LISTED, Origin } from '../../core/memory/data-cache.js';
import { Line } from '../../core/memory/tag-store.js';
import { Odds } from '../wasm/code.js';
import type { ModuleBuilder } from '../wasm/module-builder.js';
import { Type } from '../wasm/opcodes.js';
import { type Callable, Routine } from '../wasm/routine.js';
import { element, memoryAt, type Place, type Value } from '../wasm/value.js';
import { Tags } from './tags.js';
import type { Timing } from './timing.js';

const HALF_LINE_BYTES = Line.Bytes / 2;

/** What `DataCache` does, for the main cache with locking off. */
export class DataLines {
  readonly tags: Tags;
  /** Takes a line, and writes back its dirty halves. */
  readonly clean: Callable;
  private readonly cache: DataCache;

  constructor(
    builder: ModuleBuilder,
    core: Core,
    private readonly timing: Timing,
  ) {
    this.cache = core.dataCache;
    this.tags = new Tags(core.dataCache.tags);
    this.clean = Routine.define(builder, 'clean', [Type.I32], undefined, (routine, line) => {
      for (const half of [0, 1]) routine.if(this.dirtyFlag(line, half), () => this.writeBack(routine, line, half));
    });
  }

  /** Where a line's data is in the module's memory. */
  dataOf(line: Value): Value {
    return line.shl(Line.Shift).plus(Address.DataLines);
  }

  dirtyFlag(line: Value, half: Value | number): Place {
    return element(this.cache.dirty, line.times(2).plus(half));
  }

  isDirty(line: Value): Value {
    return memoryAt(2, this.cache.dirty.byteOffset, line.times(2));
  }

  /** True for a dirty line that `clean` cannot write: one for a device, or one that must be byte-swapped. */
  isHardToClean(line: Value): Value {
    const origin = element(this.cache.origins, line);
    return this.isDirty(line)
      .ne(0)
      .and(origin.and(Origin.Swapped).or(this.timing.isOutsideSdram(origin)));
  }

  use(routine: Routine, line: Value, virtual: Value): void {
    const { fillLines, fillEnds, origins } = this.cache;
    const waitForFill = (): void => {
      for (let fill = 0; fill < FILL_BUFFERS; fill++) {
        routine.if(element(fillLines, fill).eq(line), () => this.timing.stallUntil(routine, element(fillEnds, fill)));
      }
    };
    routine.if(this.lastFillEnd().gt(this.timing.now), waitForFill, Odds.Unlikely);
    routine.if(element(origins, line).and(Origin.Unknown).isZero(), () => this.list(routine, line, virtual));
  }

  /** Fills `line`, which must be the set's next victim, and gives the time at which its data arrives. */
  fill(routine: Routine, line: Value, address: Value, physical: Value): Place {
    const { timing, cache } = this;
    const origin = routine.let(physical.and(Line.AddressMask));
    const fill = routine.let(element(cache.nextFill));
    this.tags.advanceVictim(routine, address);
    timing.stallUntil(routine, element(cache.fillEnds, fill));
    const holdsSameMemory = element(cache.origins, line).and(Line.AddressMask).eq(origin);
    routine.if(holdsSameMemory, () => routine.do(this.clean(line)), Odds.Unlikely);
    const arrival = timing.read(routine, origin, Line.Words);
    const source = routine.let(timing.inSdram(origin));
    const incoming = [0, 8, 16, 24].map((offset) => routine.let(memoryAt('pair', offset, source)));
    routine.set(element(cache.fillEnds, fill), arrival);
    routine.set(element(cache.fillLines, fill), line);
    routine.set(element(cache.nextFill), fill.plus(1).and(FILL_BUFFERS - 1));

    this.evict(routine, line);
    const target = routine.let(this.dataOf(line));
    for (const [index, pair] of incoming.entries()) routine.set(memoryAt('pair', 8 * index, target), pair);
    routine.set(element(cache.origins, line), origin);
    this.tags.assign(routine, line, address);
    timing.count(routine, cache.channels.fill);
    return arrival;
  }

  /** `line` must be the set's next victim. */
  allocate(routine: Routine, line: Value, address: Value): void {
    this.tags.advanceVictim(routine, address);
    this.evict(routine, line);
    routine.set(element(this.cache.origins, line), Origin.Unknown);
    this.tags.assign(routine, line, address);
  }

  drain(routine: Routine): void {
    this.timing.stallUntil(routine, this.lastFillEnd());
    this.timing.drainWrites(routine);
  }

  drop(routine: Routine, line: Value): void {
    this.unlist(routine, line);
    this.tags.invalidate(routine, line);
    routine.set(memoryAt(2, this.cache.dirty.byteOffset, line.times(2)), 0);
  }

  list(routine: Routine, line: Value, virtual: Value): void {
    const { lookup, listedAt } = this.cache;
    const base = routine.let(virtual.and(Line.AddressMask));
    const index = routine.let(
      virtual
        .shr(Line.Shift)
        .and(Size.DataLookupEntries - 1)
        .times(2),
    );
    this.unlist(routine, line);
    routine.set(element(lookup, index), base);
    routine.set(element(lookup, index, 1), this.dataOf(line).minus(base));
    routine.set(element(listedAt, line), index);
  }

  private unlist(routine: Routine, line: Value): void {
    const listedAt = element(this.cache.listedAt, line);
    routine.if(listedAt.ne(NOT_LISTED), () => {
      routine.set(element(this.cache.lookup, listedAt), NO_LINE);
      routine.set(listedAt, NOT_LISTED);
    });
  }

  private lastFillEnd(): Value {
    return element(
      this.cache.fillEnds,
      element(this.cache.nextFill)
        .minus(1)
        .and(FILL_BUFFERS - 1),
    );
  }

  private evict(routine: Routine, line: Value): void {
    routine.if(this.tags.isValid(line), () => {
      this.timing.count(routine, this.cache.channels.evict);
      routine.if(this.isDirty(line), () => routine.do(this.clean(line)));
      this.drop(routine, line);
    });
  }

  private writeBack(routine: Routine, line: Value, half: number): void {
    const { timing, cache } = this;
    const offset = half * HALF_LINE_BYTES;
    const physical = routine.let(element(cache.origins, line).and(Line.AddressMask).plus(offset));
    routine.set(this.dirtyFlag(line, half), 0);
    timing.count(routine, cache.writeBackChannel);
    timing.write(routine, physical, Line.Words / 2, NO_CHUNK);
    routine.copy(timing.inSdram(physical), this.dataOf(line).plus(offset), HALF_LINE_BYTES);
    timing.markWritten(routine, physical);
  }
}
