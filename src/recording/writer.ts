import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { type RowOf, TABLES, type TableName } from '../../schema/tables.js';
import { InputError } from '../text/errors.js';
import { ContentWriter } from './content.js';
import { canonicalPath, companionOf, explainingStoreErrors, JOURNAL_SUFFIXES, migrate } from './database.js';
import type { Mark } from './moment.js';
import { checksumOf } from './table.js';
import { WriterLock } from './writer-lock.js';

/** Large pages waste little on compressed memory; small ones waste little on a compacted file's near-empty tables. */
const PAGE_BYTES = { full: 16384, compact: 1024 } as const;
/** The log is folded into the main file once it has this many pages, so a copy of that file alone is not far behind. */
const CHECKPOINT_PAGES = 64;
const CACHE_KILOBYTES = 4096;
const READER_WAIT_MILLISECONDS = 200;

export interface WriteOptions {
  /** Whether an existing file may be replaced. */
  readonly force?: boolean;
}

/** `reason` is null until the recording has ended. */
export function endingRow(mark: Mark, snapshots: number, reason: string | null): RowOf<'ending'> {
  const row = { ...mark, id: 0, snapshots, reason };
  return { ...row, checksum: checksumOf('ending', row) };
}

/** Puts rows into an open database. */
export class RowWriter {
  readonly content: ContentWriter;
  private readonly statements = new Map<TableName, Sqlite.Statement>();

  constructor(readonly sqlite: Sqlite.Database) {
    this.content = new ContentWriter(sqlite);
  }

  /** Replaces any row with the same key. */
  put<T extends TableName>(table: T, rows: Iterable<RowOf<T>>): void {
    const columns = Object.keys(TABLES[table]);
    const statement =
      this.statements.get(table) ??
      this.sqlite.prepare(`REPLACE INTO ${table} (${columns}) VALUES (${columns.map((name) => `@${name}`)})`);
    this.statements.set(table, statement);
    for (const row of rows) statement.run(row);
  }
}

/**
 * A recording that is being made. It is built under another name and takes its own only when it is valid, so no
 * failure and no kill leaves a broken file, or harms the one that was there.
 */
export class RecordingWriter {
  private readonly file: string;
  private readonly draft: string;
  private readonly lock: WriterLock;
  private rows: RowWriter | undefined;

  constructor(
    readonly path: string,
    { force = false }: WriteOptions,
    layout: keyof typeof PAGE_BYTES = 'full',
  ) {
    this.file = canonicalPath(path);
    this.draft = companionOf(this.file, 'draft');
    this.lock = this.writing(() => {
      statSync(dirname(this.file));
      return new WriterLock(this.file, path);
    });
    this.orClose(() => {
      const existing = statSync(this.file, { throwIfNoEntry: false });
      if (existing && !existing.isFile()) throw new InputError(`cannot write ${path}: it is not a plain file`);
      if (existing && !force) throw new InputError(`${path} already exists. Use --force to overwrite it.`);
      removeDatabase(this.draft);
      // A draft that fails is thrown away, so it needs no journal on disk.
      this.connect(this.draft, [`page_size = ${PAGE_BYTES[layout]}`, 'journal_mode = MEMORY', 'synchronous = OFF']);
    });
  }

  get open(): boolean {
    return this.lock.held;
  }

  /** All of it reaches the file, or none. If it fails, the writer is closed. */
  commit(write: (rows: RowWriter) => void): void {
    const { rows } = this;
    if (!rows) throw new Error(`${this.path} is closed`);
    this.orClose(() => rows.sqlite.transaction(write).immediate(rows));
  }

  /** Gives the file its name. From here on others can read each commit, and a kill loses none. */
  publish(): void {
    this.orClose(() => {
      this.rows?.sqlite.pragma('journal_mode = WAL');
      this.moveIntoPlace();
      this.connect(this.file, ['synchronous = NORMAL', `wal_autocheckpoint = ${CHECKPOINT_PAGES}`]);
    });
  }

  /** Gives the file its name, with nothing more to be written. */
  publishWhole(): void {
    this.orClose(() => this.moveIntoPlace());
    this.close();
  }

  /** Leaves a published recording as a single file, and removes one that was not published. */
  close(): void {
    if (!this.open) return;
    const sqlite = this.rows?.sqlite;
    this.rows = undefined;
    try {
      sqlite?.pragma(`busy_timeout = ${READER_WAIT_MILLISECONDS}`);
      sqlite?.pragma('wal_checkpoint(TRUNCATE)');
      sqlite?.pragma('journal_mode = DELETE');
    } catch {
      // A reader has it open, or the disk is full. All that was committed can still be read.
    }
    sqlite?.close();
    removeDatabase(this.draft);
    this.lock.release();
  }

  private connect(file: string, settings: readonly string[]): void {
    const sqlite = new Sqlite(file);
    try {
      for (const setting of [...settings, `cache_size = -${CACHE_KILOBYTES}`]) sqlite.pragma(setting);
      if (file === this.draft) migrate(sqlite);
      this.rows = new RowWriter(sqlite);
    } catch (error) {
      sqlite.close();
      throw error;
    }
  }

  private moveIntoPlace(): void {
    this.rows?.sqlite.close();
    this.rows = undefined;
    const descriptor = openSync(this.draft, 'r+');
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    foldJournals(this.file);
    // SQLite would apply an older file's journal to this one.
    removeJournals(this.file);
    renameSync(this.draft, this.file);
  }

  private writing<T>(action: () => T): T {
    return explainingStoreErrors('write', this.path, action);
  }

  private orClose(action: () => void): void {
    try {
      this.writing(action);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}

/** Makes a file whole without its journals, in case a kill comes after they have gone and before it is replaced. */
function foldJournals(file: string): void {
  if (!JOURNAL_SUFFIXES.some((suffix) => statSync(file + suffix, { throwIfNoEntry: false })?.isFile())) return;
  let sqlite: Sqlite.Database | undefined;
  try {
    sqlite = new Sqlite(file, { fileMustExist: true, timeout: READER_WAIT_MILLISECONDS });
    sqlite.pragma('wal_checkpoint(FULL)');
  } catch (error) {
    // What is being replaced need not be a database.
    if (!(error instanceof Sqlite.SqliteError)) throw error;
  } finally {
    sqlite?.close();
  }
}

function removeJournals(file: string): void {
  for (const suffix of JOURNAL_SUFFIXES) rmSync(file + suffix, { force: true });
}

function removeDatabase(file: string): void {
  rmSync(file, { force: true });
  removeJournals(file);
}
