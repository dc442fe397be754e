import type { RowOf } from '../../schema/tables.js';
import { InputError } from '../text/errors.js';
import { Chunk, type CountsChunk, decodeChunk } from './counts-chunk.js';
import type { Database } from './database.js';
import { Query } from './table.js';

const MOST_BUCKETS = 1 << 14;
/** Enough for the widest picture: about 15 MB. */
const RECENT_CHUNKS = 128;

/** At zoom level L, bucket N begins at cycle N * 2^(16 + L). */
export interface BucketRange {
  readonly level: number;
  readonly first: number;
  /** Up to 16,384. */
  readonly length: number;
}

/** For each channel, by its number in the recording, a count for each bucket; undefined if all are zero. */
export type Counts = (Float64Array | undefined)[];

/** Reads event counts at any power-of-two zoom level, at a cost that follows the length of the range alone. */
export class CountsReader {
  private readonly query: Query<'counts'>;
  private readonly lastOfLevel: Query<'counts'>;
  /** Decoded chunks, the least recently used first. */
  private readonly recent = new Map<string, CountsChunk>();
  private readonly fault = (): Error =>
    this.database.damaged('its event counts cannot be read. `ixreplay index` rebuilds them');

  constructor(private readonly database: Database) {
    const select = (clauses: string): Query<'counts'> =>
      new Query(database, 'counts', `WHERE stored.level = ? ${clauses} LIMIT 1`);
    this.query = select('AND stored.last_bucket >= ? ORDER BY stored.last_bucket');
    this.lastOfLevel = select('ORDER BY stored.last_bucket DESC');
  }

  read({ level, first, length }: BucketRange, channelCount: number): Counts {
    if (![level, first, length].every((value) => Number.isSafeInteger(value) && value >= 0) || length > MOST_BUCKETS) {
      throw new InputError(`counts are read in ranges of up to ${MOST_BUCKETS} whole buckets`);
    }
    const result: Counts = Array.from({ length: channelCount });
    let stored = Math.min(level - (level % Chunk.LevelStep), Chunk.TopLevel);
    // In buckets of the stored level. What one level has not sealed yet comes from the next finer one.
    let next = first * 2 ** (level - stored);
    for (; stored >= 0; stored -= Chunk.LevelStep, next *= 2 ** Chunk.LevelStep) {
      const scale = 2 ** (level - stored);
      const end = Math.min((first + length) * scale, (this.lastOfLevel.batch(stored)[0]?.last_bucket ?? -1) + 1);
      while (next < end)
        next = this.addChunk(result, stored, next, (bucket) => Math.floor(bucket / scale) - first, length);
    }
    return result;
  }

  private decoded({ level, last_bucket, payload }: RowOf<'counts'>, channelCount: number): CountsChunk {
    const { recent } = this;
    const key = `${level} ${last_bucket}`;
    const chunk = recent.get(key) ?? decodeChunk(payload, channelCount, this.fault);
    recent.delete(key);
    recent.set(key, chunk);
    if (recent.size > RECENT_CHUNKS) recent.delete(recent.keys().next().value as string);
    return chunk;
  }

  /** Adds the first chunk that reaches bucket `from`, and returns the bucket after it. */
  private addChunk(
    result: Counts,
    level: number,
    from: number,
    indexOf: (bucket: number) => number,
    length: number,
  ): number {
    const [row] = this.query.batch(level, from);
    if (!row || row.last_bucket < from) throw this.fault();
    const { buckets, columns } = this.decoded(row, result.length);
    const indexes = buckets.map((bucket) => (bucket < from ? length : indexOf(bucket)));
    for (const [channel, counts] of columns) {
      for (let place = 0; place < indexes.length; place++) {
        const index = indexes[place];
        if (index >= length || counts[place] === 0) continue;
        result[channel] ??= new Float64Array(length);
        result[channel][index] += counts[place];
      }
    }
    return row.last_bucket + 1;
  }
}
