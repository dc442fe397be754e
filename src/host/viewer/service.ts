import { basename } from 'node:path';
import { Describer } from '../../analysis/describe.js';
import { compileFilter, parseSearch } from '../../analysis/filter.js';
import { type CycleRange, type Frame, gridEnd } from '../../analysis/frame.js';
import type { Finding } from '../../analysis/hazards/finding.js';
import { Overviews } from '../../analysis/overview.js';
import { Machine } from '../../boards/machine.js';
import { type Recording, STILL_RECORDING } from '../../recording/recording.js';
import { InputError } from '../../text/errors.js';
import { consoleAround, searchConsole } from './console-text.js';
import { lanesOf, storedSpans } from './lanes.js';
import { type Api, type Query, type Reply, type RunInfo, wholeRunQuery } from './protocol.js';
import { ReplayWorker } from './replay-worker.js';

type Handlers = {
  readonly [Name in keyof Api]: (query: Query<Name>, signal: AbortSignal) => Reply<Name> | Promise<Reply<Name>>;
};

/** In cycles of plain running: a replay of a second or two, during which the stored counts are shown. */
const QUICK_REPLAY = 1e9;
/** A filter shows nothing without a replay, so it is worth a longer wait. */
const FILTERED_REPLAY = 4 * QUICK_REPLAY;

/** Answers the page: from the file where it can, or else from a worker that replays. */
export class ViewerService {
  /** It never runs. It tells which channels there are, whatever the file says of them. */
  private readonly machine: Machine;
  private readonly overviews: Overviews;
  /** One stays near the view and one near the cursor, so that neither loses its place; one does long sums; one checks. */
  private readonly workers: Readonly<Record<'view' | 'cursor' | 'sums' | 'check', ReplayWorker>>;
  /** Those of the last check that finished. */
  private findings: readonly Finding[] = [];
  private lastStored: { readonly key: string; readonly frame: Frame } | undefined;
  private checking: { readonly upTo: number; readonly findings: Promise<readonly Finding[]> } | undefined;

  constructor(private readonly recording: Recording) {
    const { board, path, revision } = recording;
    this.machine = new Machine(board, { loads: [], bigEndian: true }, { engine: 'interpreter', revision });
    this.overviews = new Overviews(recording, this.machine.sim.probes.channels);
    this.workers = {
      view: new ReplayWorker(path),
      cursor: new ReplayWorker(path),
      sums: new ReplayWorker(path),
      check: new ReplayWorker(path),
    };
  }

  readonly handlers: Handlers = {
    run: () => this.runInfo(),
    overview: ({ from, to, step, filter }) => ({
      ...this.withLanes(this.storedFrame({ from, to }, step)),
      replayable: this.isQuick({ from, to }, filter),
    }),
    frame: async (query, signal) => this.withLanes(await this.workers.view.run('frame', query, signal)),
    summary: (query, signal) =>
      query.effort === 'exact' || this.isQuick(query, query.filter)
        ? this.workers.sums.run('summary', query, signal)
        : this.overviews.summary(query),
    event: (query, signal) => this.workers.view.run('event', query, signal),
    find: (query, signal) => this.workers.cursor.run('find', query, signal),
    moment: async (query, signal) => {
      const moment = await this.workers.cursor.run('moment', query, signal);
      // The page asks this as it opens. With that done, the other thread gets ready for the first zoom.
      this.workers.view.start();
      return moment;
    },
    caches: (query, signal) => this.workers.cursor.run('caches', query, signal),
    memory: (query, signal) => this.workers.cursor.run('memory', query, signal),
    writes: (query, signal) => this.workers.sums.run('writes', query, signal),
    findings: () => this.check(),
    console: ({ cycle }) => consoleAround(this.recording, cycle),
    lines: ({ text }) => searchConsole(this.recording, text),
  };

  /** Works out the first picture, and decodes the run's totals, before the page asks. If the file is damaged, the page will be told then. */
  prepare(): void {
    try {
      const { step, ...range } = wholeRunQuery(this.runInfo());
      this.storedFrame(range, step);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.workers).map((worker) => worker.close()));
  }

  /** A check outlasts the request that began it, so that reloading the page does not begin it again. */
  private async check(): Promise<readonly Finding[]> {
    const upTo = this.recording.end.cycle;
    if (this.checking?.upTo !== upTo) {
      this.checking = { upTo, findings: this.workers.check.run('findings', {}, new AbortController().signal) };
    }
    try {
      this.findings = await this.checking.findings;
      return this.findings;
    } catch (error) {
      this.checking = undefined;
      throw error;
    }
  }

  private runInfo(): RunInfo {
    const { recording } = this;
    if (recording.end.reason === STILL_RECORDING) recording.refresh();
    const { start, end, coreHz, board, compacted, path } = recording;
    const { counts } = this.overviews;
    const totals = counts.totals({ from: 0, to: end.cycle + 1 });
    return {
      name: basename(path),
      board: board.name,
      coreHz,
      start,
      end: { instruction: end.instruction, cycle: end.cycle },
      growing: end.reason === STILL_RECORDING,
      hasCounts: !compacted,
      channels: this.machine.sim.probes.channels.map(({ current: _, ...spec }, channel) => ({
        ...spec,
        total: counts.isCounted(channel) ? (totals[channel] ?? 0) : null,
      })),
      lanes: lanesOf(recording, this.findings),
    };
  }

  private storedFrame(range: CycleRange, step: number): Frame {
    const key = [range.from, range.to, step, this.recording.end.cycle, this.recording.end.reason].join();
    if (this.lastStored?.key !== key) this.lastStored = { key, frame: this.overviews.frame(range, step) };
    return this.lastStored.frame;
  }

  /** It also refuses a bad filter. */
  private isQuick(range: CycleRange, filter = ''): boolean {
    if (filter !== '') compileFilter(parseSearch(filter), new Describer(this.machine, this.recording.symbols()));
    return this.overviews.cost(range) <= (filter === '' ? QUICK_REPLAY : FILTERED_REPLAY);
  }

  private withLanes(frame: Frame): Frame {
    const spans = storedSpans(this.recording, { from: frame.from, to: gridEnd(frame) }, this.findings);
    return { ...frame, spans: { ...frame.spans, ...spans } };
  }
}
