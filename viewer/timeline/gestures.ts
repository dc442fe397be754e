import { type D3DragEvent, type D3ZoomEvent, drag, select, zoom, zoomIdentity } from 'd3';
import { NARROWEST_VIEW, wholeRun } from '../../src/host/viewer/protocol.js';
import type { Store } from '../store.js';
import { type Camera, lengthOf } from '../view.js';
import type { Surface } from './surface.js';

/** A press that moves less than this is a click. */
const CLICK_PIXELS = 4;
/** Doublings of the zoom for each pixel, line or page of the wheel. */
const WHEEL_RATES = [0.004, 0.12, 1];

function isSideways(event: WheelEvent): boolean {
  return Math.abs(event.deltaX) > Math.abs(event.deltaY);
}

/** The wheel and a pinch zoom; a drag pans in time and scrolls through the tracks. */
export function enableZoom(surface: Surface, scroller: HTMLElement, store: Store, camera: Camera): void {
  const canvas = select(surface.canvas);
  const behaviour = zoom<HTMLCanvasElement, unknown>()
    .clickDistance(CLICK_PIXELS)
    .wheelDelta((event: WheelEvent) => -event.deltaY * WHEEL_RATES[event.deltaMode] * (event.ctrlKey ? 4 : 1))
    .filter(
      (event: MouseEvent) => !event.shiftKey && !event.button && !(event instanceof WheelEvent && isSideways(event)),
    )
    .on('zoom', ({ transform, sourceEvent }: D3ZoomEvent<HTMLCanvasElement, unknown>) => {
      if (!sourceEvent) return;
      const whole = wholeRun(store.state.run);
      const length = lengthOf(whole) / transform.k;
      const from = whole.from - (transform.x / surface.size.width) * length;
      if (sourceEvent.type === 'mousemove') scroller.scrollTop -= sourceEvent.movementY;
      camera.show({ from, to: from + length });
    });

  // Keys and jumps move the view too, so each gesture starts from where it now is.
  const takeView = (): void => {
    const { view, run } = store.state;
    const { width, height } = surface.size;
    const whole = wholeRun(run);
    const scale = lengthOf(whole) / lengthOf(view);
    behaviour.scaleExtent([1, lengthOf(whole) / NARROWEST_VIEW]).translateExtent([
      [0, 0],
      [width, height],
    ]);
    canvas.property(
      '__zoom',
      zoomIdentity.translate(((whole.from - view.from) / lengthOf(view)) * width, 0).scale(scale),
    );
  };
  canvas.on('pointerdown.take wheel.take', takeView, { passive: true });
  canvas.on(
    'wheel.scroll',
    (event: WheelEvent) => {
      event.preventDefault();
      if (event.shiftKey) scroller.scrollTop += event.deltaY || event.deltaX;
      else if (isSideways(event)) camera.pan(event.deltaX / surface.size.width);
    },
    { passive: false },
  );
  canvas.call(behaviour).on('dblclick.zoom', null);
}

/** A drag that passes `accepts` selects a range of time. */
export function enableRangeDrag(surface: Surface, store: Store, accepts: (event: MouseEvent) => boolean): void {
  type RangeDrag = D3DragEvent<HTMLCanvasElement, unknown, { x: number }>;
  const behaviour = drag<HTMLCanvasElement, unknown>()
    .container(surface.canvas)
    .clickDistance(CLICK_PIXELS)
    .filter((event: MouseEvent) => !event.button && accepts(event))
    .on('drag', ({ x, subject }: RangeDrag) => {
      if (Math.abs(x - subject.x) < CLICK_PIXELS) return;
      const scene = surface.scene(store.state);
      const ends = [subject.x, x].map((end) => scene.cycleAt(Math.min(Math.max(end, 0), scene.width)));
      store.set({ range: { from: Math.floor(Math.min(...ends)), to: Math.ceil(Math.max(...ends)) }, tab: 'range' });
    });
  select(surface.canvas).call(behaviour);
}
