import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import type { EventRecord } from '../../src/analysis/describe.js';
import type { EventOptions } from '../../src/analysis/events.js';
import { parseSearch } from '../../src/analysis/filter.js';
import { Tracer } from '../../src/analysis/tracer.js';
import { Recording } from '../../src/recording/recording.js';
import { Replayer } from '../../src/replay/replayer.js';
import { hex } from '../../src/sim/bits.js';
import type { Guest } from '../support/guest.js';
import { stockBoot } from '../support/linux.js';
import { describeNeeding } from '../support/needs.js';
import {
  BUCKET,
  BUFFER,
  eventsAsCounted,
  eventsOf,
  expectSameEvents,
  firmwareSession,
  recordFor,
  SWEEPS,
  UNCACHED,
} from './sample-run.js';

let recording: Recording;
let guest: Guest;
let all: EventRecord[];

const events = (options?: EventOptions) => eventsOf(recording.path, options);

beforeAll(async () => {
  const run = recordFor(2_000_000, SWEEPS);
  guest = run.guest;
  recording = Recording.open(run.path);
  all = await events();
});

test('for any window, the stored counts are the number of regenerated events', async () => {
  expect(recording.snapshots.length).toBeGreaterThan(2);
  const buckets = Math.floor(recording.end.cycle / BUCKET);
  const bucket = fc.integer({ min: 0, max: buckets });
  const property = fc.asyncProperty(bucket, bucket, async (a, b) => {
    await eventsAsCounted(recording, Math.min(a, b), Math.abs(a - b));
  });
  await fc.assert(property, { seed: 4, numRuns: 8, examples: [[0, buckets]] });
});

test('a window cut at any cycle, even that of a snapshot or an event, has its share of the whole', async () => {
  const snapshot = recording.snapshots.at(1)?.cycle ?? 0;
  const edge = fc.nat(all.length - 1).map((index) => all[index].cycle);
  const property = fc.asyncProperty(edge, fc.nat(3000), async (from, length) => {
    const expected = all.filter(({ cycle }) => cycle >= from && cycle < from + length);
    expect(await events({ from: `cycle:${from}`, to: `cycle:${from + length}` })).toEqual(expected);
  });
  await fc.assert(property, {
    seed: 5,
    numRuns: 10,
    examples: [
      [snapshot, 500],
      [0, 500],
    ],
  });
});

test('the two engines give the same events', async () => {
  expect(all.length).toBeGreaterThan(50_000);
  expectSameEvents(await events({ engine: 'interpreter' }), all);
});

test('tracing leaves the hash unchanged', async () => {
  const replayer = new Replayer(recording);
  let seen = 0;
  for await (const _ of new Tracer(replayer).trace({ from: 0, to: Infinity }, { event: () => seen++ }));
  expect(seen).toBe(all.length);
  expect(replayer.hash()).toBe(recording.end.hash);
});

test('a transaction names its master, target, data and cause', async () => {
  const [store] = await events({ kinds: ['bus.write'], addresses: [`phys:${UNCACHED + 1}`] });
  expect(store).toMatchObject({ source: 'core', target: 'sdram', address: '0x10300001', size: 1, data: '0x06' });
  expect(store).toMatchObject({ pc: hex(guest.addressOf('report') + 4), symbol: 'report+0x4' });
  expect(store.cycle <= store.request && store.request <= store.grant && store.grant < store.end).toBe(true);
  const replayer = new Replayer(recording);
  await replayer.seek({ instruction: store.instruction });
  expect(hex(replayer.machine.inspector.pc)).toBe(store.pc);
});

test('a window between instructions holds what those instructions caused', async () => {
  const store = all.find(({ symbol, kind }) => symbol === 'report+0x4' && kind === 'bus.write');
  const found = await events({ from: store.instruction, to: store.instruction + 1, kinds: ['bus.write'] });
  expect(found).toEqual([store]);
});

test('on the built-in firmware, with its inputs and interrupts, both engines give the stored counts', async () => {
  const session = Recording.open(await firmwareSession());
  const length = Math.floor(session.end.cycle / BUCKET) + 1;
  const compiled = await eventsAsCounted(session, 0, length, 'jit');
  expectSameEvents(await eventsAsCounted(session, 0, length, 'interpreter'), compiled);
  expect(compiled.find(({ kind }) => kind === 'input.gpio')).toMatchObject({ cycle: 0, source: '5', bytes: '00' });
  expect(compiled.find(({ kind }) => kind === 'input.serial')?.bytes).toBe(Buffer.from('led on\n').toString('hex'));
  expect(compiled.filter(({ kind }) => kind === 'irq.taken').length).toBe(session.interrupts.length);
});

describeNeeding(['linux'], 'on the Linux boot', () => {
  test('both engines give the stored counts after each snapshot', async () => {
    const boot = Recording.open((await stockBoot()).path);
    for (const { cycle } of [...boot.snapshots].slice(0, -1)) {
      const first = Math.ceil(cycle / BUCKET) + 1;
      const compiled = await eventsAsCounted(boot, first, 24, 'jit');
      expectSameEvents(await eventsAsCounted(boot, first, 24, 'interpreter'), compiled);
    }
  });

  test('a virtual address finds the bus transactions at its physical one', async () => {
    const { path, snapshots } = Recording.open((await stockBoot()).path);
    const from = { cycle: (snapshots.at(snapshots.length - 2)?.cycle ?? 0) + BUCKET };
    const window = { from, to: { cycle: from.cycle + 100 * BUCKET } };
    const [fill] = await eventsOf(path, { ...window, kinds: ['dcache.fill'] });
    const [read] = await eventsOf(path, { ...window, kinds: ['bus.read'], addresses: [String(fill.address)] });
    expect(fill.address).not.toBe(fill.physical);
    expect(read).toMatchObject({ address: fill.physical, instruction: fill.instruction });
  });
});

describe('filters', () => {
  const sweepOf = (event: EventRecord) => event.symbol?.startsWith('sweep');
  test.each([
    ['kind:dcache.w,itlb', (event: EventRecord) => event.kind === 'dcache.writeback' || event.kind.startsWith('itlb')],
    ['master:SDRAM fn:report', (event: EventRecord) => event.source === 'sdram' && event.symbol?.startsWith('report')],
    [
      `kind:dcache.fill addr:${BUFFER + 40}..${BUFFER + 64}`,
      (event: EventRecord) =>
        event.kind === 'dcache.fill' && [BUFFER + 32, BUFFER + 64].includes(Number(event.address)),
    ],
    [
      'kind:bus.write addr:counter',
      (event: EventRecord) => event.kind === 'bus.write' && Number(event.address) === guest.addressOf('counter'),
    ],
    ['kind:dcache clean', (event: EventRecord) => event.operation === 'clean line'],
    ['SWEEP evict', (event: EventRecord) => sweepOf(event) && event.kind.endsWith('evict')],
    ['kind:cpu.exception fn:0x00000xxx', (event: EventRecord) => event.kind === 'cpu.exception'],
  ])('%s', async (search, passes) => {
    const expected = all.filter(passes);
    expect(expected.length).toBeGreaterThan(0);
    expect(await events(parseSearch(search))).toEqual(expected);
  });

  test.each([
    [{ kinds: ['dcach.fill'] }, 'no event has the kind "dcach.fill". Did you mean dcache.fill?'],
    [{ kinds: ['bus.busy'] }, 'no event has the kind'],
    [{ sources: ['cor'] }, 'Did you mean core?'],
    [{ addresses: ['swep'] }, 'Did you mean sweep?'],
    [{ addresses: ['8..4'] }, 'ends before it begins'],
    [{ from: '2ms', to: '1ms' }, 'before it begins'],
  ])('%j is refused', async (options, message) => {
    await expect(events(options)).rejects.toThrow(message);
  });
});
