import { easeCubicOut, type Timer, timer } from 'd3';
import type { CycleRange } from '../src/analysis/frame.js';
import { NARROWEST_VIEW, type RunInfo, wholeRun } from '../src/host/viewer/protocol.js';
import type { State, Store } from './store.js';

const FLIGHT_MILLISECONDS = 220;

export function lengthOf({ from, to }: CycleRange): number {
  return to - from;
}

export function around(centre: number, length: number): CycleRange {
  return { from: centre - length / 2, to: centre + length / 2 };
}

/** The cycle of the run that lies at a share of the view's width. */
export function cycleWithin({ view, run }: State, share: number): number {
  return Math.min(Math.max(Math.floor(view.from + share * lengthOf(view)), run.start.cycle), run.end.cycle);
}

/** The nearest view that lies within the run and is not too narrow. */
export function confine(view: CycleRange, run: RunInfo): CycleRange {
  const whole = wholeRun(run);
  const length = Math.min(Math.max(lengthOf(view), NARROWEST_VIEW), lengthOf(whole));
  const from = Math.min(Math.max(view.from - (length - lengthOf(view)) / 2, whole.from), whole.to - length);
  // The page's address holds this many decimals, and must give back the very same view.
  return { from: Number(from.toFixed(3)), to: Number((from + length).toFixed(3)) };
}

/** Moves the view. */
export class Camera {
  private flight: Timer | undefined;

  constructor(private readonly store: Store) {}

  show(view: CycleRange): void {
    this.flight?.stop();
    this.store.set({ view: confine(view, this.store.state.run) });
  }

  /** `anchor` is the share of the view's width that stays where it is. */
  zoom(factor: number, anchor: number): void {
    const { view } = this.store.state;
    const length = Math.max(lengthOf(view) / factor, NARROWEST_VIEW);
    const from = view.from + anchor * (lengthOf(view) - length);
    this.show({ from, to: from + length });
  }

  pan(screens: number): void {
    const { view } = this.store.state;
    const shift = screens * lengthOf(view);
    this.show({ from: view.from + shift, to: view.to + shift });
  }

  /** Brings a cycle into view, if it is not there, at the same zoom. */
  reveal(cycle: number): void {
    const { view } = this.store.state;
    if (cycle < view.from || cycle >= view.to) this.show(around(cycle, lengthOf(view)));
  }

  /** Glides, so that the eye can follow where the new view lies. */
  flyTo(view: CycleRange): void {
    const start = this.store.state.view;
    const goal = confine(view, this.store.state.run);
    this.flight?.stop();
    const milliseconds = matchMedia('(prefers-reduced-motion)').matches ? 1 : FLIGHT_MILLISECONDS;
    const ratio = lengthOf(goal) / lengthOf(start);
    this.flight = timer((elapsed) => {
      if (elapsed >= milliseconds) return this.show(goal);
      const progress = easeCubicOut(elapsed / milliseconds);
      // The zoom is even on a logarithmic scale, about the one point that both views show in the same place.
      const share = Math.abs(ratio - 1) < 1e-3 ? progress : (ratio ** progress - 1) / (ratio - 1);
      const between = (key: keyof CycleRange): number => start[key] + share * (goal[key] - start[key]);
      this.store.set({ view: { from: between('from'), to: between('to') } });
    });
  }
}
