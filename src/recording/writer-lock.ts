import { rmSync, statSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { InputError } from '../text/errors.js';
import { companionOf } from './database.js';

/** Long enough to outlast a reader's look at the lock. */
const WAIT_MILLISECONDS = 500;

const lockPathOf = (file: string): string => companionOf(file, 'lock');
const isBusy = (error: unknown): boolean => error instanceof Sqlite.SqliteError && error.code === 'SQLITE_BUSY';

/**
 * The right to write a recording. It is SQLite's lock on an empty file beside it, which the operating system takes
 * back when a process dies, so a lock file that a kill leaves behind means nothing.
 */
export class WriterLock {
  private readonly sqlite: Sqlite.Database;

  /** `file` is canonical; `path` is for the message. */
  constructor(
    private readonly file: string,
    path: string,
  ) {
    const inUse = new InputError(`${path} is being written by another ixreplay. Choose another file.`);
    const identity = (): number | undefined => statSync(lockPathOf(file), { throwIfNoEntry: false })?.ino;
    const found = identity();
    this.sqlite = new Sqlite(lockPathOf(file), { timeout: WAIT_MILLISECONDS });
    try {
      const opened = found ?? identity();
      this.sqlite.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
      // The last holder removes the file as it leaves, and a lock on a removed file keeps nobody out.
      if (opened === undefined || identity() !== opened) throw inUse;
    } catch (error) {
      this.sqlite.close();
      throw isBusy(error) ? inUse : error;
    }
  }

  static isHeld(file: string): boolean {
    if (!statSync(lockPathOf(file), { throwIfNoEntry: false })?.isFile()) return false;
    let sqlite: Sqlite.Database | undefined;
    try {
      sqlite = new Sqlite(lockPathOf(file), { readonly: true, timeout: 0 });
      sqlite.pragma('user_version');
      return false;
    } catch (error) {
      return isBusy(error);
    } finally {
      sqlite?.close();
    }
  }

  get held(): boolean {
    return this.sqlite.open;
  }

  release(): void {
    // Windows cannot remove an open file, and so needs no guard against that.
    if (process.platform === 'win32') this.sqlite.close();
    try {
      rmSync(lockPathOf(this.file), { force: true });
    } finally {
      this.sqlite.close();
    }
  }
}
