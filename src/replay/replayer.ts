import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RowOf } from '../../schema/tables.js';
import type { BootPlan } from '../boards/boot-plan.js';
import { type EngineName, type InterruptTaken, Machine, type RunLimits } from '../boards/machine.js';
import type { Hash } from '../recording/content.js';
import type { Mark, Moment } from '../recording/moment.js';
import type { RecordingStart } from '../recording/recorder.js';
import type { Recording, StoredSnapshot } from '../recording/recording.js';
import { type Snapshot, Snapshotter } from '../recording/snapshot.js';
import { differingComponents, unknownState } from '../recording/snapshot-hash.js';
import { SnapshotStore } from '../recording/snapshot-store.js';
import { checksumOf } from '../recording/table.js';
import type { Signal } from '../sim/pins.js';
import { InputError } from '../text/errors.js';
import { compareMarks, compareMoments, type Difference, Divergence, differenceIn } from './divergence.js';
import { OutputCheck } from './output-check.js';

/** How long the machine runs between looks at the host's clock and at the logs. */
const SLICE_CYCLES = 1 << 21;
const TURN_MILLISECONDS = 50;

/** `paused`: the host time that was allowed is used up. The others are as for `Machine.run`. */
export type ReplayStop = 'instruction' | 'cycle' | 'end' | 'trap' | 'requested' | 'paused';

/** A snapshot in memory, with its place in the logs. */
export interface ReplaySnapshot extends Snapshot, Mark {
  /** How many of the recording's snapshots lie behind it. */
  readonly snapshots: number;
}

export interface ReplayerOptions {
  readonly engine?: EngineName;
}

export interface LongRunOptions {
  readonly signal?: AbortSignal;
  /** In instructions, or in cycles if the only limit is a cycle. */
  readonly onProgress?: (done: number, total: number) => void;
}

/**
 * Runs a recording forwards, checking every interrupt, console byte and hash that it passes. A difference is thrown as
 * a Divergence, and again by each later run until a restore. The machine's `onInterrupt` is the replayer's.
 */
export class Replayer {
  readonly machine: Machine;
  /** Called before the input is applied. */
  onInput: ((input: RowOf<'inputs'>) => void) | undefined;
  onInterrupt: ((interrupt: InterruptTaken) => void) | undefined;
  /** Called once a snapshot's hashes have matched. */
  onSnapshot: ((snapshot: StoredSnapshot) => void) | undefined;
  /** @internal */
  readonly store: SnapshotStore;
  private readonly plan: BootPlan;
  private readonly snapshotter: Snapshotter;
  private readonly output: OutputCheck;
  private readonly stopListening: () => void;
  private inputs = 0;
  private snapshots = 0;
  private soundInput: RowOf<'inputs'> | undefined;
  private stopRequested = false;
  private failure: Error | undefined;

  /** It begins at the recording's start. */
  constructor(
    readonly recording: Recording,
    { engine }: ReplayerOptions = {},
  ) {
    this.plan = recording.bootPlan();
    const machine = new Machine(recording.board, this.plan, { engine, revision: recording.revision });
    this.machine = machine;
    this.snapshotter = Snapshotter.of(machine);
    const unknown = unknownState(recording.hashedState, this.snapshotter.allState);
    if (unknown) throw recording.damaged(`its hashes cover ${JSON.stringify(unknown)}, which its board does not have`);
    this.store = new SnapshotStore(this.snapshotter);
    this.output = new OutputCheck(recording);
    machine.onInterrupt = (interrupt) => {
      this.check(() => this.output.interrupt(interrupt));
      this.onInterrupt?.(interrupt);
    };
    this.stopListening = machine.sim.pins.listen((signal) => this.checkOutput(signal));
    this.restoreStored(recording.snapshotBefore({ cycle: -1 }));
  }

  get moment(): Moment {
    return { instruction: this.machine.instruction, cycle: this.machine.cycle };
  }

  get mark(): Mark {
    return { ...this.moment, inputs: this.inputs, interrupts: this.output.interrupts, console: this.output.console };
  }

  get atEnd(): boolean {
    const { end } = this.recording;
    return this.machine.cycle >= end.cycle && this.inputs >= end.inputs;
  }

  /** Of the whole machine, over the state that the recording's own hashes cover. */
  hash(): Hash {
    return this.snapshotter.hashes(this.recording.hashedState).hash;
  }

  /**
   * Runs to the first limit, and never past the end. Wherever it stops, the inputs of that moment have been applied;
   * so instruction N is after all the idle time and all the inputs at N. A limit that has been passed is met at once.
   */
  run(limits: RunLimits = {}, hostMilliseconds: number = Number.POSITIVE_INFINITY): ReplayStop {
    const { cycle = Number.POSITIVE_INFINITY, instruction = Number.POSITIVE_INFINITY } = limits;
    const { machine } = this;
    const pauseAt = performance.now() + hostMilliseconds;
    this.stopRequested = false;
    for (let ran = false; ; ran = true) {
      const nextEvent = this.catchUp();
      if (ran && machine.core.trapped) return 'trap';
      if (this.stopRequested) return 'requested';
      if (machine.instruction >= instruction && (!machine.idle || this.atEnd)) return 'instruction';
      if (machine.cycle >= cycle) return 'cycle';
      if (this.atEnd) return 'end';
      if (ran && performance.now() >= pauseAt) return 'paused';
      const sliceEnd = (machine.idle ? machine.sim.scheduler.nextDeadline : machine.cycle) + SLICE_CYCLES;
      const reason = machine.run({ cycle: Math.min(cycle, nextEvent, sliceEnd), instruction });
      if (reason === 'requested') this.stopRequested = true;
    }
  }

  /** As `run`, but it lets the event loop turn, so that it can be aborted and show progress. */
  async runLong(limits: RunLimits = {}, { signal, onProgress }: LongRunOptions = {}): Promise<ReplayStop> {
    const unit = limits.instruction === undefined && limits.cycle !== undefined ? 'cycle' : 'instruction';
    const from = this.machine[unit];
    const total = Math.min(limits[unit] ?? Number.POSITIVE_INFINITY, this.recording.end[unit]) - from;
    for (;;) {
      signal?.throwIfAborted();
      const stop = this.run(limits, TURN_MILLISECONDS);
      if (stop !== 'paused') return stop;
      onProgress?.(this.machine[unit] - from, total);
      await nextTurn();
    }
  }

  /** For listeners. Unlike the machine's own, it also holds when an input is what called the listener. */
  requestStop(): void {
    this.stopRequested = true;
    this.machine.requestStop();
  }

  /** Restores the nearest stored snapshot, unless running on from here gets to the target sooner. */
  jumpToward(target: RunLimits): void {
    const { instruction = Number.POSITIVE_INFINITY, cycle = Number.POSITIVE_INFINITY } = target;
    const nearest = this.recording.snapshotBefore(target);
    const isPast = this.machine.instruction > instruction || this.machine.cycle > cycle;
    if (isPast || this.failure || nearest.cycle > this.machine.cycle) this.restoreStored(nearest);
  }

  /** Goes to a position in either direction, in the manner of `runLong`. */
  seek(target: RunLimits, options?: LongRunOptions): Promise<ReplayStop> {
    this.jumpToward(target);
    return this.runLong(target, options);
  }

  capture(): ReplaySnapshot {
    if (this.failure) throw this.failure;
    return { ...this.snapshotter.capture(), ...this.mark, snapshots: this.snapshots };
  }

  /** The snapshot may come from any replayer of the same open recording. */
  restore(snapshot: ReplaySnapshot): void {
    try {
      this.recording.content.underOneLock(() => this.snapshotter.restore(snapshot));
    } catch (error) {
      this.failure = error as Error;
      throw error;
    }
    this.failure = undefined;
    this.inputs = snapshot.inputs;
    this.snapshots = snapshot.snapshots;
    this.output.interrupts = snapshot.interrupts;
    this.output.console = snapshot.console;
  }

  /** Inputs that followed the snapshot at the same cycle are left for the next `run`. */
  restoreStored(stored: StoredSnapshot): void {
    const { instruction, cycle, inputs, interrupts, console, id } = stored;
    const mark = { instruction, cycle, inputs, interrupts, console };
    this.restore({ ...this.store.load(this.recording, stored), ...mark, snapshots: id + 1 });
    this.check(() => this.compareSnapshot(stored));
    // No run stops with a timer overdue, and a periodic one would fire once for every period that it had missed.
    if (this.machine.sim.scheduler.nextDeadline <= cycle) {
      this.failure ??= this.recording.damaged(`snapshot ${id} has a timer that is overdue`);
    }
    if (this.failure) throw this.failure;
  }

  /** Gives up the machine, as it is now, for a new recording to go on from. */
  release(): RecordingStart {
    if (this.failure) throw this.failure;
    this.failure = new Error('the replayer has given up its machine');
    this.stopListening();
    this.machine.onInterrupt = undefined;
    return { machine: this.machine, plan: this.plan, parent: this.recording };
  }

  /** Does all that the logs have at this cycle, and returns the cycle at which they next have something. */
  private catchUp(): number {
    const { machine, recording } = this;
    for (;;) {
      const input = recording.inputs.at(this.inputs);
      const snapshot = recording.snapshots.at(this.snapshots);
      this.check(() => this.output.missed(machine.cycle) ?? this.damageTo(input));
      if (this.failure) throw this.failure;
      if (snapshot && snapshot.cycle <= machine.cycle && snapshot.inputs <= this.inputs) this.passSnapshot(snapshot);
      else if (input && input.cycle <= machine.cycle) this.check(() => this.apply(input));
      else {
        this.check(() => this.compareEnd());
        if (this.failure) throw this.failure;
        const snapshotCycle = snapshot && snapshot.inputs <= this.inputs ? snapshot.cycle : Number.POSITIVE_INFINITY;
        return Math.min(recording.end.cycle, snapshotCycle, input?.cycle ?? Number.POSITIVE_INFINITY);
      }
    }
  }

  private passSnapshot(snapshot: StoredSnapshot): void {
    this.check(() => this.compareSnapshot(snapshot));
    this.snapshots++;
    if (!this.failure) this.onSnapshot?.(snapshot);
  }

  /** A damaged input may be due sooner than it says, but either of its two positions can still be right. */
  private damageTo(input: RowOf<'inputs'> | undefined): Difference | undefined {
    const { instruction, cycle } = this.machine;
    if (!input || input === this.soundInput || (instruction < input.instruction && cycle < input.cycle)) return;
    if (input.checksum !== checksumOf('inputs', input)) {
      return differenceIn('inputs', input, `input ${input.id} does not match its checksum, so it has been changed`);
    }
    this.soundInput = input;
    return undefined;
  }

  private apply(input: RowOf<'inputs'>): Difference | undefined {
    const early = compareMoments(this.moment, input, `input ${input.id}`);
    if (early) return early;
    this.onInput?.(input);
    this.inputs++;
    try {
      this.machine.input({ kind: input.kind, port: input.port, data: Uint8Array.from(input.data) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return differenceIn('inputs', input, `the machine refuses input ${input.id} (${error.message})`);
    }
    return undefined;
  }

  private compareSnapshot(snapshot: StoredSnapshot): Difference | undefined {
    const { hashedState } = this.recording;
    const { hash, componentHashes } = this.snapshotter.hashes(hashedState);
    const components = differingComponents(hashedState, componentHashes, snapshot.component_hashes);
    if (hash === snapshot.hash && components.length === 0)
      return compareMarks(this.mark, snapshot, `snapshot ${snapshot.id}`);
    const detail = `the state does not have the hashes of snapshot ${snapshot.id}`;
    return { ...this.moment, components: components.length > 0 ? components : ['snapshots'], detail };
  }

  private compareEnd(): Difference | undefined {
    const { end, snapshots } = this.recording;
    if (this.machine.cycle < end.cycle && this.machine.instruction <= end.instruction) return undefined;
    const difference = compareMarks(this.mark, end, 'the end');
    if (difference || this.snapshots >= snapshots.length) return difference;
    return differenceIn('snapshots', end, `snapshot ${this.snapshots} lies past the end`);
  }

  private checkOutput({ kind, port, data }: Signal): void {
    if (kind !== 'serial') return;
    for (const byte of data) this.check(() => this.output.byte({ ...this.moment, port, byte }));
  }

  /** Keeps the first failure for `catchUp` to throw, since this may be called from inside the machine. */
  private check(compare: () => Difference | undefined): void {
    if (this.failure) return;
    try {
      const difference = compare();
      if (difference) this.failure ??= new Divergence(difference);
    } catch (error) {
      this.failure ??= error as Error;
    }
    if (this.failure) this.machine.requestStop();
  }
}
