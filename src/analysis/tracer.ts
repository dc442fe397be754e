import type { Machine } from '../boards/machine.js';
import type { Replayer } from '../replay/replayer.js';
import { Turn } from '../replay/turn.js';
import type { ChannelSpec, EventSink } from '../sim/probes.js';
import { currentPc } from './code.js';
import type { CycleRange, EventId } from './frame.js';

/** One event, while it happens: the machine can be looked at as it is then. The object is reused. */
export interface TraceEvent extends EventId {
  readonly channel: number;
  readonly spec: ChannelSpec;
  /** Instructions finished before it. */
  readonly instruction: number;
  /** False for what a device, an input or an interrupt did between instructions. */
  readonly caused: boolean;
  /** The instruction that caused it, or else the next to run. */
  readonly pc: number;
  /** One for each of the channel's fields. Addresses and data may be signed. */
  readonly values: Float64Array;
  readonly bytes: Uint8Array | undefined;
}

export interface TraceListener {
  /** Comes first, with the value of each level channel at the start of the range. */
  start?(levels: readonly (number | undefined)[]): void;
  event(event: TraceEvent): void;
}

export interface TraceOptions {
  readonly signal?: AbortSignal;
  /** Asked before each slice, which then ends at the first instruction boundary at or after this cycle. */
  readonly nextStop?: () => number;
}

/** Takes a replayer to the first instruction boundary at or after a cycle, by whatever way is quickest. */
export type Seek = (cycle: number, signal?: AbortSignal) => Promise<unknown>;

type Writable<T> = { -readonly [Key in keyof T]: T[Key] };

/** Few enough cycles that all their events fit in memory as text. */
const SLICE_CYCLES = 1 << 17;
/** Longer than nearly any instruction, so a seek to this far before a range seldom lands inside it. */
const LEAD_CYCLES = 1 << 12;
const TURN_MILLISECONDS = 20;

/** Regenerates the single events of any range of a recording, by replay. */
export class Tracer {
  readonly machine: Machine;
  private readonly turn = new Turn(TURN_MILLISECONDS);

  constructor(
    readonly replayer: Replayer,
    private readonly seek: Seek = (cycle, signal) => replayer.seek({ cycle }, { signal }),
  ) {
    this.machine = replayer.machine;
  }

  /** Yields before the first slice and after each, for the caller to take what it has gathered, or to leave. */
  async *trace(range: CycleRange, listener: TraceListener, options: TraceOptions = {}): AsyncGenerator<void> {
    const { machine, replayer } = this;
    const { probes, scheduler } = machine.sim;
    const { signal, nextStop } = options;
    await this.goBefore(Math.min(range.from, replayer.recording.end.cycle), signal);
    const { sink, start } = this.sinkFor(range, listener);
    probes.sink = sink;
    try {
      yield;
      while (machine.cycle < range.to) {
        const sliceEnd = (machine.idle ? scheduler.nextDeadline : machine.cycle) + SLICE_CYCLES;
        const stop = replayer.run({ cycle: Math.min(range.to, sliceEnd, nextStop?.() ?? Infinity) }, 0);
        yield;
        if (this.turn.isOver) await this.turn.pass();
        signal?.throwIfAborted();
        if (stop === 'end') break;
      }
      start();
    } finally {
      probes.sink = undefined;
    }
  }

  /** Afterwards no event at or after the cycle has happened yet. */
  private async goBefore(cycle: number, signal: AbortSignal | undefined): Promise<void> {
    const { machine, replayer } = this;
    const { recording } = replayer;
    if (machine.cycle < cycle && machine.cycle >= cycle - LEAD_CYCLES) return;
    for (let lead = LEAD_CYCLES; cycle - lead > recording.start.cycle; lead *= 16) {
      await this.seek(cycle - lead, signal);
      signal?.throwIfAborted();
      if (machine.cycle < cycle) return;
    }
    // Not by a seek, which would apply the inputs of the first cycle.
    replayer.restoreStored(recording.snapshotBefore({ cycle: -1 }));
  }

  private sinkFor({ from, to }: CycleRange, listener: TraceListener): { sink: EventSink; start(): void } {
    const { machine } = this;
    const { clock, probes } = machine.sim;
    const { channels, values } = probes;
    const levels = channels.map(({ current }) => current?.());
    const event: Writable<TraceEvent> = {
      channel: 0,
      spec: channels[0],
      cycle: -1,
      order: 0,
      instruction: 0,
      caused: false,
      pc: 0,
      values,
      bytes: undefined,
    };
    let started = false;
    const start = (): void => {
      if (!started) listener.start?.(levels);
      started = true;
    };
    const sink: EventSink = (channel, values, bytes) => {
      const cycle = clock.now;
      if (cycle < from && channels[channel].shape === 'level') levels[channel] = values[0];
      if (cycle < from || cycle >= to) return;
      start();
      event.order = cycle === event.cycle ? event.order + 1 : 0;
      event.cycle = cycle;
      event.channel = channel;
      event.spec = channels[channel];
      event.instruction = clock.instructions;
      event.caused = machine.executing;
      event.pc = currentPc(machine);
      event.values = values;
      event.bytes = bytes;
      listener.event(event);
    };
    return { sink, start };
  }
}
