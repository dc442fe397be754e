import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { MOST_PIECES } from './claims.js';
import type { ImageFile, Segment } from './image-file.js';
import { lineError, type TextLine, textLines } from './text.js';

const COMMENT = /^(;|#|\/\/)/;
/** For each S-record type, the size of its address. There is no S4. */
const S_ADDRESS_BYTES = [2, 2, 3, 4, undefined, 2, 3, 4, 3, 2];
const enum HexType {
  Data,
  End,
  SegmentBase,
  SegmentStart,
  LinearBase,
  LinearStart,
}
/** For each Intel HEX type but data, the size of its payload. */
const HEX_PAYLOAD_BYTES = [undefined, 0, 2, 4, 2, 4];
/** An Intel HEX record's count, address, type and checksum. */
const HEX_FRAME_BYTES = 5;

export interface HexImage {
  /** In order of address. */
  readonly segments: Segment[];
  readonly entry?: number;
}

interface Run {
  readonly address: number;
  readonly start: number;
  readonly firstLine: number;
  length: number;
}

/** What the two formats share: a line's digits and checksum, and gathering the data into segments. */
class RecordFile {
  line: TextLine = { number: 0, text: '' };
  private readonly data: Buffer;
  private readonly runs: Run[] = [];
  private used = 0;

  constructor(private readonly file: ImageFile) {
    this.data = Buffer.alloc(file.bytes.length >> 1);
  }

  *records(): Generator<string> {
    for (const line of textLines(this.file)) {
      if (COMMENT.test(line.text)) continue;
      this.line = line;
      yield line.text;
    }
  }

  fault(cause: string): InputError {
    return lineError(this.file, this.line, cause);
  }

  /** A record's bytes. The first counts all but `uncounted` of them, and together they add up to `sum`. */
  decode(digits: string, uncounted: number, sum: number): Buffer {
    const stray = /[^\da-f]/i.exec(digits);
    if (stray) throw this.fault(`${JSON.stringify(stray[0])} is not a hexadecimal digit.`);
    const bytes = Buffer.from(digits, 'hex');
    const expected = 2 * ((bytes[0] ?? 0) + uncounted);
    if (digits.length !== expected) {
      const how = digits.length < expected ? 'cut short' : 'too long';
      throw this.fault(`the record is ${how}: it has ${digits.length} digits, and should have ${expected}.`);
    }
    let missing = sum;
    for (const byte of bytes) missing -= byte;
    if ((missing & 0xff) !== 0) {
      const stated = bytes[bytes.length - 1];
      throw this.fault(
        `the checksum is ${hex(stated, 2)}, but the record's bytes need ${hex((stated + missing) & 0xff, 2)}.`,
      );
    }
    return bytes;
  }

  add(address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    if (address + bytes.length > 2 ** 32) throw this.fault('the data runs past the end of the address space.');
    const last = this.runs.at(-1);
    if (last && last.address + last.length === address) last.length += bytes.length;
    else if (
      this.runs.push({ address, start: this.used, firstLine: this.line.number, length: bytes.length }) > MOST_PIECES
    ) {
      throw this.fault(`the data is in more than the limit of ${MOST_PIECES} separate pieces.`);
    }
    this.data.set(bytes, this.used);
    this.used += bytes.length;
  }

  finish(ended: boolean, entry: number | undefined): HexImage {
    if (!ended) throw this.fault('the file is cut short: no end record follows this line.');
    if (this.used === 0) throw new InputError(`${this.file.name} holds nothing to load.`);
    const runs = this.runs.toSorted((a, b) => a.address - b.address);
    for (let index = 1; index < runs.length; index++) {
      const [before, run] = [runs[index - 1], runs[index]];
      if (run.address >= before.address + before.length) continue;
      const [earlier, later] = [before.firstLine, run.firstLine].sort((a, b) => a - b);
      const cause = `the data from here on overlaps that from line ${earlier} on, at ${hex(run.address)}.`;
      throw lineError(this.file, { number: later }, cause);
    }
    const segments = runs.map(({ address, start, length }) => ({
      address,
      bytes: this.data.subarray(start, start + length),
    }));
    return { segments, entry };
  }
}

/** Motorola S-records. Several files joined end to end are read as one. */
export function parseSRecords(file: ImageFile): HexImage {
  const reader = new RecordFile(file);
  let entry: number | undefined;
  let count = 0;
  let ended = false;
  for (const text of reader.records()) {
    if (!/^s\d/i.test(text)) throw reader.fault('expected a record, which starts with S and a digit.');
    const type = Number(text[1]);
    const addressBytes = S_ADDRESS_BYTES[type];
    if (addressBytes === undefined) throw reader.fault(`there is no record type S${type}.`);
    const bytes = reader.decode(text.slice(2), 1, 0xff);
    if (bytes.length < addressBytes + 2) throw reader.fault('the record is too short to hold its address.');
    const address = bytes.readUIntBE(1, addressBytes);
    const isData = type >= 1 && type <= 3;
    if (isData) reader.add(address, bytes.subarray(1 + addressBytes, -1));
    else if (type >= 7) entry ??= address;
    else if (type >= 5 && address !== count % 256 ** addressBytes) {
      throw reader.fault(`this record counts ${address} data records, but ${count} came before it.`);
    }
    count = isData ? count + 1 : 0;
    // Some tools end a file that has no entry point with the count.
    ended = type >= 5;
  }
  return reader.finish(ended, entry);
}

/** Intel HEX, with 16-bit, segment or linear addresses. Several files joined end to end are read as one. */
export function parseIntelHex(file: ImageFile): HexImage {
  const reader = new RecordFile(file);
  let entry: number | undefined;
  let base = 0;
  let ended = false;
  for (const text of reader.records()) {
    if (text[0] !== ':') throw reader.fault('expected a record, which starts with a colon.');
    const bytes = reader.decode(text.slice(1), HEX_FRAME_BYTES, 0);
    const type: HexType = bytes[3];
    const payload = bytes.subarray(4, -1);
    if (type > HexType.LinearStart) throw reader.fault(`there is no record type ${hex(type, 2)}.`);
    if (type !== HexType.Data && payload.length !== HEX_PAYLOAD_BYTES[type]) {
      throw reader.fault(`a record of type ${type} holds ${HEX_PAYLOAD_BYTES[type]} bytes, not ${payload.length}.`);
    }
    if (type === HexType.Data) reader.add(base + bytes.readUInt16BE(1), payload);
    else if (type === HexType.SegmentBase) base = payload.readUInt16BE() * 0x10;
    else if (type === HexType.LinearBase) base = payload.readUInt16BE() * 0x1_0000;
    else if (type === HexType.SegmentStart) entry ??= payload.readUInt16BE() * 0x10 + payload.readUInt16BE(2);
    else if (type === HexType.LinearStart) entry ??= payload.readUInt32BE();
    else base = 0;
    ended = type === HexType.End;
  }
  return reader.finish(ended, entry);
}
