import { type BrushBehavior, brushX, type D3BrushEvent, type Selection, select } from 'd3';
import type { Frame } from '../../src/analysis/frame.js';
import { wholeRun } from '../../src/host/viewer/protocol.js';
import { element, svgElement } from '../dom.js';
import type { Frames } from '../frames.js';
import type { Store } from '../store.js';
import { around, type Camera, lengthOf } from '../view.js';
import { paintRange } from './paint.js';
import { perFrame, stackedColumns } from './painters/bitmaps.js';
import { tracksOf } from './rows.js';
import type { Scene } from './scene.js';
import { Surface } from './surface.js';

/** The view's box stays wide enough to take hold of, however far in the view is. */
const LEAST_BOX_PIXELS = 7;
/** The core's time, faintly, and the load of the buses over it: they tell best where in a run one is. */
const LAYERS = [
  { kind: 'cpu.time', colour: 'grey', opacity: 0.35 },
  { kind: 'bus.busy', colour: 'blue', opacity: 1 },
] as const;

function paintRun(scene: Scene, whole: Frame): void {
  const { run, theme } = scene.state;
  const height = scene.height - 12;
  for (const { kind, colour, opacity } of LAYERS) {
    const image = perFrame(whole, `minimap ${kind} ${theme}`, () => {
      const series = tracksOf(run).flatMap(({ times }) => times.filter(({ info }) => info.kind === kind));
      const plain = series.map((one) => ({ ...one, colour }));
      return stackedColumns(whole, plain, scene.palette, height, (cycles) => cycles / whole.step);
    });
    scene.columns(image, whole, 9, height, opacity);
  }
  for (const { from } of whole.spans.console ?? []) scene.box('muted', scene.x(from), 3, 1, 4);
}

/** The whole run in one strip, with a brush for the view. */
export class Minimap {
  readonly element: HTMLElement;
  private readonly surface: Surface;
  private readonly brush: BrushBehavior<unknown> = brushX().handleSize(3);
  private readonly layer: Selection<SVGGElement, unknown, null, undefined>;
  private brushing = false;

  constructor(
    private readonly store: Store,
    private readonly frames: Frames,
    private readonly camera: Camera,
  ) {
    const svg = svgElement('svg');
    this.surface = new Surface(
      'The whole run',
      () => this.draw(),
      () => this.resize(),
    );
    this.element = element('div', 'minimap', this.surface.canvas, svg);
    this.layer = select(svg).append('g');
    this.brush.on('start brush end', (event: D3BrushEvent<unknown>) => this.brushed(event));
    store.watch(['run', 'view', 'moment', 'range', 'theme'], () => this.surface.invalidate());
    frames.onChange(() => this.surface.invalidate());
  }

  private resize(): void {
    const { width, height } = this.surface.size;
    this.layer.call(
      this.brush.extent([
        [0, 0],
        [width, height],
      ]),
    );
  }

  private brushed({ type, mode, selection, sourceEvent }: D3BrushEvent<unknown>): void {
    if (!sourceEvent) return;
    const { state } = this.store;
    const scene = this.surface.scene(state, wholeRun(state.run));
    this.brushing = type !== 'end';
    if (type === 'brush' && selection) {
      const [from, to] = (selection as [number, number]).map((x) => scene.cycleAt(x));
      if (from < to) this.camera.show(mode === 'drag' ? around((from + to) / 2, lengthOf(state.view)) : { from, to });
    } else if (type === 'end' && !selection) {
      const x = sourceEvent.clientX - this.element.getBoundingClientRect().left;
      if (Number.isFinite(x)) this.camera.show(around(scene.cycleAt(x), lengthOf(state.view)));
    }
    this.surface.invalidate();
  }

  private draw(): void {
    const { state } = this.store;
    const { whole } = this.frames;
    const scene = this.surface.scene(state, wholeRun(state.run));
    const { width, height } = scene;
    scene.clear('background');
    if (whole) paintRun(scene, whole);
    const [from, to] = [scene.x(state.view.from), scene.x(state.view.to)];
    const boxWidth = Math.max(to - from, LEAST_BOX_PIXELS);
    const left = Math.min(Math.max((from + to - boxWidth) / 2, 0), width - boxWidth);
    scene.box('background', 0, 0, left, height, 0.4);
    scene.box('background', left + boxWidth, 0, width, height, 0.4);
    paintRange(scene);
    if (state.moment) scene.box('cursor', Math.min(scene.x(state.moment.cycle), width - 1), 0, 1, height);
    // With the whole run in view there is no box, so that a drag anywhere draws a new one.
    if (!this.brushing) this.brush.move(this.layer, boxWidth >= width - 1 ? null : [left, left + boxWidth]);
  }
}
