import type { Machine } from '../../boards/machine.js';
import type { Recording } from '../../recording/recording.js';
import { InputError } from '../../text/errors.js';
import { type Position, resolvePosition } from '../position.js';
import { type LongRunOptions, Replayer, type ReplayerOptions } from '../replayer.js';
import { type Backtrace, type BacktraceOptions, Backtracer } from './backtrace.js';
import { CallTracker, type Frame } from './call-tracker.js';
import { Checkpoints } from './checkpoints.js';
import { Cursor } from './cursor.js';
import { type Direction, type MoveOptions, type RunOptions, type Stop, stopFor } from './moves.js';
import { goBackTo, searchBackward, searchForward } from './search.js';
import type { Breakpoint } from './stop-points.js';
import { isOnStack, nextReturn } from './transfers.js';

export const DEFAULT_MEMORY_BUDGET = 512 << 20;
/** The rest is left for dropped checkpoints that the garbage collector has not yet freed, and for searches. */
const CHECKPOINT_SHARE = 0.6;

export interface TimelineOptions extends ReplayerOptions {
  /** In bytes, beyond what one replay needs. */
  readonly memoryBudget?: number;
}

export interface StepOptions extends RunOptions {
  readonly count?: number;
}

/**
 * A cursor that moves through a recording in both directions. Moves are made one at a time, in the order of the calls.
 * The recording stays the caller's to close.
 */
export class Timeline {
  /** At the cursor, whenever no move is under way. Look at it, but never run it or give it input. */
  readonly machine: Machine;
  /** For its `moment`, `mark`, `hash` and `release`. */
  readonly replayer: Replayer;
  private readonly cursor: Cursor;
  private readonly backtracer: Backtracer;
  private lastMove: Promise<unknown> = Promise.resolve();

  /** The cursor begins at the start. */
  constructor(
    readonly recording: Recording,
    { engine, memoryBudget = DEFAULT_MEMORY_BUDGET }: TimelineOptions = {},
  ) {
    this.replayer = new Replayer(recording, { engine });
    this.machine = this.replayer.machine;
    this.cursor = new Cursor(this.replayer, new Checkpoints(memoryBudget * CHECKPOINT_SHARE));
    this.backtracer = new Backtracer(this.cursor);
    this.replayer.run({ cycle: recording.start.cycle });
  }

  /** How many checkpoints are in memory, and what they take. */
  get checkpoints(): { readonly count: number; readonly bytes: number } {
    return this.cursor.checkpoints;
  }

  seek(position: Position, { signal, onProgress }: LongRunOptions = {}): Promise<Stop> {
    return this.inTurn(async () => {
      const arrived = await this.cursor.moveTo(resolvePosition(this.recording, position), signal, onProgress);
      return stopFor(arrived ? 'arrived' : 'interrupted');
    });
  }

  /** One instruction, or `count`. From idle time, the first step forwards is to where the core wakes. */
  step(direction: Direction, options: StepOptions = {}): Promise<Stop> {
    return this.inTurn(() => this.stepNow(direction, options));
  }

  /** To the nearest hit, or else to that end of the recording. */
  continue(direction: Direction, options: RunOptions = {}): Promise<Stop> {
    return this.inTurn(() => this.runTo(direction, direction === 'forward' ? Infinity : -1, options));
  }

  /** One instruction of this function: a call, or an exception with its handler, is passed as a whole. */
  next(direction: Direction, options: RunOptions = {}): Promise<Stop> {
    return this.inTurn(() => (direction === 'forward' ? this.stepOver(options) : this.stepBackOver(options)));
  }

  /** Out of this function or handler: to just after its return, or back to the instruction that entered it. */
  finish(direction: Direction, options: RunOptions = {}): Promise<Stop> {
    return this.inTurn(() => this.leaveFrame(direction, options));
  }

  backtrace(options: BacktraceOptions = {}): Promise<Backtrace> {
    return this.inTurn(() => this.backtracer.trace(options));
  }

  /** What `look` returns some steps later. The cursor stays. */
  lookAhead<T>(look: (machine: Machine) => T, steps = 1): Promise<T> {
    return this.inTurn(() =>
      this.cursor.excursion(async () => {
        await this.cursor.reach({ instruction: this.stepsAhead(steps) });
        return look(this.machine);
      }),
    );
  }

  /** Lends the replayer, with its compiled code, to work that may move it anywhere. The cursor stays. */
  excursion<T>(work: (replayer: Replayer) => Promise<T>): Promise<T> {
    return this.inTurn(() => this.cursor.excursion(() => work(this.replayer)));
  }

  private inTurn<T>(move: () => Promise<T>): Promise<T> {
    const result = this.lastMove.then(move);
    this.lastMove = result.catch(() => {});
    return result;
  }

  private stepsAhead(count: number): number {
    return this.machine.instruction + count - (this.machine.idle ? 1 : 0);
  }

  private stepNow(direction: Direction, options: StepOptions): Promise<Stop> {
    const { count = 1 } = options;
    if (!Number.isSafeInteger(count) || count < 1) throw new InputError(`cannot take ${count} steps.`);
    return this.runTo(
      direction,
      direction === 'forward' ? this.stepsAhead(count) : this.machine.instruction - count,
      options,
    );
  }

  private async runTo(direction: Direction, limit: number, options: RunOptions): Promise<Stop> {
    const { cursor } = this;
    const { points = [], signal } = options;
    if (direction === 'backward')
      return points.length > 0 ? searchBackward(cursor, limit, options) : goBackTo(cursor, limit, signal);
    if (this.replayer.atEnd) return stopFor('end');
    if (points.length > 0) return searchForward(cursor, limit, options);
    const { end } = this.recording;
    const isInside = limit <= end.instruction;
    const arrived = await cursor.moveTo(isInside ? { instruction: limit } : { cycle: end.cycle }, signal);
    return stopFor(!arrived ? 'interrupted' : isInside ? 'arrived' : 'end');
  }

  private async stepOver(options: RunOptions): Promise<Stop> {
    for (;;) {
      const count = this.machine.inspector.nextInstruction()?.name === 'BL prefix' ? 2 : 1;
      const frame = await this.frameEnteredIn(count, options);
      if (!frame) return this.stepNow('forward', { ...options, count });
      const stop = await this.runToReturn(frame, options);
      // After a page fault the instruction has still to run.
      const retries = frame.entered.endsWith('abort') && this.machine.inspector.pc === frame.site;
      if (stop.reason !== 'arrived' || !retries) return stop;
    }
  }

  /** The first call or exception of the next few steps. */
  private frameEnteredIn(count: number, { signal }: MoveOptions): Promise<Frame | undefined> {
    const { cursor } = this;
    const tracker = new CallTracker(this.machine);
    return cursor.excursion(async () => {
      await cursor.observing(tracker, () => cursor.reach({ instruction: this.stepsAhead(count) }, signal));
      let frame: Frame | undefined;
      for (let link = tracker.chain; 'outer' in link; link = link.outer) if (link.kind === 'frame') frame = link.frame;
      return frame;
    });
  }

  private async stepBackOver(options: RunOptions): Promise<Stop> {
    let stop = await this.stepNow('backward', options);
    // The instruction before an interrupt may be a return too.
    while (stop.reason === 'arrived') {
      const frame = await this.frameEndedNext(options);
      if (!frame) return options.signal?.aborted ? stopFor('interrupted') : stop;
      stop = await this.runTo('backward', frame.instruction, options);
    }
    return stop;
  }

  /** The frame that the next instruction returns from. After a switch of tasks, that is not the one that it is in. */
  private async frameEndedNext({ signal }: MoveOptions): Promise<Frame | undefined> {
    const next = nextReturn(this.machine);
    if (next?.place) return this.backtracer.entryOf(next.place, signal);
    return next && (await this.backtracer.trace({ depth: 1, signal })).frames[0];
  }

  private async leaveFrame(direction: Direction, options: RunOptions): Promise<Stop> {
    const { frames, end } = await this.backtracer.trace({ depth: 1, signal: options.signal });
    if (end === 'interrupted') return stopFor(end);
    const [frame] = frames;
    if (!frame) throw new InputError('this is the outermost frame: no call or exception in the recording led here.');
    return direction === 'forward'
      ? this.runToReturn(frame, options)
      : this.runTo(direction, frame.instruction, options);
  }

  private async runToReturn(frame: Frame, { points = [], signal }: RunOptions): Promise<Stop> {
    const returns = (frame.entered === 'call' ? [frame.next] : [frame.site, frame.next]).map(
      (address): Breakpoint => ({ kind: 'breakpoint', address, condition: (machine) => isOnStack(machine, frame) }),
    );
    const stop = await this.runTo('forward', Infinity, { points: [...points, ...returns], signal });
    const hits = stop.hits.filter(({ point }) => points.includes(point));
    return stop.reason === 'hit' && hits.length === 0 ? stopFor('arrived') : { ...stop, hits };
  }
}
