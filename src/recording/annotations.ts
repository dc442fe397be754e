import { basename } from 'node:path';
import { Limit } from '../../schema/limits.js';
import { storedSymbols } from '../../schema/payloads.js';
import type { RowOf } from '../../schema/tables.js';
import type { SymbolRecord } from '../images/symbols.js';
import { SymbolTable } from '../images/symbols.js';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { type ContentReader, encodePayload, hashFromBytes, hashToBytes } from './content.js';
import type { Database } from './database.js';
import { type Bookmark, checkBookmarkName } from './moment.js';
import { fitText, Query } from './table.js';
import type { RowWriter } from './writer.js';

/** The symbols of one file. */
export interface SymbolFile {
  readonly name: string;
  readonly symbols: readonly SymbolRecord[];
}

/** Later files win where two disagree. */
export function symbolTableOf(files: readonly SymbolFile[]): SymbolTable {
  return new SymbolTable(...files.map(({ symbols }) => symbols).reverse());
}

/** A name that is in use moves to the new moment. */
export function putBookmark({ sqlite }: RowWriter, { name, instruction, cycle }: Bookmark): void {
  checkBookmarkName(name);
  sqlite.prepare('REPLACE INTO bookmarks (instruction, cycle, name) VALUES (?, ?, ?)').run(instruction, cycle, name);
}

export function checkBookmarkCount(count: number): void {
  if (count > Limit.Bookmarks) throw new InputError(`a recording holds at most ${Limit.Bookmarks} bookmarks.`);
}

/** Replaces the symbols that came from a file of the same name. */
export function putSymbols({ sqlite, content }: RowWriter, { name, symbols }: SymbolFile): void {
  const bytes = encodePayload(
    symbols.map(({ name, address, size, kind, local }) => [
      fitText(name, Limit.MessageBytes),
      address,
      size,
      kind,
      local,
    ]),
  );
  const insert = sqlite.prepare('REPLACE INTO symbol_tables (name, size, symbols) VALUES (?, ?, ?)');
  insert.run(fitText(basename(name), Limit.NameBytes), bytes.length, hashToBytes(content.put(bytes)));
  const totals = sqlite.prepare('SELECT count(*), total(size) FROM symbol_tables').raw().get() as [number, number];
  if (totals[0] > Limit.SymbolTables || totals[1] > Limit.SymbolBytes) {
    throw new InputError(
      `a recording holds symbols from at most ${Limit.SymbolTables} files, and ${formatBytes(Limit.SymbolBytes)} of them.`,
    );
  }
}

/** In the order of time. */
export function readBookmarks(database: Database): Bookmark[] {
  return readRows(database, 'bookmarks', Limit.Bookmarks)
    .map(({ name, instruction, cycle }) => ({ name, instruction, cycle }))
    .sort((a, b) => a.cycle - b.cycle);
}

/** In the order in which they were added. */
export function readSymbolFiles(database: Database, content: ContentReader): SymbolFile[] {
  const rows = readRows(database, 'symbol_tables', Limit.SymbolTables);
  if (rows.reduce((sum, { size }) => sum + size, 0) > Limit.SymbolBytes)
    throw database.damaged('it has too many symbols');
  return rows.map(({ name, size, symbols }) => ({
    name,
    symbols: content
      .payload(hashFromBytes(symbols), size, storedSymbols, 'a symbol table')
      .map(([name, address, size, kind, local]) => ({ name, address, size, kind, local })),
  }));
}

/** All of a table whose ids have gaps. */
function readRows<T extends 'bookmarks' | 'symbol_tables'>(database: Database, table: T, most: number): RowOf<T>[] {
  const query = new Query(database, table, 'WHERE stored.id > ? ORDER BY stored.id');
  const rows: RowOf<T>[] = [];
  for (let batch = query.batch(-1); batch.length > 0; batch = query.batch((rows.at(-1) as RowOf<'bookmarks'>).id)) {
    if (rows.push(...batch) > most) throw database.damaged(`its ${table} table has too many rows`);
  }
  return rows;
}
