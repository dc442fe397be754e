import { crc32 } from 'node:zlib';
import type Sqlite from 'better-sqlite3';
import { z } from 'zod';
import { type Columns, type RowOf, TABLES, type TableName } from '../../schema/tables.js';
import { withoutControls } from '../text/wording.js';
import type { Database } from './database.js';

const BATCH_ROWS = 256;
const BATCH_BYTES = 1 << 20;

/** Of a row's other values, in the order of its table's columns. */
export function checksumOf<T extends TableName>(table: T, row: Omit<RowOf<T>, 'checksum'>): number {
  let checksum = 0;
  for (const column of Object.keys(TABLES[table])) {
    if (column === 'checksum') continue;
    const value: unknown = row[column as keyof typeof row];
    const data = value instanceof Uint8Array ? value : String(value ?? '');
    // zlib takes an empty array, which has no address, as a request to start again.
    if (data.length > 0) checksum = crc32(data, checksum);
    checksum = crc32(';', checksum);
  }
  return checksum;
}

/** One query of a table. Every row that it gives has been validated, and no oversized value has been loaded. */
export class Query<T extends TableName> {
  private readonly statement: Sqlite.Statement;
  private readonly validator: z.ZodType;

  constructor(
    private readonly database: Database,
    private readonly table: T,
    /** These name the table `stored`. */
    clauses: string,
  ) {
    const columns = Object.entries(TABLES[table] as Columns);
    // No column holds fractions, so every validator refuses the stand-in.
    const values = columns.map(
      ([name, { maxBytes }]) => `iif(octet_length(${name}) > ${maxBytes}, 0.5, ${name}) ${name}`,
    );
    const sql = `SELECT ${values.join(', ')} FROM ${table} AS stored ${clauses}`;
    this.statement = database.reading(() => database.sqlite.prepare(sql));
    this.validator = z.object(Object.fromEntries(columns.map(([name, { validator }]) => [name, validator])));
  }

  /** The first rows: at least one if there is any, and never much memory. */
  batch(...parameters: number[]): RowOf<T>[] {
    return this.database.reading(() => {
      const rows: RowOf<T>[] = [];
      let bytes = 0;
      for (const row of this.statement.iterate(...parameters) as Iterable<Record<string, unknown>>) {
        const { error } = this.validator.safeParse(row);
        if (error) throw this.database.damaged(`${this.table}.${String(error.issues[0].path[0])} holds a bad value`);
        rows.push(row as RowOf<T>);
        for (const value of [row.data, row.payload]) bytes += (value as Uint8Array | undefined)?.length ?? 0;
        if (rows.length === BATCH_ROWS || bytes >= BATCH_BYTES) break;
      }
      return rows;
    });
  }
}

/** The rows of a table whose ids count up from 0 in the order of time. It is read in batches, never whole. */
export class Log<T extends TableName> {
  /** Rows past this belong to commits that the reader has not taken up. */
  length = 0;
  private readonly query: Query<T>;
  private rows: RowOf<T>[] = [];
  private firstId = 0;

  constructor(
    private readonly database: Database,
    private readonly table: T,
  ) {
    this.query = new Query(database, table, 'WHERE stored.id >= ? AND stored.id < ? ORDER BY stored.id');
  }

  /** Undefined past either end. Asking for rows in order is cheap. */
  at(id: number): RowOf<T> | undefined {
    if (id < 0 || id >= this.length) return undefined;
    if (id < this.firstId || id >= this.firstId + this.rows.length) {
      this.rows = this.read(id, id === this.firstId + this.rows.length ? this.length : id + 1);
      this.firstId = id;
    }
    return this.rows[id - this.firstId];
  }

  *from(id: number): Generator<RowOf<T>> {
    for (let next = id; next < this.length; ) {
      const rows = this.read(next, this.length);
      next += rows.length;
      yield* rows;
    }
  }

  [Symbol.iterator](): Generator<RowOf<T>> {
    return this.from(0);
  }

  /** The id of the first row that passes a test which all later rows pass too; `length` if there is none. */
  search(test: (row: RowOf<T>) => boolean): number {
    let low = 0;
    for (let high = this.length; low < high; ) {
      const middle = low + Math.floor((high - low) / 2);
      if (test(this.read(middle, middle + 1)[0])) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Takes up the first `length` rows; by default, all that the table has now. */
  refresh(length: number = this.storedLength()): void {
    this.length = length;
    this.rows = [];
  }

  private storedLength(): number {
    const { database } = this;
    const query = `SELECT coalesce(max(id) + 1, 0) FROM ${this.table}`;
    const length = database.reading(() => database.sqlite.prepare(query).pluck().get()) as number;
    if (!Number.isSafeInteger(length) || length < 0) throw database.damaged(`${this.table}.id holds a bad value`);
    return length;
  }

  private read(first: number, end: number): RowOf<T>[] {
    const rows = this.query.batch(first, end);
    const gap = rows.findIndex((row, index) => (row as { id?: number }).id !== first + index);
    if (gap === 0 || rows.length === 0) throw this.database.damaged(`row ${first} of ${this.table} is missing`);
    return gap < 0 ? rows : rows.slice(0, gap);
  }
}

/** The row of a table that has just one, which a checksum guards. */
export function readSingleRow<T extends 'header' | 'ending'>(database: Database, table: T): RowOf<T> {
  const [row] = new Query(database, table, 'WHERE stored.id = 0').batch();
  if (!row || (row as RowOf<'header'>).checksum !== checksumOf(table, row)) {
    throw database.damaged(`its ${table} table does not match its checksum`);
  }
  return row;
}

/** Makes a text for people into one that a column of `maxBytes` can hold. */
export function fitText(text: string, maxBytes: number): string {
  if (text.length <= maxBytes && /^[ -~]*$/.test(text)) return text;
  const plain = withoutControls(text);
  const fitting = Buffer.byteLength(plain) <= maxBytes ? plain : plain.slice(0, Math.floor(maxBytes / 3));
  // Half of a surrogate pair would not read back as it was written.
  return Buffer.from(fitting).toString();
}
