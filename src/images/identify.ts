import { InputError } from '../text/errors.js';
import { GZIP_SIGNATURE } from './gzip.js';
import { hasBytesAt, type ImageFile } from './image-file.js';
import { peekText } from './text.js';

const FORMAT_NAMES = {
  elf: 'an ELF file',
  uimage: 'a uImage',
  'device-tree': 'a device tree',
  's-record': 'an S-record file',
  'intel-hex': 'an Intel HEX file',
  cpio: 'a cpio archive',
  text: 'a text file',
  raw: 'raw data',
} as const;

export type Format = keyof typeof FORMAT_NAMES;

export const XZ_SIGNATURE = '\xfd7zXZ\0';

/** Offset, signature, what such a file is, and the command that unpacks it. */
const PACKAGINGS: readonly (readonly [number, string, string, string])[] = [
  [0, GZIP_SIGNATURE, 'compressed with gzip', 'gunzip -k'],
  [0, XZ_SIGNATURE, 'compressed with xz', 'unxz -k'],
  [4, '1AY&SY', 'compressed with bzip2', 'bunzip2 -k'],
  [0, '\x28\xb5\x2f\xfd', 'compressed with zstd', 'unzstd'],
  [0, '\x04\x22\x4d\x18', 'compressed with lz4', 'unlz4'],
  [0, '7z\xbc\xaf\x27\x1c', 'a 7z archive', '7z x'],
  [0, 'PK\x03\x04', 'a zip archive', 'unzip'],
  [0, 'Rar!\x1a\x07', 'a RAR archive', 'unrar x'],
  [0, '!<arch>\ndebian', 'a Debian package', 'dpkg-deb -x'],
  [257, 'ustar', 'a tar archive', 'tar xf'],
];
const TEXT_SAMPLE_BYTES = 4096;
const LEAST_ASCII_SHARE = 0.9;

export function requireContent({ name, bytes }: ImageFile): void {
  if (bytes.length === 0) throw new InputError(`${name} is empty.`);
}

/** Tells a format from the contents, never from the name. */
export function formatOf(bytes: Uint8Array): Format {
  if (hasBytesAt(bytes, 0, '\x7fELF')) return 'elf';
  if (hasBytesAt(bytes, 0, '\x27\x05\x19\x56')) return 'uimage';
  if (hasBytesAt(bytes, 0, '\xd0\x0d\xfe\xed')) return 'device-tree';
  if (hasBytesAt(bytes, 0, '070701') || hasBytesAt(bytes, 0, '070702')) return 'cpio';
  const text = peekText(bytes, TEXT_SAMPLE_BYTES);
  if (text.includes('\0') || text.replace(/[^\s!-~]/g, '').length <= text.length * LEAST_ASCII_SHARE) return 'raw';
  // Any line will do, so that a file whose first line is wrong gets a message about that line.
  if (/^\s*S\d[\da-f]{6}/im.test(text)) return 's-record';
  return /^\s*:[\da-f]{8}/im.test(text) ? 'intel-hex' : 'text';
}

/** As `formatOf`, but refuses a file that is empty or has yet to be unpacked. */
export function identify(file: ImageFile): Format {
  requireContent(file);
  for (const [offset, signature, what, command] of PACKAGINGS) {
    if (hasBytesAt(file.bytes, offset, signature)) {
      throw new InputError(`${file.name} is ${what}. Unpack it first, with ${command}.`);
    }
  }
  return formatOf(file.bytes);
}

/** `wanted` reads like `a kernel`. */
export function wrongFormat(file: ImageFile, format: Format, wanted: string): InputError {
  const found = format === 'raw' ? '' : `${FORMAT_NAMES[format]}, `;
  return new InputError(`${file.name} is ${found}not ${wanted}.`);
}
