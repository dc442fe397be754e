import type { Recording } from '../recording/recording.js';
import { Replayer, type ReplayerOptions } from '../replay/replayer.js';
import { Describer, type EventRecord } from './describe.js';
import { compileFilter, type EventFilter, type Matcher } from './filter.js';
import type { CycleRange } from './frame.js';
import { cyclesOfRange, type RangeOptions } from './range.js';
import { type TraceListener, Tracer } from './tracer.js';

/** Events at the very cycle of `to` are left out, unless that is the end. */
export interface EventOptions extends RangeOptions, ReplayerOptions, EventFilter {
  /** In cycles. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** The events between two positions that pass a filter. */
export class EventWindow {
  private constructor(
    readonly range: CycleRange,
    readonly describer: Describer,
    readonly matcher: Matcher,
    private readonly tracer: Tracer,
    private readonly options: EventOptions,
  ) {}

  /** Throws an InputError for a bad position or filter. */
  static async open(recording: Recording, options: EventOptions = {}): Promise<EventWindow> {
    const replayer = new Replayer(recording, options);
    const describer = new Describer(replayer.machine, recording.symbols());
    const matcher = compileFilter(options, describer);
    const { from, to } = await cyclesOfRange(recording, options, () => replayer);
    const range = { from, to: to + Number(to === recording.end.cycle) };
    return new EventWindow(range, describer, matcher, new Tracer(replayer), options);
  }

  /** Yields after each short slice of the run, so that the caller can pass on what the listener has gathered. */
  async *trace(listener: TraceListener): AsyncGenerator<void> {
    const { range, matcher, tracer, options } = this;
    const filtered: TraceListener = {
      start: (levels) => listener.start?.(levels),
      event: (event) => matcher.matches(event) && listener.event(event),
    };
    for await (const _ of tracer.trace(range, filtered, options)) {
      options.onProgress?.(Math.max(0, tracer.machine.cycle - range.from), range.to - range.from);
      yield;
    }
  }
}

/** Regenerates events in the order of time. Memory does not grow with their number. */
export async function* readEvents(recording: Recording, options: EventOptions = {}): AsyncGenerator<EventRecord> {
  const window = await EventWindow.open(recording, options);
  const records: EventRecord[] = [];
  for await (const _ of window.trace({ event: (event) => records.push(window.describer.record(event)) })) {
    for (const record of records.splice(0)) {
      options.signal?.throwIfAborted();
      yield record;
    }
  }
}
