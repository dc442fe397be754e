import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CaptureReader } from '../../src/images/capture.js';
import { InputError } from '../../src/text/errors.js';
import { describeNeeding } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { pcapngOf, pcapOf } from './captures.js';
import { pattern } from './rig.js';

const FRAMES = [0, 42, 61, 1514].map((length, index) => ({
  nanoseconds: 1_700_000_000_999_999_000n + 1_000_001_000n * BigInt(index),
  bytes: pattern(length),
}));

function read(file: Uint8Array) {
  let position = 0;
  const reader = new CaptureReader('in.pcap', (count) => {
    position += count;
    return Uint8Array.from(file.subarray(position - count, position));
  });
  return [...reader.frames()].map(({ time, bytes }) => ({ nanoseconds: time, bytes }));
}

const LAYOUTS = [pcapOf, pcapngOf].flatMap((write) =>
  [false, true].flatMap((bigEndian) => [false, true].map((nanoseconds) => write(FRAMES, { bigEndian, nanoseconds }))),
);

test('both formats are read in either byte order and resolution', () => {
  for (const file of LAYOUTS) expect(read(file)).toEqual(FRAMES);
});

test('sections of different byte orders follow each other, and a stated FCS is dropped', () => {
  expect(read(Buffer.concat([pcapngOf(FRAMES), pcapngOf(FRAMES, { bigEndian: true })]))).toEqual([
    ...FRAMES,
    ...FRAMES,
  ]);
  expect(read(pcapOf(FRAMES.slice(3), { linkType: 0x2400_0001 }))[0].bytes).toEqual(pattern(1510));
});

test.each([
  [Buffer.alloc(0), 'is empty'],
  [Buffer.from('hello, world'), 'is not a pcap or pcapng file'],
  [gzipSync(pcapOf(FRAMES)), 'is compressed'],
  [pcapOf(FRAMES).subarray(0, 10), 'is cut short before its first frame'],
  [pcapOf(FRAMES).subarray(0, -1), 'is cut short after frame 3'],
  [pcapngOf(FRAMES).subarray(0, -1), 'is cut short after frame 3'],
  [pcapOf(FRAMES, { linkType: 101 }), 'has link type 101 (raw IP), not Ethernet'],
  [pcapngOf(FRAMES, { linkType: 105 }), 'has link type 105 (802.11), not Ethernet'],
  [pcapOf(FRAMES, { snap: 96 }), 'holds only 96 of the 1514 bytes of frame 4'],
  [pcapOf([{ nanoseconds: 0n, bytes: pattern(70_000) }]), 'says that frame 1 has 70000 bytes'],
])('a bad file is refused by its cause: %#', (file, message) => {
  expect(() => read(file)).toThrow(`in.pcap ${message}`);
});

test('no damage gives anything but frames or a message', () => {
  const change = fc.tuple(fc.nat(400), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xff)));
  const outcomes = new Set<string>();
  const property = fc.property(
    fc.constantFrom(...LAYOUTS),
    fc.array(change, { maxLength: 4 }),
    fc.nat(4000),
    (whole, changes, end) => {
      const file = Uint8Array.from(whole.subarray(0, end));
      for (const [offset, value] of changes) file[offset] = value;
      try {
        expect(read(file).reduce((sum, { bytes }) => sum + bytes.length, 0)).toBeLessThan(file.length);
        outcomes.add('read');
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        outcomes.add(error.message.split(' ', 3).join(' '));
      }
    },
  );
  fc.assert(property, { seed: 6, numRuns: 4000 });
  expect([...outcomes]).toEqual(
    expect.arrayContaining(['read', 'in.pcap is damaged', 'in.pcap is cut', 'in.pcap has link']),
  );
});

describeNeeding(['editcap'], "Wireshark's own files", () => {
  test('are read, and so is its mending of a file that was cut short', () => {
    const [given, made] = ['given', 'made'].map((name) => join(scratchFolder(), name));
    writeFileSync(given, pcapOf(FRAMES));
    for (const format of ['pcapng', 'nsecpcap']) {
      execFileSync('editcap', ['-F', format, given, made]);
      expect(read(readFileSync(made))).toEqual(FRAMES);
    }
    writeFileSync(given, pcapOf(FRAMES).subarray(0, -1));
    execFileSync('editcap', [given, made], { stdio: 'ignore' });
    expect(read(readFileSync(made))).toEqual(FRAMES.slice(0, 3));
  });
});
