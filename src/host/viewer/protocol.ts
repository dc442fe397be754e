/** What the page asks of the server. The page imports this file, so it holds nothing that needs Node. */
import type { CycleRange, EventId, Frame, Grid, Summary } from '../../analysis/frame.js';
import type { Finding } from '../../analysis/hazards/finding.js';
import type { WriteHistory } from '../../analysis/writes/reports.js';
import type { ChannelSpec } from '../../sim/probes.js';

export const MAX_COLUMNS = 16_384;
/** In cycles. */
export const NARROWEST_VIEW = 16;
const WHOLE_RUN_COLUMNS = 2048;

/** A column is between one and two pixels wide. */
export function stepFor(cycles: number, pixels: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(cycles / pixels)));
}

/** The last cycle can have events too. */
export function wholeRun({ start, end }: RunInfo): CycleRange {
  return { from: start.cycle, to: Math.max(end.cycle + 1, start.cycle + NARROWEST_VIEW) };
}

/** What the page asks for first, and the server works out before it is asked. */
export function wholeRunQuery(run: RunInfo): Query<'overview'> {
  const range = wholeRun(run);
  return { ...range, step: stepFor(range.to - range.from, WHOLE_RUN_COLUMNS) };
}

/** Its place in `RunInfo.channels` is its number. */
export interface ChannelInfo extends Omit<ChannelSpec, 'current'> {
  /** Events or cycles in the whole run; null if the recording has no counts. */
  readonly total: number | null;
}

/** A track of named spans, which frames fill under its `id`. */
export interface LaneInfo {
  readonly id: string;
  readonly group: string;
  readonly title: string;
  /** `text` runs on to the next span, `blocks` are coloured by label, `steps` are plain, `flags` and `alerts` mark moments. */
  readonly style: 'text' | 'blocks' | 'steps' | 'flags' | 'alerts';
  /** Shown while the lane has nothing at this zoom. */
  readonly hint?: string;
}

export interface Place {
  readonly instruction: number;
  readonly cycle: number;
}

export interface RunInfo {
  readonly name: string;
  readonly board: string;
  readonly coreHz: number;
  /** A fork does not start at zero. */
  readonly start: Place;
  readonly end: Place;
  /** It is still being written, so asking again may give more. */
  readonly growing: boolean;
  readonly hasCounts: boolean;
  readonly channels: readonly ChannelInfo[];
  readonly lanes: readonly LaneInfo[];
}

export interface Overview extends Frame {
  /** Whether the range that was asked for is short enough to replay while the user waits. */
  readonly replayable: boolean;
}

export interface RegisterAccess {
  readonly name: string;
  readonly fields: readonly { readonly name: string; readonly bits: string; readonly value: number }[];
}

export interface EventDetail extends EventId {
  readonly channel: number;
  readonly instruction: number;
  /** Addresses and data are in hexadecimal. */
  readonly fields: Readonly<Record<string, string | number | undefined>>;
  readonly phases?: readonly number[];
  /** The event's first address, as a filter takes it. */
  readonly address?: string;
  /** The symbol at that address. */
  readonly addressSymbol?: string;
  readonly register?: RegisterAccess;
  /** False for what a device or an input did between instructions. */
  readonly caused: boolean;
  readonly code: CodeLine;
}

export interface CodeLine {
  readonly address: number;
  readonly text: string;
  readonly symbol?: string;
}

/** The core at the cursor, before the instruction at its program counter. */
export interface Moment extends Place {
  readonly idle: boolean;
  readonly mode: string;
  /** r0 to r15. */
  readonly registers: readonly number[];
  readonly cpsr: number;
  readonly symbol?: string;
  readonly code: readonly CodeLine[];
}

export interface CacheLineView {
  readonly set: number;
  readonly way: number;
  readonly address: number;
  readonly physical?: number;
  readonly dirty: readonly boolean[];
  readonly locked: boolean;
  readonly words: readonly number[];
  readonly symbol?: string;
}

export interface CacheView {
  readonly title: string;
  readonly sets: number;
  readonly ways: number;
  readonly lines: readonly CacheLineView[];
}

export interface MemoryWord {
  /** Absent where a load would abort. */
  readonly value?: number;
  /** What the bus has, if the data cache holds something else. */
  readonly behind?: number;
  readonly text: string;
}

export interface MemoryView {
  /** The one that was asked for. */
  readonly address: number;
  readonly physical: boolean;
  readonly symbol?: string;
  /** Of the first word. */
  readonly first: number;
  readonly words: readonly MemoryWord[];
}

export interface ConsoleLine {
  /** When its last byte was sent. */
  readonly cycle: number;
  readonly text: string;
  /** How much of the text had been sent at the cycle that was asked about. */
  readonly shown: number;
}

export interface ConsoleMatches {
  readonly total: number;
  readonly lines: readonly ConsoleLine[];
}

/** A filter, in the words of the search box. */
interface Filtered {
  readonly filter?: string;
}

export interface FindQuery extends EventId, Filtered {
  readonly direction: 'next' | 'previous';
  /** Channel numbers, with commas between them. */
  readonly channels?: string;
}

/** Each is `GET /api/NAME`, with its parameters in the query. A refusal is `{ error }`. */
export interface Api {
  run: { query: Record<never, never>; reply: RunInfo };
  overview: { query: CycleRange & Filtered & { readonly step: number }; reply: Overview };
  frame: { query: Grid & Filtered; reply: Frame };
  summary: { query: CycleRange & Filtered & { readonly effort: 'quick' | 'exact' }; reply: Summary };
  event: { query: EventId; reply: EventDetail | null };
  find: { query: FindQuery; reply: EventDetail | null };
  moment: { query: { readonly at: string }; reply: Moment };
  caches: { query: { readonly at: string }; reply: readonly CacheView[] };
  memory: { query: { readonly at: string; readonly address: string }; reply: MemoryView };
  writes: { query: { readonly at: string; readonly address: string; readonly count: number }; reply: WriteHistory };
  findings: { query: Record<never, never>; reply: readonly Finding[] };
  console: { query: { readonly cycle: number }; reply: readonly ConsoleLine[] };
  lines: { query: { readonly text: string }; reply: ConsoleMatches };
}

export type Query<Name extends keyof Api> = Api[Name]['query'];
export type Reply<Name extends keyof Api> = Api[Name]['reply'];
