import { type CycleRange, type Frame, gridEnd, gridOver } from '../src/analysis/frame.js';
import { MAX_COLUMNS, stepFor, wholeRun, wholeRunQuery } from '../src/host/viewer/protocol.js';
import type { Requester } from './api.js';
import type { Store } from './store.js';
import { lengthOf } from './view.js';

/** A frame, and the part of the view that it is drawn in. */
export interface Piece extends CycleRange {
  readonly frame: Frame;
}

interface Wanted extends CycleRange {
  readonly step: number;
}

/** Fetched to each side of the view, in screens. */
const MARGIN_SCREENS = 0.75;
/** So that a transaction that began before a very narrow view is still drawn. */
const LEAST_MARGIN_CYCLES = 512;

/** Keeps frames for the view: stored counts at once, then a replay if that is quick. Old ones stay up meanwhile. */
export class Frames {
  whole: Frame | undefined;
  private stored: Frame | undefined;
  private replayed: Frame | undefined;
  private wanted: Wanted | undefined;
  private pixels = 0;
  private readonly listeners: (() => void)[] = [];
  private readonly wholeRequester: Requester;
  private readonly storedRequester: Requester;
  private readonly replayRequester: Requester;

  constructor(private readonly store: Store) {
    this.wholeRequester = store.requester('Loading');
    this.storedRequester = store.requester('Loading');
    this.replayRequester = store.requester('Replaying');
    store.watch(['run'], () => void this.loadWhole());
    store.watch(['run', 'filter'], () => {
      this.wanted = undefined;
      this.follow();
    });
    store.watch(['view'], () => this.follow());
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  setWidth(pixels: number): void {
    this.pixels = Math.min(pixels, MAX_COLUMNS / 4);
    this.follow();
  }

  /** The best that there is for each part of a range, from left to right. */
  pieces(range: CycleRange, frames = [this.replayed, this.stored, this.whole]): Piece[] {
    if (frames.length === 0 || range.from >= range.to) return [];
    const [frame, ...coarser] = frames;
    if (!frame || frame.from >= range.to || gridEnd(frame) <= range.from) return this.pieces(range, coarser);
    const from = Math.max(range.from, frame.from);
    const to = Math.min(range.to, gridEnd(frame));
    return [
      ...this.pieces({ from: range.from, to: from }, coarser),
      { frame, from, to },
      ...this.pieces({ from: to, to: range.to }, coarser),
    ];
  }

  at(cycle: number): Frame | undefined {
    return this.pieces({ from: cycle, to: cycle + 1 })[0]?.frame;
  }

  /** `replayed` only if all of the range is. */
  originOf(range: CycleRange): Frame['origin'] | undefined {
    const origins = this.pieces(range).map(({ frame }) => frame.origin);
    return origins.includes('stored') ? 'stored' : origins[0];
  }

  private follow(): void {
    if (this.pixels < 1) return;
    const { view, run } = this.store.state;
    const step = stepFor(lengthOf(view), this.pixels);
    const widened = (margin: number): CycleRange => ({
      from: Math.max(run.start.cycle, Math.floor(view.from - margin)),
      to: Math.min(wholeRun(run).to, Math.ceil(view.to + margin)),
    });
    const margin = Math.max(MARGIN_SCREENS * lengthOf(view), LEAST_MARGIN_CYCLES);
    // The next frame is asked for before the view reaches the edge of this one.
    const needed = widened(margin / 4);
    const { wanted } = this;
    if (wanted?.step === step && wanted.from <= needed.from && wanted.to >= needed.to) return;
    void this.load({ ...widened(margin), step });
  }

  private async load(wanted: Wanted): Promise<void> {
    this.wanted = wanted;
    const { filter } = this.store.state;
    const overview = await this.storedRequester.ask('overview', { ...wanted, filter });
    if (!overview) return;
    this.stored = overview;
    if (!overview.replayable) {
      this.replayRequester.cancel();
      this.replayed = undefined;
    }
    const replay =
      overview.replayable && this.replayRequester.ask('frame', { ...gridOver(wanted, wanted.step), filter });
    this.announce();
    const frame = await replay;
    if (!frame) return;
    this.replayed = frame;
    this.announce();
  }

  private async loadWhole(): Promise<void> {
    this.whole = (await this.wholeRequester.ask('overview', wholeRunQuery(this.store.state.run))) ?? this.whole;
    this.announce();
  }

  private announce(): void {
    for (const listener of this.listeners) listener();
  }
}
