import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { Mark } from '../recording/moment.js';
import type { Recording } from '../recording/recording.js';
import { InputError } from '../text/errors.js';
import type { Difference } from './divergence.js';
import type { LongRunOptions, ReplayerOptions } from './replayer.js';
import { type Stretch, type StretchTask, StretchVerifier, type Verdict } from './verify-stretch.js';

/** Each thread has a whole machine, and compiles the guest's code for itself. */
const MOST_DEFAULT_JOBS = 4;
const STRETCHES_WORTH_A_THREAD = 2;

/** Part `number` of `count`, from 1. The parts do not overlap, and together they cover the recording. */
export interface Shard {
  readonly number: number;
  readonly count: number;
}

export interface VerifyOptions extends ReplayerOptions, LongRunOptions {
  /** Threads. By default one for each processor, up to four, if the recording is long enough. */
  readonly jobs?: number;
  readonly shard?: Shard;
}

export interface Verification {
  /** The first difference; undefined if the replay is exact. */
  readonly difference: Difference | undefined;
  /** What was to be verified. */
  readonly from: Mark;
  readonly to: Mark;
  /** How many hashes of the whole state that covers, beyond the first. */
  readonly hashes: number;
}

/** `2/8`. */
export function parseShard(text: string): Shard {
  const [, number, count] = (/^(\d{1,6})\/(\d{1,6})$/.exec(text.trim()) ?? []).map(Number);
  return checkShard({ number, count });
}

function checkShard(shard: Shard): Shard {
  const { number, count } = shard;
  if (Number.isInteger(number) && Number.isInteger(count) && number >= 1 && number <= count) return shard;
  throw new InputError('A shard is written K/N, where K is from 1 to N.');
}

/** Replays a recording against all that it logged. Damage that is not a difference is an InputError. */
export async function verify(recording: Recording, options: VerifyOptions = {}): Promise<Verification> {
  const { snapshots, end } = recording;
  const { number, count } = checkShard(options.shard ?? { number: 1, count: 1 });
  // A recording that was cut short has a last stretch with no snapshot at its end.
  const total = Math.max(1, snapshots.length - (end.hash === undefined ? 0 : 1));
  const [from, to] = [number - 1, number].map((part) => Math.ceil((part * total) / count));
  const stretches = from === to ? 0 : recording.compacted ? 1 : to - from;
  const stretchAt = (index: number): Stretch => ({
    from: from + index,
    to: recording.compacted ? to : from + index + 1,
  });
  const markAt = (id: number): Mark => {
    const { instruction, cycle, inputs, interrupts, console } = snapshots.at(id) ?? end;
    return { instruction, cycle, inputs, interrupts, console };
  };
  if (number === 1) checkNotes(recording);

  const usual = Math.min(availableParallelism(), MOST_DEFAULT_JOBS, Math.floor(stretches / STRETCHES_WORTH_A_THREAD));
  const jobs = Math.max(1, Math.min(options.jobs ?? usual, stretches));
  const { engine, signal, onProgress } = options;
  let done = 0;
  const report = (more: number): void => onProgress?.(done + more, markAt(to).instruction - markAt(from).instruction);
  const runner =
    jobs > 1
      ? await threads(recording, jobs, options)
      : thisThread(new StretchVerifier(recording, engine), { signal, onProgress: report });
  try {
    const { difference, refusal } = await firstFailure(stretches, jobs, async (index, job) => {
      const stretch = stretchAt(index);
      const verdict = await runner.verify(stretch, job);
      done += markAt(stretch.to).instruction - markAt(stretch.from).instruction;
      report(0);
      return verdict;
    });
    if (refusal !== undefined) throw new InputError(refusal);
    return {
      difference,
      from: markAt(from),
      to: markAt(to),
      hashes: Math.max(0, Math.min(to, snapshots.length - 1) - from),
    };
  } finally {
    await runner.close();
  }
}

/** A replay does not need these, so nothing else would find damage in them. */
function checkNotes(recording: Recording): void {
  recording.bookmarks();
  recording.symbolFiles();
  for (const log of [recording.resets, recording.warnings]) for (let id = 0; id < log.length; id++) log.at(id);
}

interface Runner {
  verify(stretch: Stretch, job: number): Promise<Verdict>;
  close(): Promise<void>;
}

function thisThread(verifier: StretchVerifier, options: LongRunOptions): Runner {
  return { verify: (stretch) => verifier.verify(stretch, options), close: async () => {} };
}

async function threads(recording: Recording, jobs: number, { engine, signal }: VerifyOptions): Promise<Runner> {
  const { Piscina } = await import('piscina');
  const filename = new URL('./verify-stretch.js', import.meta.url).href;
  // A pool for each job, so that its stretches stay on one thread.
  const pools = Array.from(
    { length: jobs },
    () => new Piscina<StretchTask, Verdict>({ filename, name: 'verifyInWorker', minThreads: 1, maxThreads: 1 }),
  );
  const path = resolve(recording.path);
  return {
    verify: (stretch, job) => pools[job].run({ ...stretch, path, engine }, { signal }),
    close: async () => void (await Promise.all(pools.map((pool) => pool.destroy()))),
  };
}

/**
 * Gives each job a run of neighbouring tasks, which need the same compiled code and the same pages. A job with none
 * left takes half of the longest run. None starts after an earlier one has failed, so the failure is the earliest of all.
 */
async function firstFailure(
  count: number,
  jobs: number,
  task: (index: number, job: number) => Promise<Verdict>,
): Promise<Verdict> {
  let first = { index: count, verdict: {} as Verdict };
  const share = (job: number): number => Math.round((job * count) / jobs);
  const runs = Array.from({ length: jobs }, (_, job) => ({ next: share(job), end: share(job + 1) }));
  const left = ({ next, end }: (typeof runs)[number]): number => Math.min(end, first.index) - next;
  const work = async (own: (typeof runs)[number], job: number): Promise<void> => {
    for (;;) {
      if (left(own) <= 0) {
        const longest = runs.reduce((best, run) => (left(run) > left(best) ? run : best));
        if (left(longest) <= 0) return;
        const middle = longest.next + Math.floor(left(longest) / 2);
        [own.next, own.end, longest.end] = [middle, longest.end, middle];
      }
      const index = own.next++;
      const verdict = await task(index, job);
      if ((verdict.difference || verdict.refusal) && index < first.index) first = { index, verdict };
    }
  };
  await Promise.all(runs.map(work));
  return first.verdict;
}
