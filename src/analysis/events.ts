import type { Recording } from '../recording/recording.js';
import { type Position, resolvePosition } from '../replay/position.js';
import { Replayer, type ReplayerOptions } from '../replay/replayer.js';
import { InputError } from '../text/errors.js';
import { Describer, type EventRecord } from './describe.js';
import { compileFilter, type EventFilter, type Matcher } from './filter.js';
import type { CycleRange } from './frame.js';
import { type TraceListener, Tracer } from './tracer.js';

export interface EventOptions extends ReplayerOptions, EventFilter {
  /** Default: the start. */
  readonly from?: Position;
  /** Events at this very cycle are left out, unless it is the end, which is the default. */
  readonly to?: Position;
  readonly signal?: AbortSignal;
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
    const { from = 'start', to = 'end', signal } = options;
    const [first, last] = [from, to].map((position) => resolvePosition(recording, position));
    const replayer = new Replayer(recording, options);
    const describer = new Describer(replayer.machine, recording.symbols());
    const matcher = compileFilter(options, describer);
    const cycles: number[] = [];
    // The later one first, so that the replayer is left near where the trace begins.
    for (const target of [last, first]) {
      if (target.cycle === undefined) await replayer.seekLong(target, { signal });
      cycles.unshift(target.cycle ?? replayer.machine.cycle);
    }
    if (cycles[0] > cycles[1])
      throw new InputError(`the window ends at cycle ${cycles[1]}, before it begins at cycle ${cycles[0]}.`);
    const range = { from: cycles[0], to: cycles[1] + Number(cycles[1] === recording.end.cycle) };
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
    yield* records.splice(0);
  }
}
