import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CACHES_ON, ENGINES, HALT } from '../support/guest.js';
import {
  bufferAt,
  DONE,
  descriptorAt,
  FREE,
  OWN,
  Port,
  RECEIVED,
  RX_CONTROL,
  TRANSMIT,
  TX_CONTROL,
} from './ethernet-port.js';
import { bytesOf, frameTo, MAC0, NOWHERE, pattern, QUEUES } from './rig.js';

const EVERYONE = 'ff:ff:ff:ff:ff:ff';
const withFcs = (frame: Uint8Array) =>
  Uint8Array.from([...frame, ...new Uint8Array(Uint32Array.of(crc32(frame)).buffer)]);

describe('sending', () => {
  test('a chain of buffers leaves as one frame, and a short frame is padded', () => {
    const port = new Port();
    const heads = [port.send(pattern(1000), [1, 14, 130, 855]), port.send(pattern(20))];
    port.run(200);
    expect(port.frames).toEqual([pattern(1000), Uint8Array.from([...pattern(20), ...new Uint8Array(40)])]);
    expect(port.drain(DONE)).toEqual(heads.map((head) => head | 1));
    expect(port.warnings).toEqual([]);
  });

  test.each([60, 1514])('frames of %i bytes leave at wire speed', (length) => {
    const port = new Port();
    port.write(TX_CONTROL, 0);
    for (let count = 0; count < 21; count++) port.send(pattern(length));
    port.run(100);
    expect(port.sent).toEqual([]);
    port.write(TX_CONTROL, 0x19);
    port.run(3000);
    const seconds = (port.sent[20].cycle - port.sent[0].cycle) / port.machine.sim.clock.coreHz;
    expect((20 * 8 * (length + 24)) / seconds / 100e6).toBeCloseTo(1, 3);
  });

  test('a driver that makes its own FCS must get it right', () => {
    const port = new Port();
    port.write(TX_CONTROL, 0x01);
    port.send(withFcs(pattern(60)));
    port.send(pattern(64));
    port.run(50);
    expect([port.frames, port.drops]).toEqual([[pattern(60)], ['bad-fcs']]);
  });

  test('a pause frame holds the next frame back', () => {
    const port = new Port();
    port.write(RX_CONTROL, 0x09);
    port.receive(Uint8Array.from([...bytesOf(`01:80:c2:00:00:01 ${OWN} 8808 0001 0064`), ...new Uint8Array(42)]));
    port.send(pattern(60));
    port.run(510);
    expect(port.sent).toHaveLength(0);
    port.run(20);
    expect(port.sent).toHaveLength(1);
  });

  test.each(ENGINES)('a guest that leaves out the cache clean sends stale bytes (%s)', (engine) => {
    const [descriptor, buffer] = [0x8000, 0x9000];
    const guest = (clean: string) => `
      ldr r0, =100000
      1: subs r0, r0, #1
      bne 1b
      ${CACHES_ON}
      ldr r4, =${buffer}
      ldr r0, [r4]
      ldr r0, =0x6e657721
      str r0, [r4]
      ${clean}
      mcr p15, 0, r0, c7, c10, 4
      ldr r0, =${descriptor}
      ldr r1, =${QUEUES + 16 * TRANSMIT}
      str r0, [r1]
      ${HALT}`;
    const firstBytes = ['', 'mcr p15, 0, r4, c7, c10, 1'].map((clean) => {
      const port = new Port({ engine }, guest(clean));
      port.setWords(descriptor, [0, (60 << 16) | 60, buffer]);
      port.setBytes(buffer, Buffer.from('old!'));
      port.guest.run();
      port.run(50);
      return Buffer.from(port.frames[0]).toString('latin1', 0, 4);
    });
    expect(firstBytes).toEqual(['old!', 'new!']);
  });
});

describe('receiving', () => {
  test('a frame fills its buffer as it arrives, touches nothing beside it, and is described', () => {
    const port = new Port();
    const frame = frameTo(EVERYONE, 1001, '0800');
    port.give(1);
    port.setBytes(bufferAt(0) - 2, new Uint8Array(1010).fill(0xee));
    port.receive(frame);
    port.run(40);
    expect([port.bytes(bufferAt(0) + 400, 1)[0], port.bytes(bufferAt(0) + 520, 1)[0]]).toEqual([frame[400], 0xee]);
    port.run(45);
    expect(port.drain(RECEIVED)).toEqual([descriptorAt(0) | 1]);
    expect(port.bytes(bufferAt(0) - 2, 1005)).toEqual(Uint8Array.from([0xee, 0xee, ...frame, 0xee, 0xee]));
    expect(port.words(descriptorAt(0), 5)).toEqual([0, 1001 * 0x1_0001, bufferAt(0), 0xff10_0015, 0]);
    expect(port.bytes(descriptorAt(0) + 20, 12)).toEqual(frame.subarray(0, 12));
  });

  test('a long frame is chained through small buffers, and those of a frame that ran out serve the next', () => {
    const port = new Port();
    port.give(3, 128);
    port.receive(frameTo(OWN, 400));
    port.receive(frameTo(OWN, 200));
    port.receive(frameTo(OWN, 100));
    expect(port.collect()).toEqual([frameTo(OWN, 200), frameTo(OWN, 100)]);
    expect([port.drops, port.counters()]).toEqual([['no-buffer'], { 12: 1 }]);
  });

  test('the shortest frames are all taken at wire speed until the buffers run out', () => {
    const port = new Port();
    port.give(30);
    for (let count = 0; count < 33; count++) port.receive(frameTo(OWN, 60));
    expect(port.collect()).toHaveLength(30);
    expect(port.drops).toEqual(['no-buffer', 'no-buffer', 'no-buffer']);
  });

  test('a full receive queue stalls the engine, which then overruns, and no buffer is lost', () => {
    const port = new Port();
    for (let count = 0; count < 64; count++) port.put(RECEIVED, 0x7000);
    port.give(8);
    for (let count = 0; count < 6; count++) port.receive(frameTo(OWN, 60));
    port.run(100);
    for (let count = 0; count < 64; count++) port.take(RECEIVED);
    expect([port.collect().length, port.drain(FREE).length, port.drops]).toEqual([4, 4, ['overrun', 'overrun']]);
  });

  test('runts and giants are dropped, unless the driver asks for them', () => {
    const port = new Port();
    port.give(4);
    for (const length of [0, 13, 59, 1522, 1523, 65535]) port.receive(frameTo(OWN, length));
    port.run(6000);
    expect(port.collect()).toEqual([frameTo(OWN, 1522)]);
    expect([port.drops, port.counters()]).toEqual([['runt', 'runt', 'runt', 'too-long', 'too-long'], { 5: 2 }]);
    port.write(RX_CONTROL, 0x41);
    port.message(1, 0x0610_0000, (3000 << 16) | 100);
    for (const length of [20, 3000]) port.receive(frameTo(OWN, length));
    expect(port.collect()).toEqual([frameTo(OWN, 20), frameTo(OWN, 3000)]);
    port.send(pattern(101));
    port.run(50);
    expect([port.sent, port.drain(DONE).length, port.counters()]).toEqual([[], 1, { 20: 1 }]);
    expect(() => port.receive(new Uint8Array(65536))).toThrow(/65536 bytes, but the most is 65535/);
  });

  const ADDRESSES = [OWN, '02:00:00:00:00:02', EVERYONE, '01:00:5e:00:00:07', '01:00:5f:00:00:07'];
  test.each([
    ['no filter', 0x81, 'ff:ff:ff:00:00:00', [0, 1, 2, 3, 4]],
    ['the filter', 0x21, 'ff:ff:ff:00:00:00', [0, 2, 3]],
    ['no broadcasts', 0xa1, 'ff:ff:ff:00:00:00', [0, 3]],
    ['no broadcasts but an empty mask', 0xa1, '00:00:00:00:00:00', [0, 2, 3, 4]],
    ['the receiver off', 0x00, '00:00:00:00:00:00', []],
  ])('with %s, the right addresses pass', (_name, control, mask, passing) => {
    const port = new Port();
    port.setWords(MAC0 + 0xa0, [...bytesOf(mask)]);
    port.setWords(MAC0 + 0xc0, [...bytesOf('01:00:5e:00:00:01')]);
    port.setWords(MAC0 + 0xf0, [...bytesOf(OWN)]);
    port.write(RX_CONTROL, control);
    port.give(5);
    for (const address of ADDRESSES) port.receive(frameTo(address, 60));
    expect(port.collect()).toEqual(passing.map((index) => frameTo(ADDRESSES[index], 60)));
  });

  test('the FCS is passed on and padding is stripped on request', () => {
    const port = new Port();
    port.write(RX_CONTROL, 0x07);
    port.give(2);
    port.receive(frameTo(OWN, 60));
    port.receive(frameTo(OWN, 60, '0005'));
    expect(port.collect()).toEqual([withFcs(frameTo(OWN, 60)), frameTo(OWN, 60, '0005').subarray(0, 19)]);
  });

  test("a tag's priority chooses the queue, and a blocked port passes only spanning tree", () => {
    const port = new Port();
    port.configureQueue(9);
    port.message(1, 0x0b10_0005, 0x0089_0090);
    port.give(4);
    port.receive(frameTo(OWN, 64, '8100 a007'));
    port.receive(frameTo(OWN, 60));
    expect([port.collect(9), port.collect()]).toEqual([[frameTo(OWN, 64, '8100 a007')], [frameTo(OWN, 60)]]);
    port.message(1, 0x0d10_0001);
    for (const address of [OWN, '01:80:c2:00:00:00']) port.receive(frameTo(address, 60));
    expect(port.collect()).toEqual([frameTo('01:80:c2:00:00:00', 60)]);
  });
});

test.each([
  ['NPE', (port: Port) => port.message(1, 0x1210_0001)],
  ['MAC', (port: Port) => port.write(RX_CONTROL, 0x11)],
  ['PHY', (port: Port) => port.mdio(0, 0, 0x7100)],
])('loopback in the %s brings frames back, and cuts the cable off', (_name, enable) => {
  const port = new Port();
  enable(port);
  port.give(2);
  port.receive(frameTo(OWN, 70));
  port.send(frameTo(OWN, 300));
  expect([port.collect(), port.sent]).toEqual([[frameTo(OWN, 300)], []]);
});

test('microcode whose data names the early queues gets those, with mbufs, until other microcode is downloaded', () => {
  const port = new Port();
  const mbuf = (at: number, length: number) => port.setWords(at, [0, 0, at + 0x100, length, 0, 0, length]);
  const download = (...queues: number[]) => {
    port.command(1, 3);
    for (const queue of queues) port.command(1, 0x13, 0x600 + queue, QUEUES + 16 * queue);
    port.startNpe(1);
  };
  for (const queue of [23, 26, 28]) port.configureQueue(queue);
  download(23, 24, 26, 28);
  expect(port.message(1, 0x1000_0200, 1)).toEqual([0x1000_0200, 1]);
  mbuf(0x4004, 0x600);
  mbuf(0x5004, 70);
  port.setBytes(0x5104, pattern(70));
  port.put(24, 0x4004);
  port.put(26, 0x3000_5004);
  port.receive(frameTo(OWN, 90));
  port.run(50);
  expect([port.frames, port.drain(28), port.drain(23)]).toEqual([[pattern(70)], [0x5004], [0x7000_4004]]);
  expect([port.words(0x4004, 7), port.bytes(0x4104, 90)]).toEqual([[0, 0, 0x4104, 90, 0, 0, 90], frameTo(OWN, 90)]);
  port.message(1, 0);
  port.receive(frameTo(OWN, 90));
  download(4);
  port.send(pattern(60));
  port.run(50);
  expect([port.frames[1], port.drops, port.warnings]).toEqual([pattern(60), ['receiver-off'], []]);
});

test('half duplex is warned of only when frames would have collided', () => {
  const port = new Port();
  port.write(TX_CONTROL, 0x1b);
  port.send(pattern(60));
  port.run(50);
  expect(port.warnings).toEqual([]);
  port.send(pattern(60));
  port.receive(frameTo(OWN, 60));
  port.run(50);
  expect(port.warnings).toEqual(['ethernet.half-duplex']);
});

describe('bad descriptors', () => {
  const at = descriptorAt(60);
  test.each([
    ['ends too soon', [0, (10 << 16) | 100, 0x4000]],
    ['loops through an empty buffer', [at, 100, 0x4000]],
    ['leads nowhere', [NOWHERE, (10 << 16) | 100, 0x4000]],
    ['has its data nowhere', [0, (100 << 16) | 100, NOWHERE]],
  ])('a chain that %s is handed back unsent, with a warning', (_name, words) => {
    const port = new Port();
    port.setWords(at, words);
    port.put(TRANSMIT, at);
    const good = port.send(pattern(60));
    port.run(100);
    expect([port.frames, port.drain(DONE)]).toEqual([[pattern(60)], [at | 1, good | 1]]);
    expect([port.warnings, port.drops]).toEqual([['npe.bad-descriptor'], ['bad-descriptor']]);
  });

  test('a chain that loops repeats its bytes to the length of the packet', () => {
    const port = new Port();
    port.setWords(at, [at, (3 << 16) | 60, 0x4000]);
    port.setBytes(0x4000, Buffer.from('abc'));
    port.put(TRANSMIT, at);
    port.run(100);
    expect(Buffer.from(port.frames[0]).toString()).toBe('abc'.repeat(20));
  });

  test('whatever the descriptors hold, the engine comes to rest in a state that can be restored', () => {
    const place = fc.oneof(
      fc.integer({ min: 0, max: 7 }).map(descriptorAt),
      fc.constantFrom(0, NOWHERE, 0xffff_ffe0, QUEUES + 16 * DONE, 0xc800_7000, MAC0),
    );
    const lengths = fc.tuple(fc.constantFrom(0, 1, 64, 0xffff), fc.constantFrom(0, 1, 200, 0xffff));
    const descriptors = fc.array(fc.tuple(place, lengths, place), { minLength: 8, maxLength: 8 });
    const property = fc.property(descriptors, fc.array(place, { maxLength: 4 }), (all, entries) => {
      const port = new Port();
      for (const [index, [next, [size, length], data]] of all.entries()) {
        port.setWords(descriptorAt(index), [next, (size << 16) | length, data]);
      }
      for (const entry of entries) {
        port.put(TRANSMIT, entry);
        port.put(FREE, entry);
        port.receive(frameTo(OWN, 300));
      }
      expect(port.machine.run({ instruction: Number.MAX_SAFE_INTEGER })).toBe('asleep');
      port.machine.sim.state.restore(port.machine.sim.state.save());
    });
    fc.assert(property, { seed: 6, numRuns: 40 });
  });
});

test('snapshots taken during DMA in both directions restore exactly', () => {
  const port = new Port();
  port.give(8, 256);
  for (const length of [700, 60, 500]) {
    port.send(pattern(length), [20, length - 20]);
    port.receive(frameTo(OWN, length));
  }
  const states = port.expectExactRestores(40, 2.7);
  expect(states.filter((state) => (state['npe-b.receiver'].stored as number) > 0).length).toBeGreaterThan(20);
  expect(
    states.filter((state) => (state['npe-b.transmitter'].fetched as Uint8Array).length > 0).length,
  ).toBeGreaterThan(20);
  expect([port.sent.length, port.collect().length]).toEqual([3, 3]);
});
