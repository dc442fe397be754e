import type { CycleRange, EventId } from '../src/analysis/frame.js';
import type { RunInfo } from '../src/host/viewer/protocol.js';
import { wholeRun } from '../src/host/viewer/protocol.js';
import { type State, type Store, TABS } from './store.js';
import { confine } from './view.js';

const KEPT = [
  'view',
  'scroll',
  'at',
  'event',
  'range',
  'track',
  'filter',
  'collapsed',
  'pinned',
  'showSilent',
  'tab',
  'memory',
] as const;
/** Browsers limit how often a page may change its address. */
const WRITE_MILLISECONDS = 150;
const FIRST_MEMORY = '$sp';

/** The state that the address holds. An event is only named there: the server gives the rest. */
export type KeptState = Pick<State, Exclude<(typeof KEPT)[number], 'event'>> & { readonly event: EventId | undefined };

function readPair(text: string | null): [number, number] | undefined {
  const match = /^(\d{1,16}(?:\.\d+)?)-(\d{1,16}(?:\.\d+)?)$/.exec(text ?? '');
  return match ? [Number(match[1]), Number(match[2])] : undefined;
}

function readRange(text: string | null): CycleRange | undefined {
  const pair = readPair(text);
  return pair && pair[0] < pair[1] ? { from: pair[0], to: pair[1] } : undefined;
}

function writeRange({ from, to }: CycleRange): string {
  return `${Number(from.toFixed(3))}-${Number(to.toFixed(3))}`;
}

/** Whatever is missing or makes no sense takes its default. */
export function readAddress(run: RunInfo): KeptState {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const event = readPair(parameters.get('event'))?.map(Math.floor);
  const range = readRange(parameters.get('range'));
  return {
    view: confine(readRange(parameters.get('view')) ?? wholeRun(run), run),
    scroll: Number(parameters.get('scroll')) || 0,
    at: parameters.get('at') || 'end',
    event: event && { cycle: event[0], order: event[1] },
    range: range && { from: Math.floor(range.from), to: Math.ceil(range.to) },
    track: parameters.get('track') ?? undefined,
    filter: parameters.get('filter') ?? '',
    collapsed: parameters.getAll('collapsed'),
    pinned: [...new Set(parameters.getAll('pin'))],
    showSilent: parameters.has('silent'),
    tab: TABS.find((tab) => tab === parameters.get('tab')) ?? 'console',
    memory: parameters.get('memory') || FIRST_MEMORY,
  };
}

function writeAddress(state: State): void {
  const { view, scroll, at, event, range, track, filter, collapsed, pinned, showSilent, tab, memory } = state;
  const entries = [
    ['view', writeRange(view)],
    ['at', at],
    ['event', event && `${event.cycle}-${event.order}`],
    ['range', range && writeRange(range)],
    ['track', track],
    ['filter', filter],
    ['tab', tab],
    ['memory', memory !== FIRST_MEMORY && memory],
    ['scroll', scroll > 0 && String(Math.round(scroll))],
    ['silent', showSilent && '1'],
    ...collapsed.map((group) => ['collapsed', group]),
    ...pinned.map((id) => ['pin', id]),
  ];
  const parameters = new URLSearchParams(entries.filter((entry): entry is string[] => Boolean(entry[1])));
  history.replaceState(null, '', `#${parameters.toString().replaceAll('%3A', ':')}`);
}

export function keepInAddress(store: Store): void {
  let waiting = false;
  store.watch(KEPT, () => {
    if (waiting) return;
    waiting = true;
    setTimeout(() => {
      waiting = false;
      writeAddress(store.state);
    }, WRITE_MILLISECONDS);
  });
}
