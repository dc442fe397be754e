// What `explore` and `minimize` share: the inputs that may change, the budget, and the recording at the end.
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { EngineName } from '../../boards/machine.js';
import type { Moment } from '../../recording/moment.js';
import type { Recording } from '../../recording/recording.js';
import { Replayer } from '../../replay/replayer.js';
import { cyclesOfRange, type RangeOptions } from '../range.js';
import { recordSchedule, type Written } from './record-schedule.js';
import { type Piece, piecesOf, type Schedule } from './schedule.js';
import { TextWatch } from './text-watch.js';
import type { Ground, Outcome, Trial } from './trial.js';
import { TrialPool } from './trial-pool.js';

export interface HuntOptions extends RangeOptions {
  /** The text that a failing run sends on a serial port. */
  readonly fail: string;
  readonly output?: string;
  readonly force?: boolean;
  /** The most runs to try. */
  readonly tries: number;
  /** The most seconds of host time to spend on them. */
  readonly timeout: number;
  /** Seconds of guest time for which a try goes on past the point where the recording ended or failed. */
  readonly after: number;
  readonly jobs?: number;
  readonly engine?: EngineName;
  readonly signal?: AbortSignal;
  /** In tries. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** Which part of the budget has run out. */
export type Exhausted = 'tries' | 'timeout';

/** Each thread has a whole machine. */
const MOST_DEFAULT_JOBS = 8;

export class Hunt {
  /** Those whose outcome has been given, so the same for any number of threads. */
  tries = 0;
  exhausted: Exhausted | undefined;
  private pool: TrialPool | undefined;
  private deadline = Infinity;

  private constructor(
    private readonly recording: Recording,
    private readonly options: HuntOptions,
    readonly ground: Ground,
    /** All the inputs that follow the start of a try. */
    readonly pieces: readonly Piece[],
    /** Where the recording itself shows the text. */
    readonly recordedFailure: Moment | undefined,
  ) {}

  /** `lead` is how many seconds earlier than recorded an input may have to be given. */
  static async prepare(recording: Recording, options: HuntOptions, lead: number): Promise<Hunt> {
    const { fail, engine } = options;
    const { from, to } = await cyclesOfRange(recording, options, () => new Replayer(recording, { engine }));
    const { inputs, start, end, coreHz } = recording;
    const earlierInputs = inputs.search(({ cycle }) => cycle >= from);
    const startCycle = Math.max(from, (inputs.at(earlierInputs)?.cycle ?? end.cycle) - Math.ceil(lead * coreHz));
    const watchedAfter = from > start.cycle ? from : -1;
    const ground = { path: resolve(recording.path), engine, fail, watchedAfter, earlierInputs, startCycle };
    const failure = new TextWatch(fail).hearsIn(recording, watchedAfter, end.cycle);
    return new Hunt(recording, options, ground, piecesOf(recording, earlierInputs, to), failure);
  }

  cyclesIn(seconds: number): number {
    return Math.round(seconds * this.recording.coreHz);
  }

  /** The outcome of each schedule in turn, for as long as the budget lasts. */
  async *outcomes<T extends Schedule>(schedules: Iterable<T>): AsyncGenerator<[T, Outcome]> {
    const { jobs, tries, timeout, signal, onProgress } = this.options;
    if (this.exhausted) return;
    if (!this.pool) {
      const usualJobs = Math.min(availableParallelism(), MOST_DEFAULT_JOBS);
      const poolOptions = { jobs: jobs ?? usualJobs, startsAlone: jobs === undefined, signal };
      this.pool = await TrialPool.open(this.recording, this.ground, poolOptions);
      this.deadline = Date.now() + 1000 * timeout;
    }
    const { deadline } = this;
    let left = tries - this.tries;
    function* withinBudget(): Generator<T & Trial> {
      for (const schedule of schedules) {
        if (--left < 0) return;
        yield { ...schedule, deadline };
      }
    }
    for await (const [trial, outcome] of this.pool.outcomes(withinBudget())) {
      if (outcome.verdict === 'out-of-time') this.exhausted = 'timeout';
      if (this.exhausted) return;
      this.tries++;
      onProgress?.(this.tries, tries);
      yield [trial, outcome];
    }
    if (left < 0) this.exhausted = 'tries';
  }

  /** The first of the schedules that fails. */
  async firstFailure<T extends Schedule>(schedules: Iterable<T>): Promise<[T, Outcome] | undefined> {
    for await (const tried of this.outcomes(schedules)) if (tried[1].verdict === 'failed') return tried;
    return undefined;
  }

  async write(path: string, schedule: Schedule): Promise<Written> {
    await this.close();
    return recordSchedule(this.recording, this.ground, schedule, { ...this.options, path });
  }

  async close(): Promise<void> {
    await this.pool?.close();
    this.pool = undefined;
  }
}
