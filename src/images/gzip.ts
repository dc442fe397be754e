import { crc32, inflateRawSync } from 'node:zlib';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { asBuffer, BinaryReader, damaged, hasBytesAt, type ImageFile } from './image-file.js';

// RFC 1952.
export const GZIP_SIGNATURE = '\x1f\x8b\x08';
const FIXED_HEADER_BYTES = 10;
const enum Flag {
  HeaderCrc = 2,
  Extra = 4,
  Name = 8,
  Comment = 16,
}

function headerLength(reader: BinaryReader): number {
  const bytes = asBuffer(reader.file.bytes);
  const flags = reader.byte(3);
  let at = FIXED_HEADER_BYTES;
  if (flags & Flag.Extra) at += 2 + reader.half(at);
  for (const text of [Flag.Name, Flag.Comment]) {
    if (flags & text) at = bytes.indexOf(0, at) + 1 || bytes.length;
  }
  return flags & Flag.HeaderCrc ? at + 2 : at;
}

/** Unpacks the first member and ignores what follows. Node's own gunzip would refuse the padding of a flash. */
export function gunzip(file: ImageFile, limit: number): Uint8Array {
  if (!hasBytesAt(file.bytes, 0, GZIP_SIGNATURE)) throw damaged(file, 'it should hold gzip data, and does not');
  const reader = new BinaryReader(file, false);
  const start = headerLength(reader);
  let result: { buffer: Buffer; engine: { bytesWritten: number } };
  try {
    // With `info`, the result is not the Buffer that Node's types promise.
    result = inflateRawSync(file.bytes.subarray(start), { info: true, maxOutputLength: limit }) as never;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'Z_BUF_ERROR') throw new InputError(`${file.name} is cut short: its gzip data has no end.`);
    if (code !== 'ERR_BUFFER_TOO_LARGE') throw damaged(file, 'its gzip data cannot be unpacked');
    throw new InputError(`${file.name} unpacks to more than the ${formatBytes(limit)} of SDRAM that could hold it.`);
  }
  if (reader.word(start + result.engine.bytesWritten) !== crc32(result.buffer)) {
    throw damaged(file, 'its gzip data fails its CRC');
  }
  return result.buffer;
}
