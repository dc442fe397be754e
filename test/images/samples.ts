// Small images of each format, built without the product's own code wherever a test reads them back.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { type Board, IXDP425 } from '../../src/boards/board.js';
import type { BootPlan } from '../../src/boards/boot-plan.js';
import { type BootImages, planBoot } from '../../src/images/boot.js';
import { InputError } from '../../src/text/errors.js';
import { assemble } from '../support/assembler.js';
import { scratchFolder } from '../support/scratch.js';

export const MB = 1 << 20;
export const file = (name: string, contents: Uint8Array | string) => ({ name, bytes: Buffer.from(contents) });

export function words(values: number[], bigEndian = true) {
  const bytes = Buffer.from(Uint32Array.from(values).buffer);
  return bigEndian ? bytes.swap32() : bytes;
}

export function planWithNotes(images: BootImages, board: Partial<Board> = {}) {
  const notes: string[] = [];
  return { ...planBoot({ ...IXDP425, ...board }, images, (note) => notes.push(note)), notes };
}

/** The message of the `InputError` that `action` must throw. */
export function refusalOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  throw new Error('it was not refused');
}

export const refusal = (images: BootImages, board?: Partial<Board>) => refusalOf(() => planWithNotes(images, board));

export function loadAt(plan: BootPlan, address: number) {
  const load = plan.loads.find((candidate) => candidate.address === address);
  if (!load) throw new Error(`nothing is loaded at ${address.toString(16)}`);
  return Buffer.from(load.bytes);
}

/** It leaves 0x1234 in r4 and the first byte of its text, `o`, in r5. */
export const PROGRAM = `
  _start: b begin
  begin:  ldr r4, number
          adr r1, text
          ldrb r5, [r1]
          mov r0, #1
          mov r2, #2
  stop:   b stop
  number: .word 0x1234
  text:   .ascii "okay"`;

export const programBytes = (bigEndian = true) => Buffer.from(assemble(PROGRAM, { bigEndian }).bytes);

const NOP = 0xe1a00000;

/** Only the header, the table of sizes and the message are real. */
export function zImage({ bigEndian = true, length = 0x400, inflated = 0, bss = 0 } = {}) {
  const bytes = Buffer.alloc(length);
  bytes.set(words([...Array(8).fill(NOP), 0xea000005, 0x016f2818, 0, length], bigEndian));
  if (inflated) {
    bytes.set(words([0x04030201, 0x45454545, 0x80], bigEndian), 0x30);
    bytes.set(words([6, 0x5a534c4b, length - 4, bss, 0x8000, 0x10000, 0], bigEndian), 0x80);
    bytes.writeUInt32LE(inflated, length - 4);
  }
  bytes.write('\n\n -- System halted', 0x100);
  return bytes;
}

export function plainKernel(bigEndian = true, version = '2.6.22') {
  return Buffer.concat([programBytes(bigEndian), Buffer.from(`Linux version ${version}`.padEnd(24, '\0'))]);
}

export function uImage(data: Uint8Array, { type = 2, compression = 0, address = 0x8000, architecture = 2 } = {}) {
  const header = Buffer.alloc(64);
  header.set(words([0x27051956, 0, 0, data.length, address, address, crc32(data)]));
  header.set([5, architecture, type, compression], 28);
  header.writeUInt32BE(crc32(header), 4);
  return Buffer.concat([header, data]);
}

/** `/ { compatible = "intel,ixp42x"; chosen { bootargs = "quiet"; }; };` */
export function deviceTree() {
  const text = (value: string, size: number) => Buffer.from(value.padEnd(size, '\0'));
  const structure = Buffer.concat([
    ...[words([1, 0, 3, 13, 0]), text('intel,ixp42x', 16)],
    ...[words([1]), text('chosen', 8), words([3, 6, 11]), text('quiet', 8), words([2, 2, 9])],
  ]);
  const names = Buffer.from('compatible\0bootargs\0');
  const namesAt = 56 + structure.length;
  const header = [0xd00dfeed, namesAt + names.length, 56, namesAt, 40, 17, 16, 0, names.length, structure.length];
  return Buffer.concat([words([...header, 0, 0, 0, 0]), structure, names]);
}

/** `data` at 0x1000, and an entry point there. */
export const S_RECORDS = 'S00600004844521B\nS1071000646174614E\nS5030001FB\nS9031000EC\n';
export const INTEL_HEX = ':020000040000FA\n:041000006461746152\n:0400000500001000E7\n:00000001FF\n';

export function encodings(text: string) {
  const utf16 = (value: string) => Buffer.from(value, 'utf16le');
  const crlf = text.replaceAll('\n', '\r\n');
  return Object.entries({
    'a byte order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    CR: Buffer.from(text.replaceAll('\n', '\r')),
    'UTF-16LE': utf16(`\ufeff${crlf}`),
    'UTF-16BE': utf16(`\ufeff${text}`).swap16(),
    'unmarked UTF-16LE': utf16(text),
    'unmarked UTF-16BE': utf16(text).swap16(),
    'Ctrl-Z padding': Buffer.from(`${crlf}\x1a\x1a\x1a`),
  });
}

/** A scratch folder in which to run other people's tools. */
export function workbench() {
  const folder = scratchFolder();
  return {
    run: (command: string, input?: Uint8Array | string) => {
      const [program, ...args] = command.split(' ');
      return execFileSync(program, args, { cwd: folder, input, stdio: 'pipe', maxBuffer: 64 * MB });
    },
    read: (name: string) => ({ name, bytes: readFileSync(join(folder, name)) }),
    write: (name: string, contents: Uint8Array | string) => writeFileSync(join(folder, name), contents),
  };
}
