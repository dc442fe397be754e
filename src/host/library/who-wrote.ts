import { z } from 'zod';
import type { WriteHistory, WriteReport } from '../../analysis/writes/reports.js';
import { DEFAULT_HISTORY, whoWrote as findWrites, LONGEST_HISTORY } from '../../analysis/writes/who-wrote.js';
import { symbolsFor } from '../symbol-sources.js';
import { type Address, placeOf } from './machine-view.js';
import { checkOptions, flag, textOrNumber, texts } from './options.js';
import type { WriteOptions } from './replay.js';
import type { StateOptions } from './replaying.js';
import { using, WORK_OPTIONS } from './work.js';

export interface WhoWroteOptions extends StateOptions, WriteOptions {
  /** ELF files or System.maps, besides those that the recording holds. */
  readonly symbols?: readonly string[];
  /** Give `writes` too: the latest `limit`, which is 10,000 unless given. */
  readonly all?: boolean;
  readonly limit?: number;
}

/** The place, and the last write to it. If there was none, each key of the write is null. */
export type WhoWroteResult = Omit<WriteHistory, 'writes'> &
  (WriteReport | { readonly [Key in keyof WriteReport]: null }) & {
    /** With `all`: oldest first. */
    readonly writes?: readonly WriteReport[];
    /** With `all`: false if `limit` left earlier writes out. */
    readonly complete?: boolean;
  };

/** One more than the limit is looked for, to know whether the list is complete. */
export const MOST_LISTED_WRITES = LONGEST_HISTORY - 1;

const NO_WRITE = {
  instruction: null,
  cycle: null,
  pc: null,
  symbol: null,
  master: null,
  through: null,
  old: null,
  new: null,
};

/** The last write before a position, by any bus master and through any mapping. */
export async function whoWrote(path: string, address: Address, options: WhoWroteOptions = {}): Promise<WhoWroteResult> {
  const limits = { size: z.int(), limit: z.int().min(1).max(MOST_LISTED_WRITES) };
  checkOptions(options, { ...WORK_OPTIONS, ...limits, at: textOrNumber, symbols: texts, all: flag });
  const { all, limit = DEFAULT_HISTORY } = options;
  const { writes: found, ...place } = await using(path, (recording) => {
    const symbols = symbolsFor(recording, options.symbols);
    const search = { ...options, symbols, count: all ? limit + 1 : 1 };
    return findWrites(recording, (machine) => placeOf(address, { machine, symbols }), search);
  });
  const writes = found.slice(-limit);
  return { ...(writes.at(-1) ?? NO_WRITE), ...place, ...(all && { writes, complete: writes.length === found.length }) };
}
