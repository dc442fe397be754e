import { crc32, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IXDP425 } from '../../src/boards/board.js';
import { type BootImages, planBoot } from '../../src/images/boot.js';
import { readSymbols } from '../../src/images/symbol-files.js';
import { SymbolTable } from '../../src/images/symbols.js';
import { InputError } from '../../src/text/errors.js';
import { assemble } from '../support/assembler.js';
import { elfOf } from '../support/guest.js';
import { deviceTree, file, INTEL_HEX, MB, PROGRAM, plainKernel, S_RECORDS, uImage, words, zImage } from './samples.js';

const RUNS = Number(process.env.IXREPLAY_FUZZ_RUNS ?? 300);
const board = { ...IXDP425, ramBytes: 8 * MB };
const kernel = file('k', zImage());
const elf = Buffer.from(elfOf(assemble(PROGRAM, { address: 0x8000 })));
const multi = Buffer.concat([words([60, 4, deviceTree().length, 0]), plainKernel(), Buffer.from('disk'), deviceTree()]);

/** Mends the checksums, so that the changes reach the code behind them. */
function withUImageCrcs(bytes: Buffer) {
  if (bytes.length < 64) return bytes;
  bytes.writeUInt32BE(crc32(bytes.subarray(64, 64 + bytes.readUInt32BE(12))), 24);
  bytes.writeUInt32BE(0, 4);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 64)), 4);
  return bytes;
}

function withRecordChecksums(bytes: Buffer) {
  const mended = bytes.toString('latin1').replace(/^(S\d|:)((?:[\dA-F]{2})+)..$/gm, (_, start, digits) => {
    const sum = Buffer.from(digits, 'hex').reduce((total, byte) => total + byte, start === ':' ? 0 : 1);
    return start + digits + Buffer.of(-sum).toString('hex');
  });
  return Buffer.from(mended, 'latin1');
}

const SAMPLES: [string, Buffer, ((bytes: Buffer) => Buffer)?][] = [
  ['ELF', elf],
  ['zImage', Buffer.concat([zImage({ length: 0x120, inflated: MB }), deviceTree()])],
  ['partition', Buffer.concat([words([0x120, 0, 0, 0]), zImage({ length: 0x120 }).swap32()])],
  ['Image', plainKernel()],
  ['uImage', uImage(gzipSync(plainKernel()), { compression: 1 }), withUImageCrcs],
  ['multi-file uImage', uImage(multi, { type: 4 }), withUImageCrcs],
  ['device tree', deviceTree()],
  ['gzip', gzipSync('files')],
  ['S-record', Buffer.from(S_RECORDS), withRecordChecksums],
  ['Intel HEX', Buffer.from(INTEL_HEX), withRecordChecksums],
  ['System.map', Buffer.from('c0008000 T stext\nc0008100 00000010 t helper\n')],
];

function changesTo(sample: Buffer) {
  // Padding is not worth changing.
  const offsets = [...sample.keys()].filter((at) => sample.subarray(Math.max(at - 8, 0), at + 8).some(Boolean));
  const replacement = fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 2 }),
    fc.constantFrom(...'0123456789ABCDEF\n').map((digit) => Buffer.from(digit)),
    fc.constantFrom(0, 1, 0x7fff_ffff, 0x8000_0000, 0xffff_fffc, 0xffff_ffff).map((value) => words([value])),
  );
  const edits = fc.array(fc.tuple(fc.constantFrom(...offsets), replacement), { maxLength: 4 });
  return fc.tuple(edits, fc.option(fc.nat(sample.length), { freq: 2 })).map(([list, length]) => {
    const bytes = Buffer.from(sample);
    for (const [at, value] of list) Buffer.from(value).copy(bytes, value.length === 4 ? at & ~3 : at);
    return bytes.subarray(0, length ?? bytes.length);
  });
}

function checkPlan(images: BootImages) {
  const { loads, flash, entry } = planBoot(board, images);
  let free = 0;
  for (const { address, bytes } of loads.toSorted((a, b) => a.address - b.address)) {
    if (address < free) throw new Error(`two loads overlap at ${address}`);
    free = address + bytes.length;
  }
  if (!(free <= board.ramBytes && (flash?.length ?? 0) <= 16 * MB)) throw new Error('the plan does not fit the board');
  if (entry && entry.address >>> 0 !== entry.address) throw new Error(`${entry.address} is not an address`);
}

test.each(SAMPLES)('a changed %s, given to every flag, is used soundly or refused', (_, sample, mend) => {
  const outcomes = new Set<string>();
  const property = fc.property(changesTo(sample), (changed) => {
    const given = file('given', mend?.(changed) ?? changed);
    const roles: BootImages[] = [
      ...[{ kernel: given }, { elf: given }, { flash: given }, { flash: given, flashSwap: 16 as const }],
      ...[{ kernel, dtb: given }, { kernel, initrd: given }, { loads: [given] }],
    ];
    const uses = [
      ...roles.map((images) => () => checkPlan(images)),
      () => new SymbolTable(readSymbols(given)).contentsAt(0x8004),
    ];
    for (const use of uses) {
      try {
        use();
        outcomes.add('used');
      } catch (error) {
        if (!(error instanceof InputError) || !/^[^\n]*given[^\n]*$/.test(error.message)) throw error;
        outcomes.add('refused');
      }
    }
  });
  fc.assert(property, { seed: 42, numRuns: RUNS });
  expect([...outcomes].sort()).toEqual(['refused', 'used']);
});
