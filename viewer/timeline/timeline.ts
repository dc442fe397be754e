import { sum } from 'd3';
import { wholeRun } from '../../src/host/viewer/protocol.js';
import type { Context } from '../context.js';
import type { Direction } from '../cursor.js';
import { button, element, iconButton } from '../dom.js';
import { duration, plural } from '../format.js';
import type { Frames } from '../frames.js';
import type { State } from '../store.js';
import { cycleWithin, lengthOf } from '../view.js';
import { enableRangeDrag } from './gestures.js';
import { Guide } from './guide.js';
import { Minimap } from './minimap.js';
import { isSilent, layOut, layOutPinned, type Row, tracksOf } from './rows.js';
import { paintRuler, scaleFor } from './ruler.js';
import { Surface } from './surface.js';
import { TrackArea } from './track-area.js';

/** The minimap, the ruler, the pinned tracks and all the others. */
export class Timeline {
  readonly element: HTMLElement;
  readonly guide: Guide;
  private readonly pinned: TrackArea;
  private readonly tracks: TrackArea;
  private readonly ruler = new Surface('Time', () => this.drawRuler());
  private readonly base = element('span', 'base');
  private readonly length = element('span', 'length');

  constructor(
    private readonly context: Context,
    private readonly frames: Frames,
  ) {
    const { store, camera } = context;
    this.pinned = new TrackArea(context, frames, 'Pinned tracks');
    this.pinned.element.classList.add('pinned');
    this.tracks = new TrackArea(context, frames, 'Tracks', () => this.resized());
    this.guide = new Guide(store, [this.ruler, this.pinned.surface, this.tracks.surface]);
    const showAll = iconButton('whole', 'Show the whole run', () => camera.flyTo(wholeRun(store.state.run)), '0');
    this.element = element(
      'main',
      'timeline',
      element(
        'div',
        'strip',
        element('div', 'corner', this.length, showAll),
        new Minimap(store, frames, camera).element,
      ),
      element('div', 'strip ruler', element('div', 'corner', this.base), this.ruler.canvas),
      this.tracks.element,
      this.guide.element,
    );
    this.follow();
    this.listen();
  }

  /** Goes through the events of the current track, or of all if there is none. */
  find(direction: Direction): void {
    const { store, cursor } = this.context;
    const track = this.rows().find(({ track }) => track.id === store.state.track)?.track;
    void cursor.find(direction, track?.events.length ? track.events.map(({ channel }) => channel) : undefined);
  }

  moveTrack(by: 1 | -1): void {
    const { store } = this.context;
    const rows = this.rows().filter(({ track }) => track.events.length > 0);
    const row = rows[rows.findIndex(({ track }) => track.id === store.state.track) + by];
    if (!row) return;
    store.set({ track: row.track.id });
    this.reveal(row);
  }

  /** From the top down, without the headings. */
  private rows(): Row[] {
    return [...this.pinned.rows, ...this.tracks.rows].filter(({ members }) => !members);
  }

  private reveal(row: Row): void {
    for (const area of [this.pinned, this.tracks]) area.reveal(row);
  }

  private follow(): void {
    const { store } = this.context;
    store.watch(['run', 'collapsed', 'pinned', 'showSilent', 'theme'], (state) => this.showTracks(state));
    store.watch(['run', 'view', 'moment', 'event', 'range', 'track', 'filter', 'theme'], () => this.redraw());
    store.watch(['event'], ({ event }) => {
      const row = this.rows().find(({ track }) => track.events.some(({ channel }) => channel === event?.channel));
      if (row && store.state.filter) this.reveal(row);
    });
    this.frames.onChange(() => this.redraw());
  }

  private showTracks(state: State): void {
    const { pinned, tracks } = this;
    const silent = tracksOf(state.run).filter(isSilent).length;
    const toggle = (): void => this.context.store.set({ showSilent: !state.showSilent });
    const title = `${state.showSilent ? 'Hide' : 'Show'} ${plural(silent, 'silent track')}`;
    tracks.show(layOut(state), silent > 0 ? button('silent', toggle, title) : undefined);
    pinned.show(layOutPinned(state));
    pinned.element.style.height = `${sum(pinned.rows, ({ height }) => height)}px`;
    if (pinned.rows.length === 0) pinned.element.remove();
    else if (!pinned.element.parentElement) tracks.element.before(pinned.element);
  }

  private listen(): void {
    const { store, cursor } = this.context;
    const { ruler, tracks } = this;
    enableRangeDrag(ruler, store, () => true);
    tracks.element.addEventListener('scroll', () => store.set({ scroll: tracks.element.scrollTop }));
    ruler.canvas.addEventListener('click', ({ offsetX }) => {
      void cursor.goTo(`cycle:${cycleWithin(store.state, offsetX / ruler.size.width)}`);
    });
  }

  private resized(): void {
    const { element: scroller, surface } = this.tracks;
    scroller.scrollTop = this.context.store.state.scroll;
    // The strips above the tracks leave room for the scroll bar.
    this.element.style.setProperty('--scroll-bar', `${scroller.offsetWidth - scroller.clientWidth}px`);
    this.frames.setWidth(surface.size.width);
  }

  private redraw(): void {
    this.ruler.invalidate();
    for (const area of [this.pinned, this.tracks]) area.redraw();
  }

  private drawRuler(): void {
    const { store } = this.context;
    const { view, run } = store.state;
    const scale = scaleFor(view, this.ruler.size.width, run.coreHz);
    paintRuler(this.ruler.scene(store.state), scale);
    this.base.textContent = scale.base;
    this.length.textContent = `${duration(store.seconds(lengthOf(view)))} in view`;
  }
}
