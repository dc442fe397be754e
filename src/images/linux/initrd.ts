import { crc32 } from 'node:zlib';
import { InputError } from '../../text/errors.js';
import { GZIP_SIGNATURE, gunzip } from '../gzip.js';
import { formatOf, requireContent, wrongFormat, XZ_SIGNATURE } from '../identify.js';
import { asBuffer, hasBytesAt, type ImageFile, type Notify } from '../image-file.js';
import { unwrapUImage } from '../uimage.js';
import { fromPartition } from './partition.js';
import { isZImage } from './zimage.js';

const CPIO_LAST_NAME = 'TRAILER!!!';
/** An xz footer is a CRC, the six bytes that it covers, and these. */
const XZ_FOOTER_END = 'YZ';
const MOST_FOOTER_CANDIDATES = 1024;

function isArchive(bytes: Uint8Array): boolean {
  return formatOf(bytes) === 'cpio' || [GZIP_SIGNATURE, XZ_SIGNATURE].some((start) => hasBytesAt(bytes, 0, start));
}

/** Padding or another archive may follow the footer. */
function hasXzFooter(bytes: Buffer): boolean {
  let at = bytes.length;
  for (let tried = 0; tried < MOST_FOOTER_CANDIDATES; tried++) {
    at = bytes.lastIndexOf(XZ_FOOTER_END, at - 1);
    if (at < 10) return false;
    if (crc32(bytes.subarray(at - 6, at)) === bytes.readUInt32LE(at - 10)) return true;
  }
  return true;
}

/** The kernel would find these faults too, but only after a whole boot. */
function checkWhole(file: ImageFile, ramBytes: number): void {
  const bytes = asBuffer(file.bytes);
  const cutShort = (what: string): InputError => new InputError(`${file.name} is cut short: its ${what} has no end.`);
  if (hasBytesAt(bytes, 0, GZIP_SIGNATURE)) gunzip(file, ramBytes);
  if (hasBytesAt(bytes, 0, XZ_SIGNATURE) && !hasXzFooter(bytes)) throw cutShort('xz data');
  if (formatOf(bytes) === 'cpio' && !bytes.includes(CPIO_LAST_NAME)) throw cutShort('cpio archive');
}

/** The initramfs or RAM disk as the kernel is to see it: still compressed, if it was. */
export function readInitrd(given: ImageFile, ramBytes: number, notify: Notify): ImageFile {
  const unwrapped = formatOf(given.bytes) === 'uimage' ? unwrapUImage(given, 'ramdisk') : given;
  const file = fromPartition(unwrapped, isArchive, notify);
  requireContent(file);
  const format = formatOf(file.bytes);
  if (format === 'elf' || format === 'device-tree') throw wrongFormat(file, format, 'an initrd');
  if (isZImage(file)) throw new InputError(`${file.name} is a kernel, not an initrd.`);
  checkWhole(file, ramBytes);
  return file;
}
