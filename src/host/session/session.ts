import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Machine, RunLimits, StopReason } from '../../boards/machine.js';
import type { Signal } from '../../sim/pins.js';
import { InputError } from '../../text/errors.js';
import { LONGEST_SECONDS } from '../../text/units.js';
import { Agenda } from './agenda.js';
import type { LiveRun, PauseReason } from './attachment.js';
import { Pacer } from './pacer.js';

export type Pace = 'real' | 'max';
export type OnReset = 'stop' | 'restart';

/** docs/recording.md explains each. */
export type LiveEndReason =
  | 'until'
  | 'for'
  | 'script'
  | 'expect-failed'
  | 'reset'
  | 'asleep'
  | 'time-limit'
  | 'quit'
  | 'sigint'
  | 'sigterm'
  | 'sighup'
  | 'error';

/** What a session needs of the recorder. */
export interface Journal {
  readonly machine: Machine;
  run(limits: RunLimits): StopReason;
  input(signal: Signal): void;
  bookmark(name: string): void;
  commit(): void;
}

export interface SessionOptions {
  readonly pace: Pace;
  readonly onReset: OnReset;
  readonly tell: (message: string) => void;
}

/** Where `advance` stops: at the cycle or on the condition, whichever comes first. */
export interface Goal {
  readonly cycle?: number;
  /** Asked between slices, so whatever makes it true inside the machine must call `requestStop`. */
  readonly reached?: () => boolean;
  /** Whether only the outside world can bring the end, so that there is no guest time worth hurrying to. */
  readonly waitsForHost?: () => boolean;
}

/** A few hundredths of a second for the interpreter, and long enough that the JIT does not notice its end. */
const SLICE_CYCLES = 1 << 20;
/** The chip's own monitors are slower still, and a JTAG debugger may be waiting for its turn. */
const MONITORED_SLICE_CYCLES = 1 << 17;
/** How long the guest runs before keys, sockets and signals get their turn. */
const TURN_MS = 10;
/** A killed recorder may lose at most a second. */
const COMMIT_MS = 500;
/** Left to itself, an idle guest would pass months in a moment and fill the recording with timer ticks. */
const SILENT_SECONDS_BEFORE_REAL_TIME = 60;
const NEVER = Number.POSITIVE_INFINITY;

/** Runs a live machine in slices between turns of the event loop. The guest runs only during `advance`. */
export class Session implements LiveRun {
  readonly machine: Machine;
  readonly tell: (message: string) => void;
  endReason: LiveEndReason | undefined;
  private readonly agenda = new Agenda();
  private readonly pacer: Pacer;
  private readonly lastCycle: number;
  private phase: 'between' | 'running' | 'waiting' = 'between';
  private paused = false;
  private resumed: { instruction: number; resolve: (reason: PauseReason) => void } | undefined;
  private wake: (() => void) | undefined;
  private lastArrivalCycle = 0;
  private hurryToCycle = 0;
  private lastActiveCycle: number;
  private turnEndsMs = 0;
  private commitDueMs = 0;

  constructor(
    private readonly journal: Journal,
    private readonly options: SessionOptions,
  ) {
    const { machine } = journal;
    this.machine = machine;
    this.tell = options.tell;
    this.pacer = new Pacer(machine.sim.clock);
    this.lastCycle = this.cyclesIn(LONGEST_SECONDS);
    this.lastActiveCycle = machine.cycle;
    if (options.onReset === 'stop') {
      const { onReset } = machine;
      machine.onReset = (cause) => {
        onReset?.(cause);
        this.end('reset');
      };
    }
    machine.sim.pins.listen(({ kind }) => {
      if (kind === 'serial') this.noteActivity();
    });
  }

  cyclesIn(seconds: number): number {
    return Math.round(seconds * this.machine.sim.clock.coreHz);
  }

  /** Runs the guest until the goal, or until the run has ended. */
  async advance(goal: Goal): Promise<void> {
    const { cycle = NEVER, reached } = goal;
    this.pacer.restart();
    while (!this.endReason) {
      if (this.paused) {
        await this.sleep(COMMIT_MS);
        this.pacer.restart();
        continue;
      }
      const action = this.agenda.takeDue(this.machine.cycle);
      if (action) action();
      else if (reached?.() || this.machine.cycle >= cycle) return;
      else if (this.machine.cycle >= this.lastCycle) this.end('time-limit');
      else await this.proceed(Math.min(cycle, this.agenda.nextCycle), goal.waitsForHost?.() ?? false);
    }
  }

  /** Stops the guest for good, after the current instruction. The first reason stands. */
  end(reason: LiveEndReason): void {
    this.endReason ??= reason;
    this.hold('ended');
  }

  quit(): void {
    this.end('quit');
  }

  input(signal: Signal): void {
    if (this.endReason) return;
    if (this.phase === 'running' || (this.phase === 'waiting' && !this.paused)) {
      this.soon(() => this.inputOrDrop(signal));
    } else {
      this.journal.input(signal);
    }
  }

  at(cycle: number, action: () => void): void {
    this.agenda.add(cycle, action);
    this.interrupt();
  }

  soon(action: () => void): void {
    if (this.phase !== 'waiting') {
      this.at(this.machine.cycle, action);
      return;
    }
    // Only a sleeping host has let the guest fall behind on purpose.
    const arrival = this.wake && !this.paused ? this.pacer.hostCycle : this.machine.cycle;
    this.lastArrivalCycle = Math.max(this.lastArrivalCycle, arrival);
    this.at(this.lastArrivalCycle, () => {
      this.noteActivity();
      action();
    });
  }

  hurry(cycles: number): void {
    this.hurryToCycle = this.machine.cycle + cycles;
    this.noteActivity();
  }

  pause(): void {
    this.hold('paused');
  }

  resume(instruction: number = NEVER): Promise<PauseReason> {
    if (this.endReason) return Promise.resolve('ended');
    this.hold('paused');
    this.paused = false;
    return new Promise((resolve) => {
      this.resumed = { instruction, resolve };
    });
  }

  bookmark(name: string): void {
    if (this.endReason) return;
    if (this.phase === 'running') this.soon(() => this.journal.bookmark(name));
    else this.journal.bookmark(name);
  }

  /** Runs one slice, or waits while there is none to run. Nothing on the host is due before `limit`. */
  private proceed(limit: number, waitsForHost: boolean): Promise<void> | undefined {
    const { machine, pacer } = this;
    const nextWork = Math.min(limit, machine.idle ? machine.sim.scheduler.nextDeadline : machine.cycle);
    const asleep = limit === NEVER && machine.idle && !machine.sim.scheduler.mayWake;
    const silent = machine.cycle - this.lastActiveCycle >= this.cyclesIn(SILENT_SECONDS_BEFORE_REAL_TIME);
    const paced = this.options.pace === 'real' || (waitsForHost && (silent || asleep));
    if (asleep && !waitsForHost) {
      this.end('asleep');
      return undefined;
    }
    const hostCycle = paced ? Math.max(pacer.hostCycle, this.hurryToCycle) : NEVER;
    const sliceCycles = machine.isMonitored ? MONITORED_SLICE_CYCLES : SLICE_CYCLES;
    if (hostCycle > machine.cycle) this.runSlice(Math.min(limit, hostCycle, nextWork + sliceCycles, this.lastCycle));
    if (!paced) pacer.restart();
    if (this.paused) return undefined;
    if (machine.cycle >= hostCycle && machine.cycle < Math.min(limit, this.agenda.nextCycle)) {
      const deadline = machine.idle ? machine.sim.scheduler.nextDeadline : machine.cycle;
      return this.sleep(pacer.sleepBefore(Math.min(limit, deadline)));
    }
    return performance.now() < this.turnEndsMs ? undefined : this.yieldTurn();
  }

  private runSlice(cycle: number): void {
    this.phase = 'running';
    try {
      const stop = this.journal.run({ cycle, instruction: this.resumed?.instruction });
      if (stop === 'trap' || stop === 'instruction') this.hold(stop);
    } finally {
      this.phase = 'between';
    }
  }

  private async yieldTurn(): Promise<void> {
    this.pacer.forgiveLag();
    await this.waitFor(nextTurn());
  }

  private async sleep(milliseconds: number): Promise<void> {
    const untilCommit = Math.max(this.commitDueMs - performance.now(), 0);
    let timer: NodeJS.Timeout | undefined;
    await this.waitFor(
      new Promise<void>((resolve) => {
        this.wake = resolve;
        timer = setTimeout(resolve, Math.min(milliseconds, untilCommit + 1));
      }),
    );
    this.wake = undefined;
    clearTimeout(timer);
  }

  private async waitFor(event: Promise<unknown>): Promise<void> {
    if (performance.now() >= this.commitDueMs) {
      this.journal.commit();
      this.commitDueMs = performance.now() + COMMIT_MS;
    }
    this.phase = 'waiting';
    await event;
    this.phase = 'between';
    this.turnEndsMs = performance.now() + TURN_MS;
  }

  private hold(reason: PauseReason): void {
    this.paused = true;
    this.resumed?.resolve(reason);
    this.resumed = undefined;
    this.interrupt();
  }

  /** Makes `advance` look again at what it should do. */
  private interrupt(): void {
    if (this.phase === 'running') this.machine.requestStop();
    this.wake?.();
  }

  private noteActivity(): void {
    this.lastActiveCycle = this.machine.cycle;
    this.pacer.noteActivity();
  }

  private inputOrDrop(signal: Signal): void {
    try {
      this.journal.input(signal);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.tell(`warning: dropped an input for ${signal.port}: ${error.message}`);
    }
  }
}
