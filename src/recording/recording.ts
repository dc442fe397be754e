import { Limit } from '../../schema/limits.js';
import type { HashedState } from '../../schema/payloads.js';
import type { RowOf } from '../../schema/tables.js';
import type { Board } from '../boards/board.js';
import type { BootPlan } from '../boards/boot-plan.js';
import type { SymbolTable } from '../images/symbols.js';
import type { ChannelSpec } from '../sim/probes.js';
import { InputError } from '../text/errors.js';
import {
  checkBookmarkCount,
  putBookmark,
  putSymbols,
  readBookmarks,
  readSymbolFiles,
  type SymbolFile,
  symbolTableOf,
} from './annotations.js';
import { ConsoleLog } from './console-log.js';
import { ContentReader, type Hash } from './content.js';
import { type BucketRange, type Counts, CountsReader } from './counts-reader.js';
import { canonicalPath, Database, explainingStoreErrors } from './database.js';
import { type Header, readBootPlan, readHeader } from './header.js';
import type { Bookmark, Mark, Moment } from './moment.js';
import { Log, Query, readSingleRow } from './table.js';
import { RowWriter } from './writer.js';
import { WriterLock } from './writer-lock.js';

export const CUT_SHORT = 'cut short';
export const STILL_RECORDING = 'still recording';

export interface Ending extends Mark {
  /** What the recorder was told, or else `cut short` or `still recording`. */
  readonly reason: string;
  /** Of the last state. Undefined unless the recorder finished in good order. */
  readonly hash: Hash | undefined;
}

/** The hashes of a moment and, unless the recording is compacted, its state. */
export type StoredSnapshot = RowOf<'snapshots'>;

/**
 * A recording file, open for reading. It shows the commit that was the latest at `open` or `refresh`. The file may come
 * from a stranger: everything is validated as it is read, and damage is an InputError.
 */
export class Recording implements Header {
  readonly format: number;
  readonly revision: number;
  readonly coreHz: number;
  readonly board: Board;
  readonly hashedState: HashedState;
  readonly channels: readonly ChannelSpec[] | undefined;
  readonly parent: string | undefined;
  /** Zero, unless this is a fork: its positions go on from its parent's. */
  readonly start: Moment;
  readonly inputs: Log<'inputs'>;
  readonly interrupts: Log<'interrupts'>;
  readonly console: ConsoleLog;
  readonly resets: Log<'resets'>;
  readonly warnings: Log<'warnings'>;
  /** The first is at the start. */
  readonly snapshots: Log<'snapshots'>;
  /** @internal */
  readonly content: ContentReader;
  private readonly file: string;
  private readonly countsReader: CountsReader;
  private ending!: Ending;
  private symbolTable: SymbolTable | undefined;

  private constructor(private readonly database: Database) {
    this.file = canonicalPath(database.path);
    this.format = database.format;
    this.content = new ContentReader(database);
    const header = readHeader(database, this.content);
    this.revision = header.revision;
    this.coreHz = header.coreHz;
    this.board = header.board;
    this.hashedState = header.hashedState;
    this.channels = header.channels;
    this.parent = header.parent;
    this.inputs = new Log(database, 'inputs');
    this.interrupts = new Log(database, 'interrupts');
    this.console = new ConsoleLog(database);
    this.resets = new Log(database, 'resets');
    this.warnings = new Log(database, 'warnings');
    this.snapshots = new Log(database, 'snapshots');
    this.countsReader = new CountsReader(database);
    this.refresh();
    const first = this.snapshots.at(0);
    if (!first || first.cycle > this.end.cycle || first.inputs + first.interrupts + first.console > 0) {
      throw this.damaged('it has no valid start');
    }
    this.start = { instruction: first.instruction, cycle: first.cycle };
  }

  static open(path: string): Recording {
    const database = Database.forReading(path);
    try {
      return new Recording(database);
    } catch (error) {
      database.close();
      throw error;
    }
  }

  get path(): string {
    return this.database.path;
  }

  get end(): Ending {
    return this.ending;
  }

  /** Whether it lacks what `index` derives: counts, samples, and the state of each snapshot but the first. */
  get compacted(): boolean {
    return this.channels === undefined;
  }

  /** Takes up what has been committed since, if the recording is still being written. */
  refresh(): void {
    const { database } = this;
    // Asked first: a recorder that ends between the two looks has by then stored its reason.
    const unfinished = database.reading(() => WriterLock.isHeld(this.file)) ? STILL_RECORDING : CUT_SHORT;
    const { instruction, cycle, inputs, interrupts, console, snapshots, reason } = readSingleRow(database, 'ending');
    this.inputs.refresh(inputs);
    this.interrupts.refresh(interrupts);
    this.console.refresh(console);
    this.snapshots.refresh(snapshots);
    this.resets.refresh();
    this.warnings.refresh();
    if (this.warnings.length > Limit.Warnings) throw this.damaged('it has too many warnings');
    const last = this.snapshots.at(snapshots - 1);
    const hash = reason !== null && last?.cycle === cycle && last.inputs === inputs ? last.hash : undefined;
    this.ending = { instruction, cycle, inputs, interrupts, console, reason: reason ?? unfinished, hash };
  }

  /** With its images, which are read anew at each call. */
  bootPlan(): BootPlan {
    return readBootPlan(this.database, this.content);
  }

  /** The latest snapshot that can be restored and is past neither limit. */
  snapshotBefore({ instruction = Infinity, cycle = Infinity }: Partial<Moment>): StoredSnapshot {
    const after = this.snapshots.search((row) => row.instruction > instruction || row.cycle > cycle);
    const latest = this.snapshots.at(after - 1);
    return latest?.state ? latest : (this.snapshots.at(0) as StoredSnapshot);
  }

  /** Indexed like `channels`. */
  counts(range: BucketRange): Counts {
    return this.countsReader.read(range, this.channels?.length ?? 0);
  }

  /** The rows of one zoom level, in order: the last that ends by a cycle, and all after it. */
  *samples(level = 0, cycle = -1): Generator<RowOf<'samples'>> {
    const select = (clauses: string): Query<'samples'> =>
      new Query(this.database, 'samples', `WHERE stored.level = ? AND stored.last_cycle ${clauses}`);
    const [first] = select('<= ? ORDER BY stored.last_cycle DESC LIMIT 1').batch(level, cycle);
    const next = select('> ? ORDER BY stored.last_cycle LIMIT 4');
    let last = (first?.last_cycle ?? 0) - 1;
    for (let rows = next.batch(level, last); rows.length > 0; rows = next.batch(level, last)) {
      for (const row of rows) {
        if (row.last_cycle <= last) throw this.damaged('its samples are out of order');
        last = row.last_cycle;
        yield row;
      }
    }
  }

  /** In the order of time. */
  bookmarks(): Bookmark[] {
    return readBookmarks(this.database);
  }

  symbolFiles(): SymbolFile[] {
    return readSymbolFiles(this.database, this.content);
  }

  /** Of all the files together. Those added later win where two disagree. */
  symbols(): SymbolTable {
    this.symbolTable ??= symbolTableOf(this.symbolFiles());
    return this.symbolTable;
  }

  /** Writes to the file. A name that is in use moves to the new moment. */
  addBookmark(name: string, { instruction, cycle }: Moment): void {
    const isInside = (key: keyof Moment, value: number): boolean =>
      Number.isInteger(value) && value >= this.start[key] && value <= this.end[key];
    if (!isInside('instruction', instruction) || !isInside('cycle', cycle)) {
      throw new InputError(`the bookmark ${name} would be outside ${this.path}.`);
    }
    checkBookmarkCount(this.bookmarks().filter((other) => other.name !== name).length + 1);
    this.edit((rows) => putBookmark(rows, { name, instruction, cycle }));
  }

  /** Writes to the file. Returns whether there was such a bookmark. */
  removeBookmark(name: string): boolean {
    return this.edit(({ sqlite }) => sqlite.prepare('DELETE FROM bookmarks WHERE name = ?').run(name).changes > 0);
  }

  /** Writes to the file, in place of any symbols from a file of the same name. */
  addSymbols(file: SymbolFile): void {
    this.edit((rows) => putSymbols(rows, file));
    this.symbolTable = undefined;
  }

  /** @internal */
  damaged(cause: string): InputError {
    return this.database.damaged(cause);
  }

  checkOpen(): void {
    this.database.checkOpen();
  }

  close(): void {
    this.database.close();
  }

  private edit<T>(write: (rows: RowWriter) => T): T {
    this.checkOpen();
    const database = Database.forWriting(this.path);
    try {
      const { sqlite } = database;
      return explainingStoreErrors('write', this.path, () =>
        sqlite.transaction(write).immediate(new RowWriter(sqlite)),
      );
    } finally {
      database.close();
    }
  }
}
