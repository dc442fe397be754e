import type { RowOf } from '../../schema/tables.js';
import { Bucket, Channels, type Probes } from '../sim/probes.js';
import { Chunk, encodeChunk } from './counts-chunk.js';

const BUCKETS_PER_COARSER = 2 ** Chunk.LevelStep;

/** The chunk that one zoom level is filling. What it seals goes on to the next coarser level. */
class Level {
  private buckets: number[] = [];
  private readonly columns: (Float64Array | undefined)[] = Array.from({ length: Channels.Max });
  private readonly isUsed = new Uint8Array(Channels.Max);
  private coarser: Level | undefined;

  constructor(
    private readonly level: number,
    private readonly sealed: RowOf<'counts'>[],
  ) {}

  /** Buckets must come in order. */
  add(bucket: number, channel: number, count: number): void {
    if (this.buckets.length === 0 || bucket !== this.buckets[this.buckets.length - 1]) {
      if (this.buckets.length === Chunk.Buckets) this.seal();
      this.buckets.push(bucket);
    }
    this.columns[channel] ??= new Float64Array(Chunk.Buckets);
    this.columns[channel][this.buckets.length - 1] += count;
    this.isUsed[channel] = 1;
  }

  seal(): void {
    const { buckets, level } = this;
    if (buckets.length === 0) return;
    const columns = new Map<number, Float64Array>();
    for (const [channel, counts] of this.columns.entries())
      if (counts && this.isUsed[channel]) columns.set(channel, counts);
    this.sealed.push({ level, last_bucket: buckets[buckets.length - 1], payload: encodeChunk({ buckets, columns }) });
    if (level < Chunk.TopLevel) this.passOn(columns);
    for (const counts of columns.values()) counts.fill(0);
    this.isUsed.fill(0);
    this.buckets = [];
  }

  private passOn(columns: ReadonlyMap<number, Float64Array>): void {
    this.coarser ??= new Level(this.level + Chunk.LevelStep, this.sealed);
    const coarse = this.buckets.map((bucket) => Math.floor(bucket / BUCKETS_PER_COARSER));
    for (let first = 0, end = 0; first < coarse.length; first = end) {
      while (end < coarse.length && coarse[end] === coarse[first]) end++;
      for (const [channel, counts] of columns) {
        let sum = 0;
        for (let row = first; row < end; row++) sum += counts[row];
        if (sum !== 0) this.coarser.add(coarse[first], channel, sum);
      }
    }
  }
}

/** Empties the probes' ring of counts into rows of `counts`. */
export class CountsCollector {
  /** Cycles in which the core was not idle, in the buckets collected so far. */
  busyCycles = 0;
  /** Those of them in which anything was counted. */
  busyBuckets = 0;
  instructionMisses = 0;
  /** Those of them in buckets in which the core also idled. */
  wakingMisses = 0;
  /** Set for each channel that has counted something, until whoever cares clears it. */
  readonly wasActive = new Uint8Array(Channels.Max);
  private readonly sealed: RowOf<'counts'>[] = [];
  private readonly finest = new Level(0, this.sealed);
  private readonly isCoreTime: Uint8Array;
  private readonly missChannel: number;
  private nextBucket: number;

  constructor(
    private readonly probes: Probes,
    cycle: number,
  ) {
    // What was counted before the recording began, a replay could not show.
    probes.counts.fill(0);
    this.nextBucket = Math.floor(cycle / Bucket.Cycles);
    this.isCoreTime = Uint8Array.from(probes.channels, ({ kind }) => Number(kind === 'cpu.time'));
    this.missChannel = probes.channels.findIndex(({ kind }) => kind === 'icache.miss');
  }

  /**
   * Takes the buckets that ended by `cycle`. Past `quietFrom` there can only be the end of a long instruction, so the
   * first empty bucket there ends the search, and idle time costs nothing.
   */
  collect(cycle: number, quietFrom: number): void {
    const { counts } = this.probes;
    const { isCoreTime, finest, wasActive } = this;
    const end = Math.floor(cycle / Bucket.Cycles);
    const last = Math.min(end, this.nextBucket + Bucket.Kept);
    for (let bucket = this.nextBucket; bucket < last; bucket++) {
      const row = (bucket & (Bucket.Kept - 1)) << Channels.Shift;
      const misses = counts[row + this.missChannel];
      let busy = 0;
      let cycles = 0;
      for (let channel = 0; channel < isCoreTime.length; channel++) {
        const count = counts[row + channel];
        if (count === 0) continue;
        counts[row + channel] = 0;
        finest.add(bucket, channel, count >>> 0);
        wasActive[channel] = 1;
        if (isCoreTime[channel]) cycles += count;
        busy = 1;
      }
      this.busyCycles += cycles;
      this.busyBuckets += busy;
      this.instructionMisses += misses;
      if (cycles < Bucket.Cycles) this.wakingMisses += misses;
      if (!busy && bucket * Bucket.Cycles >= quietFrom) break;
    }
    this.nextBucket = end;
  }

  /** All that has been collected, as rows. A coarser level lags, and a reader makes up its end from finer ones. */
  drain(): RowOf<'counts'>[] {
    this.finest.seal();
    return this.sealed.splice(0);
  }
}
