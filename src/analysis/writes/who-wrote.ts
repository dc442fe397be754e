import type { Machine } from '../../boards/machine.js';
import type { SymbolTable } from '../../images/symbols.js';
import type { Recording } from '../../recording/recording.js';
import { type Position, resolvePosition, type Target } from '../../replay/position.js';
import { type LongRunOptions, Replayer, type ReplayerOptions } from '../../replay/replayer.js';
import { hex } from '../../sim/bits.js';
import { InputError } from '../../text/errors.js';
import { formatSeconds } from '../../text/units.js';
import { grouped } from '../../text/wording.js';
import { describeActor, reportAct, withSymbol } from './acts.js';
import { valueIn } from './lanes.js';
import type { WriteHistory, WriteReport } from './reports.js';
import { locateSpot, type Place, type Spot } from './spot.js';
import { Stretch } from './stretches.js';
import { type Write, WriteWatch } from './write-watch.js';

export const DEFAULT_HISTORY = 10_000;
export const LONGEST_HISTORY = 1_000_000;

export interface HistoryOptions extends LongRunOptions {
  /** 1, 2 or 4 bytes. Default: the largest that the address is aligned to. */
  readonly size?: number;
  /** How many writes to find, going back. Default: 1. */
  readonly count?: number;
  /** Default: those of the recording. */
  readonly symbols?: SymbolTable;
}

export interface WhoWroteOptions extends HistoryOptions, ReplayerOptions {
  /** Default: the end. */
  readonly at?: Position;
}

/** The last writes before a position, by any master and through any mapping. `placeIn` is asked at that position. */
export async function whoWrote(
  recording: Recording,
  placeIn: (machine: Machine) => Place,
  options: WhoWroteOptions = {},
): Promise<WriteHistory> {
  const replayer = new Replayer(recording, options);
  const search = new Search(replayer, resolvePosition(recording, options.at ?? 'end'), options);
  const locate = (): Spot => locateSpot(replayer.machine, placeIn(replayer.machine), options.size);
  await search.seek(locate);
  return search.history(locate());
}

/** As `whoWrote`, before where a replayer is. It leaves the replayer anywhere. */
export function whoWroteBefore(replayer: Replayer, place: Place, options: HistoryOptions = {}): Promise<WriteHistory> {
  const { machine } = replayer;
  return new Search(replayer, { cycle: machine.cycle }, options).history(locateSpot(machine, place, options.size));
}

/** The lines that `who-wrote` prints. */
export function describeHistory(history: WriteHistory, { coreHz }: Pick<Recording, 'coreHz'>): string[] {
  const { address, physical, variable, size, writes } = history;
  const place = withSymbol(address, variable) + (address.endsWith(physical) ? '' : ` (phys:${physical})`);
  const what = `the ${size === 1 ? 'byte' : `${size} bytes`} at ${place}`;
  if (writes.length === 0) return [`Nothing wrote ${what} between the start of the recording and that position.`];
  const describe = (write: WriteReport): string => {
    const { instruction, cycle, through } = write;
    const isElsewhere = through !== null && (Number(through) ^ Number(address)) >>> 2 !== 0;
    const mapping = isElsewhere || (through !== null && address.startsWith('phys:')) ? `, through ${through}` : '';
    return `  ${instruction} (${formatSeconds(cycle / coreHz)}): ${write.old} -> ${write.new} by ${describeActor(write)}${mapping}`;
  };
  const heading = writes.length === 1 ? 'The last write' : `The last ${grouped(writes.length)} writes`;
  return [`${heading} to ${what}:`, ...writes.map(describe)];
}

/** Replays the stretches that may have written near the spot, latest first, until it has enough writes. */
class Search {
  private readonly latestFirst: Stretch[];
  private readonly count: number;
  /** What the latest stretch showed on the way to the target. */
  private seen: { spot: Spot; writes: Write[] } | undefined;

  constructor(
    private readonly replayer: Replayer,
    private readonly target: Target,
    private readonly options: HistoryOptions,
  ) {
    const { count = 1 } = options;
    if (!Number.isInteger(count) || count < 1 || count > LONGEST_HISTORY) {
      throw new InputError(`the number of writes must be from 1 to ${LONGEST_HISTORY}, not ${count}.`);
    }
    const { id } = replayer.recording.snapshotBefore(target);
    this.count = count;
    this.latestFirst = Stretch.allOf(replayer)
      .filter(({ from }) => from.id <= id)
      .reverse();
  }

  /** An address mostly means at the snapshot what it does at the target, and the seek is then a search too. */
  async seek(locate: () => Spot): Promise<void> {
    const [stretch] = this.latestFirst;
    this.replayer.restoreStored(stretch.from);
    const spot = unlessRefused(locate);
    if (spot) this.seen = { spot, writes: await this.watch(stretch, spot) };
    else await this.replayer.runLong(this.target, { signal: this.options.signal });
  }

  async history(spot: Spot): Promise<WriteHistory> {
    const { replayer, seen, latestFirst, count } = this;
    const { symbols = replayer.recording.symbols(), onProgress } = this.options;
    const hasSeen = seen?.spot.word === spot.word && seen.spot.lanes === spot.lanes;
    const stretches = latestFirst.slice(hasSeen ? 1 : 0).filter((stretch) => stretch.mayWrite(spot.word));
    let writes = hasSeen ? seen.writes : [];
    for (const [done, stretch] of stretches.entries()) {
      if (writes.length >= count) break;
      onProgress?.(done, stretches.length);
      replayer.restoreStored(stretch.from);
      writes = (await this.watch(stretch, spot)).concat(writes);
    }
    const { place, size, lanes, swaps } = spot;
    const value = (word: number): string => hex(valueIn(word, lanes, swaps), 2 * size);
    return {
      address: (place.physical ? 'phys:' : '') + hex(place.address),
      physical: hex(spot.physical),
      variable: (place.physical ? undefined : symbols.describe(place.address)) ?? null,
      size,
      writes: writes.slice(-count).map((write) => ({
        ...reportAct(write, symbols),
        through: write.virtual === undefined ? null : hex(write.virtual),
        old: value(write.old),
        new: value(write.new),
      })),
    };
  }

  /** From the stretch's start, where the replayer must be. It gives at least the last `count` writes. */
  private async watch(stretch: Stretch, spot: Spot): Promise<Write[]> {
    const { replayer, count } = this;
    const end = stretch === this.latestFirst[0] ? undefined : stretch.to;
    const writes: Write[] = [];
    const note = (write: Write): void => {
      // Inputs that follow the closing snapshot at its cycle belong to the next stretch.
      if ((write.lanes & spot.lanes) === 0 || (end && replayer.mark.inputs > end.inputs)) return;
      if (writes.push(write) > 2 * count) writes.splice(0, count);
    };
    await new WriteWatch(replayer.machine, new Set([spot.word]), note).during(() =>
      replayer.runLong(end ? { cycle: end.cycle } : this.target, { signal: this.options.signal }),
    );
    return writes;
  }
}

function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
