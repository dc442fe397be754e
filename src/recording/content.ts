import { hash as digest } from 'node:crypto';
import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import type { z } from 'zod';
import { HASH_BYTES } from '../../schema/tables.js';
import { compress, uncompress } from './compression.js';
import type { Database } from './database.js';

// The usual build compiles code from the keys that it reads.
const { Packr }: typeof import('msgpackr') = createRequire(import.meta.url)('msgpackr/index-no-eval');
const messagePack = new Packr({ useRecords: false, mapsAsObjects: true, structuredClone: false });

/** The first 16 bytes of a SHA-256, in hexadecimal. */
export type Hash = string;

export function hashOf(bytes: Uint8Array): Hash {
  return digest('sha256', bytes, 'hex').slice(0, 2 * HASH_BYTES);
}

export function hashToBytes(hash: Hash): Uint8Array {
  return Buffer.from(hash, 'hex');
}

export function hashFromBytes(bytes: Uint8Array): Hash {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
}

export function encodePayload(value: unknown): Uint8Array {
  // The packer reuses its buffer.
  return Buffer.from(messagePack.pack(value));
}

/** Throws if the bytes are not a value of that shape. */
export function decodePayload<T>(bytes: Uint8Array, validator: z.ZodType<T>): T {
  return validator.parse(messagePack.unpack(bytes));
}

/** Reads the table of compressed byte strings, each of which is named by its hash. */
export class ContentReader {
  private readonly select: Sqlite.Statement<[number, Uint8Array], unknown>;

  constructor(private readonly database: Database) {
    const sql = 'SELECT iif(octet_length(data) <= ?, data) FROM content WHERE hash = ?';
    this.select = database.reading(() => database.sqlite.prepare<[number, Uint8Array]>(sql).pluck());
  }

  /** Gives only bytes that have this hash. `what` names them in a message. */
  read(hash: Hash, maxBytes: number, what: string): Uint8Array {
    const { database } = this;
    // LZ4 grows what it cannot shrink by less than 1%.
    const stored = database.reading(() => this.select.get(Math.ceil(1.01 * maxBytes) + 32, hashToBytes(hash)));
    if (stored === undefined) throw database.damaged(`${what} is missing`);
    const bytes = stored instanceof Buffer ? uncompress(stored, maxBytes) : undefined;
    if (!bytes || hashOf(bytes) !== hash) throw database.damaged(`${what} does not match its hash`);
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** For an action that reads a lot. Each read would otherwise lock and unlock the file, which takes longer than it does. */
  underOneLock(action: () => void): void {
    const { database } = this;
    database.reading(() => database.sqlite.transaction(action)());
  }

  payload<T>(hash: Hash, maxBytes: number, validator: z.ZodType<T>, what: string): T {
    const bytes = this.read(hash, maxBytes, what);
    try {
      return decodePayload(bytes, validator);
    } catch {
      throw this.database.damaged(`${what} cannot be read`);
    }
  }
}

/** Stores each byte string once. */
export class ContentWriter {
  private readonly select: Sqlite.Statement<[Uint8Array]>;
  private readonly insert: Sqlite.Statement<[Uint8Array, Uint8Array]>;

  constructor(sqlite: Sqlite.Database) {
    this.select = sqlite.prepare('SELECT 1 FROM content WHERE hash = ?').pluck();
    this.insert = sqlite.prepare('INSERT INTO content (hash, data) VALUES (?, ?)');
  }

  has(hash: Hash): boolean {
    return this.select.get(hashToBytes(hash)) !== undefined;
  }

  put(bytes: Uint8Array, hash: Hash = hashOf(bytes)): Hash {
    if (!this.has(hash)) this.insert.run(hashToBytes(hash), compress(bytes));
    return hash;
  }
}
