import { chmodSync, copyFileSync, existsSync, mkdtempSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import Sqlite from 'better-sqlite3';
import { APPLICATION_ID, MIGRATIONS } from '../../schema/migrations.js';
import { REVISION } from '../sim/revisions.js';
import { InputError } from '../text/errors.js';
import { explainingFileErrors } from '../text/file-errors.js';

/** The files in which SQLite keeps what is not yet in the main one. */
export const JOURNAL_SUFFIXES = ['-wal', '-shm', '-journal'] as const;

interface SchemaEntry {
  readonly type: string;
  readonly name: string;
  readonly tbl_name: string;
  readonly sql: string | null;
}

function damaged(path: string, cause: string): InputError {
  return new InputError(`${path} is damaged: ${cause}.`);
}

/** The one name of a file, in a form to which SQLite gives no special meaning. */
export function canonicalPath(path: string): string {
  const canonical = existsSync(path) ? realpathSync(path) : resolve(path);
  if (canonical.trim() !== canonical) throw new InputError(`the name "${path}" ends with a space. Rename the file.`);
  return canonical;
}

/** A file of ours beside a recording, under a name that no file of the user's will have. */
export function companionOf(file: string, purpose: 'lock' | 'draft'): string {
  return join(dirname(file), `.${basename(file)}.ixreplay-${purpose}`);
}

/** Runs `action`, and turns a refusal by SQLite or the operating system into a message for the user. */
export function explainingStoreErrors<T>(verb: 'read' | 'write', path: string, action: () => T): T {
  try {
    return explainingFileErrors(verb, path, action);
  } catch (error) {
    if (!(error instanceof Sqlite.SqliteError)) throw error;
    // SQLite's message may go on to quote the file.
    const message = error.message.split(/ - |[^ -~]/)[0].slice(0, 100);
    const family = error.code.split('_')[1];
    if (family === 'NOTADB') throw notARecording(path);
    if (['CORRUPT', 'ERROR', 'TOOBIG', 'NOMEM', 'CONSTRAINT'].includes(family)) throw damaged(path, message);
    const causes: Record<string, string> = {
      FULL: 'the disk is full',
      IOERR: verb === 'write' ? 'the disk is full or failing' : 'the disk is failing',
      BUSY: 'another program has locked it',
      READONLY: 'the file or its folder is read-only',
      CANTOPEN: 'the file or its folder is missing, or permission is denied',
    };
    throw new InputError(`cannot ${verb} ${path}: ${causes[family] ?? message}`);
  }
}

/** Brings a database, which may be empty, to the last format of `migrations`. */
export function migrate(sqlite: Sqlite.Database, migrations: readonly string[] = MIGRATIONS): void {
  sqlite.transaction(() => {
    for (const sql of migrations.slice(formatOf(sqlite))) sqlite.exec(sql);
    sqlite.pragma(`application_id = ${APPLICATION_ID}`);
    sqlite.pragma(`user_version = ${migrations.length}`);
  })();
}

/** A connection to a file that has been checked to be a recording. Its tables are in the current format. */
export class Database {
  private constructor(
    /** As the user gave it, for messages. */
    readonly path: string,
    readonly sqlite: Sqlite.Database,
    /** Of the file as it was found. */
    readonly format: number,
  ) {}

  /** Never changes the file: one that needs a migration, or a journal that cannot be used in place, is copied. */
  static forReading(path: string, migrations: readonly string[] = MIGRATIONS): Database {
    return explainingStoreErrors('read', path, () => {
      const file = existingFile(path);
      try {
        const database = Database.connect(path, file, true, migrations);
        if (database.format === migrations.length) return database;
        database.close();
      } catch (error) {
        if (!(error instanceof Sqlite.SqliteError && /^SQLITE_(READONLY|CANTOPEN)/.test(error.code))) throw error;
      }
      return Database.connectToCopy(path, file, migrations);
    });
  }

  /** Migrates the file in place. */
  static forWriting(path: string, migrations: readonly string[] = MIGRATIONS): Database {
    return explainingStoreErrors('write', path, () => Database.connect(path, existingFile(path), false, migrations));
  }

  checkOpen(): void {
    if (!this.sqlite.open) throw new InputError(`the recording ${this.path} has been closed.`);
  }

  reading<T>(action: () => T): T {
    this.checkOpen();
    return explainingStoreErrors('read', this.path, action);
  }

  damaged(cause: string): InputError {
    return damaged(this.path, cause);
  }

  close(): void {
    this.sqlite.close();
  }

  private static connect(path: string, file: string, readonly: boolean, migrations: readonly string[]): Database {
    const sqlite = new Sqlite(file, { readonly, fileMustExist: true });
    try {
      for (const setting of ['trusted_schema = OFF', 'cell_size_check = ON', 'foreign_keys = OFF']) {
        sqlite.pragma(setting);
      }
      const format = checkFormat(path, sqlite, migrations.length);
      checkSchema(path, sqlite, migrations.slice(0, format));
      checkRevision(path, sqlite);
      if (!readonly && format < migrations.length) migrate(sqlite, migrations);
      return new Database(path, sqlite, format);
    } catch (error) {
      sqlite.close();
      throw error;
    }
  }

  private static connectToCopy(path: string, file: string, migrations: readonly string[]): Database {
    const folder = mkdtempSync(join(tmpdir(), 'ixreplay-'));
    const removeCopy = (): void => rmSync(folder, { recursive: true, force: true });
    try {
      const copy = join(folder, 'copy.ixr');
      for (const suffix of ['', '-wal', '-journal']) {
        if (suffix === '' || statSync(file + suffix, { throwIfNoEntry: false })?.isFile()) {
          copyWritable(file + suffix, copy + suffix);
        }
      }
      const database = Database.connect(path, copy, false, migrations);
      database.sqlite.pragma('journal_mode = OFF');
      return database;
    } finally {
      // Elsewhere an open file outlives its name, so not even a kill leaves the copy behind.
      if (process.platform === 'win32') process.once('exit', removeCopy);
      else removeCopy();
    }
  }
}

function copyWritable(from: string, to: string): void {
  copyFileSync(from, to);
  chmodSync(to, 0o600);
}

function notARecording(path: string, what = 'it is not an SQLite database'): InputError {
  return new InputError(`${path} is not a recording: ${what}.`);
}

function existingFile(path: string): string {
  const status = statSync(path);
  if (!status.isFile()) throw notARecording(path, status.isDirectory() ? 'it is a folder' : 'it is not a plain file');
  if (status.size === 0) throw notARecording(path, 'it is empty');
  return canonicalPath(path);
}

function formatOf(sqlite: Sqlite.Database): number {
  return sqlite.pragma('user_version', { simple: true }) as number;
}

function tooNew(path: string, what: string, found: number, known: number): InputError {
  return new InputError(
    `${path} has ${what} ${found}, but this release of ixreplay knows only up to ${what} ${known}. Upgrade ixreplay.`,
  );
}

function checkFormat(path: string, sqlite: Sqlite.Database, latest: number): number {
  if (sqlite.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw notARecording(path, 'it is an SQLite database of another program');
  }
  const format = formatOf(sqlite);
  if (format > latest) throw tooNew(path, 'format', format, latest);
  if (format < 1) throw damaged(path, `there is no format ${format}`);
  return format;
}

function checkRevision(path: string, sqlite: Sqlite.Database): void {
  const query = "SELECT iif(typeof(revision) = 'integer', revision, 0) FROM header WHERE id = 0";
  const revision = sqlite.prepare(query).pluck().get() as number | undefined;
  if (revision === undefined || revision < 1) throw damaged(path, 'it names no model revision');
  if (revision > REVISION) throw tooNew(path, 'model revision', revision, REVISION);
}

/**
 * Our tables must be exactly ours: a view or a computed column under one of their names would be a stranger's code.
 * What users add for their own queries is never run by a read. A write would run their triggers and indexes.
 */
function checkSchema(path: string, sqlite: Sqlite.Database, migrations: readonly string[]): void {
  const model = new Sqlite(':memory:');
  migrate(model, migrations);
  const query = 'SELECT type, name, tbl_name, sql FROM sqlite_schema LIMIT 1000';
  const [ours, found] = [model, sqlite].map((side) => side.prepare<[], SchemaEntry>(query).all());
  model.close();
  const same = (a: SchemaEntry, b: SchemaEntry): boolean => a.type === b.type && a.name === b.name && a.sql === b.sql;
  const missing = ours.find((entry) => !found.some((other) => same(entry, other)));
  if (missing) throw damaged(path, `its table ${missing.tbl_name} is missing or has been altered`);
  if (found.length === 1000) throw damaged(path, 'it has too many tables');
  if (sqlite.readonly) return;
  const isCode = ({ type, sql }: SchemaEntry): boolean =>
    !['table', 'view'].includes(type) && sql !== null && !/^CREATE INDEX \w+ ON \w+ ?\([\w, ]+\)$/i.test(sql);
  if (found.some((entry) => isCode(entry) && !ours.some((other) => same(entry, other)))) {
    throw new InputError(`${path} has a trigger or a computed index that ixreplay did not make. Drop it first.`);
  }
}
