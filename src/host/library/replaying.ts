import { z } from 'zod';
import type { Mark } from '../../recording/moment.js';
import { type RecordingSummary, summarize } from '../../recording/summary.js';
import type { Difference } from '../../replay/divergence.js';
import { type StateSummary, stateAt } from '../../replay/state-at.js';
import { parseShard, verify as verifyRecording } from '../../replay/verify.js';
import { checkOptions, text, textOrNumber } from './options.js';
import { using, WORK_OPTIONS, type WorkOptions } from './work.js';

export const MOST_VERIFY_JOBS = 64;

export interface StateOptions extends WorkOptions {
  /** An instruction count, or any POS of the command line. Default: the end. */
  readonly at?: number | string;
}

export interface VerifyOptions extends WorkOptions {
  /** Threads. By default one for each processor, up to four, if the recording is long enough. */
  readonly jobs?: number;
  /** `K/N`: only part K of N, counting from 1. */
  readonly shard?: string;
}

export interface VerifyResult {
  readonly ok: boolean;
  /** These five say how much lies between `from` and `to`. */
  readonly instructions: number;
  readonly inputs: number;
  readonly interrupts: number;
  readonly consoleBytes: number;
  readonly hashes: number;
  readonly from: Mark;
  readonly to: Mark;
  /** These two are the recording's own. */
  readonly endReason: string;
  readonly hash: string | null;
  /** The first difference. */
  readonly divergence: Difference | null;
}

/** What a recording holds, and how it ended. It replays nothing. */
export function info(path: string): Promise<RecordingSummary> {
  return using(path, summarize);
}

/** The registers, and the hash of the whole machine, at a position. */
export async function state(path: string, options: StateOptions = {}): Promise<StateSummary> {
  checkOptions(options, { ...WORK_OPTIONS, at: textOrNumber });
  return using(path, (recording) => stateAt(recording, options.at ?? 'end', options));
}

/** Replays a recording against all that it logged. A divergence is a result; damage is an InputError. */
export async function verify(path: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  checkOptions(options, { ...WORK_OPTIONS, jobs: z.int().min(1).max(MOST_VERIFY_JOBS), shard: text });
  const shard = options.shard === undefined ? undefined : parseShard(options.shard);
  return using(path, async (recording) => {
    const { difference, from, to, hashes } = await verifyRecording(recording, { ...options, shard });
    return {
      ok: !difference,
      instructions: to.instruction - from.instruction,
      inputs: to.inputs - from.inputs,
      interrupts: to.interrupts - from.interrupts,
      consoleBytes: to.console - from.console,
      hashes,
      from,
      to,
      endReason: recording.end.reason,
      hash: recording.end.hash ?? null,
      divergence: difference ?? null,
    };
  });
}
