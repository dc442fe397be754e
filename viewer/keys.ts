import { wholeRun } from '../src/host/viewer/protocol.js';
import type { Context } from './context.js';
import { TABS } from './store.js';
import { switchTheme } from './theme.js';
import { togglePin } from './timeline/labels.js';
import type { Timeline } from './timeline/timeline.js';

/** One line of the help. `keys` are values of `KeyboardEvent.key`, and `act` is told which was pressed. */
export interface Binding {
  readonly topic: 'View' | 'Cursor' | 'Page';
  readonly keys: readonly string[];
  readonly does: string;
  act(index: number): void;
  /** Acts for as long as it is held, and is told for how long. */
  hold?(index: number, seconds: number): void;
}

const DOUBLINGS_PER_SECOND = 5;
const SCREENS_PER_SECOND = 1.1;
/** What the shortest tap is worth. */
const TAP_SECONDS = 0.04;

function held(hold: (index: number, seconds: number) => void): Pick<Binding, 'act' | 'hold'> {
  return { hold, act: (index) => hold(index, TAP_SECONDS) };
}

export function bindingsFor({ store, camera, cursor }: Context, timeline: Timeline, showHelp: () => void): Binding[] {
  const sign = (index: number): 1 | -1 => (index === 0 ? -1 : 1);
  const focus = (id: string) => (): void => document.querySelector<HTMLInputElement>(`#${id}`)?.select();
  const zoom = held((index, seconds) =>
    camera.zoom(2 ** (-sign(index) * DOUBLINGS_PER_SECOND * seconds), timeline.guide.anchor),
  );
  const pan = held((index, seconds) => camera.pan(sign(index) * SCREENS_PER_SECOND * seconds));
  const clear = (): void => {
    if (cursor.stopSearch()) return;
    const { event, range } = store.state;
    store.set(event ? { event: undefined } : range ? { range: undefined } : { filter: '', track: undefined });
  };
  return [
    { topic: 'View', keys: ['w', 's'], does: 'Zoom in, out', ...zoom },
    { topic: 'View', keys: ['a', 'd'], does: 'Pan left, right', ...pan },
    { topic: 'View', keys: ['f'], does: 'Zoom to the selection or the cursor', act: () => cursor.focus() },
    { topic: 'View', keys: ['0'], does: 'Show the whole run', act: () => camera.flyTo(wholeRun(store.state.run)) },
    { topic: 'View', keys: ['k'], does: 'Pin the track at the top, or unpin it', act: () => togglePin(store) },
    {
      topic: 'Cursor',
      keys: ['ArrowLeft', 'ArrowRight'],
      does: 'Step one instruction',
      act: (index) => cursor.step(sign(index)),
    },
    {
      topic: 'Cursor',
      keys: ['p', 'n'],
      does: 'Previous, next event of the track',
      act: (index) => timeline.find(index === 0 ? 'previous' : 'next'),
    },
    {
      topic: 'Cursor',
      keys: ['ArrowUp', 'ArrowDown'],
      does: 'Choose the track',
      act: (index) => timeline.moveTrack(sign(index)),
    },
    {
      topic: 'Cursor',
      keys: ['Home', 'End'],
      does: 'Go to the start, the end',
      act: (index) => void cursor.goTo(index === 0 ? 'start' : 'end'),
    },
    { topic: 'Cursor', keys: ['g'], does: 'Go to a position', act: focus('go-to') },
    { topic: 'Page', keys: ['/'], does: 'Search and filter', act: focus('search') },
    {
      topic: 'Page',
      keys: TABS.map((_, index) => String(index + 1)),
      does: 'Panels',
      act: (index) => store.set({ tab: TABS[index] }),
    },
    { topic: 'Page', keys: ['Escape'], does: 'Stop a search; deselect; clear the filter', act: clear },
    { topic: 'Page', keys: ['t'], does: 'Light or dark', act: () => switchTheme(store) },
    { topic: 'Page', keys: ['?'], does: 'This help', act: showHelp },
  ];
}

export function listenToKeys(bindings: readonly Binding[]): void {
  const down = new Map<string, (seconds: number) => void>();
  const keyOf = ({ key }: KeyboardEvent): string => (key.length === 1 ? key.toLowerCase() : key);
  let lastFrame: number | undefined;
  const whileHeld = (now: number): void => {
    for (const hold of down.values()) hold(Math.min(0.1, Math.max(0, now - (lastFrame ?? now)) / 1000));
    lastFrame = down.size > 0 ? now : undefined;
    if (down.size > 0) requestAnimationFrame(whileHeld);
  };

  addEventListener('keydown', (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
    const key = keyOf(event);
    if (event.target instanceof HTMLInputElement) {
      if (key === 'Escape') event.target.blur();
      return;
    }
    const binding = bindings.find(({ keys }) => keys.includes(key));
    if (!binding) return;
    event.preventDefault();
    if (down.has(key)) return;
    const index = binding.keys.indexOf(key);
    binding.act(index);
    if (!binding.hold) return;
    down.set(key, (seconds) => binding.hold?.(index, seconds));
    if (lastFrame === undefined) whileHeld(performance.now());
  });
  addEventListener('keyup', (event) => down.delete(keyOf(event)));
  addEventListener('blur', () => down.clear());
}
