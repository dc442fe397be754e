import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { registerWrite } from '../../src/boards/debug-inputs.js';
import { Recorder } from '../../src/recording/recorder.js';
import { Recording } from '../../src/recording/recording.js';
import { Snapshotter } from '../../src/recording/snapshot.js';
import { checksumOf } from '../../src/recording/table.js';
import { forkAt } from '../../src/replay/fork.js';
import { Replayer } from '../../src/replay/replayer.js';
import { verify } from '../../src/replay/verify.js';
import { altered, newPath, recordSession, startRecording, typed } from '../recording/recorded.js';
import { ENGINES } from '../support/guest.js';

const session = recordSession();
const recording = Recording.open(session);
const { end } = recording;

test.for(ENGINES)('a timer storm with input at random times replays exactly, in any slices: %s', (engine) => {
  const inputs = fc.array(fc.tuple(fc.nat(200_000), fc.stringMatching(/^[a-z]{1,9}$/)), {
    minLength: 10,
    maxLength: 20,
  });
  const slices = fc.array(fc.integer({ min: 1, max: 20_000 }), { minLength: 5 });
  const property = fc.property(inputs, slices, (steps, lengths) => {
    const { path, recorder, guest } = startRecording();
    for (const [wait, text] of steps) {
      recorder.run({ cycle: guest.machine.cycle + wait });
      recorder.input(typed(text));
    }
    recorder.finish('script');
    const replayer = new Replayer(Recording.open(path), { engine });
    for (let turn = 0; !replayer.atEnd; turn++) {
      const key = turn % 2 ? 'cycle' : 'instruction';
      replayer.run({ [key]: replayer.moment[key] + lengths[turn % lengths.length] + (turn % 9 === 0 ? 10_000 : 0) });
    }
    expect(replayer.hash()).toBe(Snapshotter.of(guest.machine).hashes().hash);
  });
  fc.assert(property, { seed: 7, numRuns: 3 });
});

test('a seek in either direction, by stored snapshots or those in memory, lands where a plain run does', async () => {
  const plain = new Replayer(recording, { engine: 'interpreter' });
  const stops = fc
    .sample(fc.nat(end.instruction), { seed: 8, numRuns: 12, unbiased: true })
    .concat([...recording.inputs, ...recording.snapshots].map(({ instruction }) => instruction))
    .sort((a, b) => a - b)
    .map((instruction) => {
      expect(plain.run({ instruction })).toBe('instruction');
      return { instruction, mark: plain.mark, hash: plain.hash(), snapshot: plain.capture() };
    });
  const replayer = new Replayer(recording);
  const property = fc.asyncProperty(fc.nat(stops.length - 1), fc.nat(3), async (index, how) => {
    const { instruction, mark, hash } = stops[index];
    if (how === 0) replayer.restore(stops[Math.max(0, index - 1)].snapshot);
    await replayer.seek(how === 1 ? { cycle: mark.cycle } : { instruction });
    expect({ mark: replayer.mark, hash: replayer.hash() }).toEqual({ mark, hash });
  });
  await fc.assert(property, { seed: 9, numRuns: 50 });
});

test('instruction N is after the idle time and the inputs at N', async () => {
  const { path, recorder, guest } = startRecording();
  recorder.run({ cycle: 2e6 });
  while (!guest.machine.idle) recorder.run({ cycle: guest.machine.cycle + 1 });
  const { instruction, cycle } = guest.machine;
  recorder.input(registerWrite('r11', 1));
  recorder.run({ instruction });
  const awake = guest.machine.cycle;
  recorder.input(registerWrite('r11', 2));
  recorder.run({ cycle: 3e6 });
  recorder.finish('for');
  const replayer = new Replayer(Recording.open(path));
  const seen = () => [replayer.machine.cycle, replayer.machine.idle, replayer.machine.inspector.register(11)];
  await replayer.seek({ cycle });
  expect(seen()).toEqual([cycle, true, 1]);
  await replayer.seek({ instruction });
  expect(seen()).toEqual([awake, false, 2]);
  expect(awake).toBeGreaterThan(cycle);
});

test('it never passes the end', async () => {
  const replayer = new Replayer(recording);
  expect([await replayer.seek({ instruction: 1e12 }), replayer.run({ cycle: 1e15 }), replayer.run()]).toEqual([
    'end',
    'end',
    'end',
  ]);
  expect([replayer.machine.cycle, replayer.hash()]).toEqual([end.cycle, end.hash]);
});

test('it passes on traps and requests, pauses, and can be aborted, all without changing the run', async () => {
  const replayer = new Replayer(recording);
  const { machine } = replayer;
  expect(replayer.run({}, 0)).toBe('paused');
  await replayer.seek({ cycle: 0 });
  replayer.onInput = () => replayer.requestStop();
  expect([replayer.run(), replayer.mark.inputs]).toEqual(['requested', 2]);
  replayer.onInput = undefined;
  replayer.onInterrupt = () => machine.requestStop();
  expect(replayer.run()).toBe('requested');
  replayer.onInterrupt = undefined;
  const first = machine.instruction;
  const stopsBefore = () => machine.inspector.pc === 0x18 && machine.instruction > first;
  machine.core.setDebugTrap({ coversLine: (line) => line === 0, coversPage: () => false, stopsBefore });
  expect([replayer.run(), machine.inspector.pc]).toEqual(['trap', 0x18]);
  machine.core.setDebugTrap(undefined);
  await expect(replayer.runLong({}, { signal: AbortSignal.abort() })).rejects.toThrow('aborted');
  expect([await replayer.runLong(), replayer.hash()]).toEqual(['end', end.hash]);
});

describe('the first difference is reported, with its position and component', () => {
  const input = recording.inputs.at(2);
  const interrupt = recording.interrupts.at(20);
  const differenceAfter = async (change: Parameters<typeof altered>[1]) =>
    (await verify(Recording.open(altered(session, change)), { jobs: 1 })).difference;
  /** A change that comes with a matching checksum, so that only its effects can give it away. */
  const forged = (change: object) =>
    differenceAfter((sqlite) => {
      const row = { ...input, ...change };
      const values = Object.keys(row).map((name) => `@${name}`);
      sqlite.prepare(`REPLACE INTO inputs VALUES (${values})`).run({ ...row, checksum: checksumOf('inputs', row) });
    });

  test.for(["data = x'41'", "port = 'uart1'", 'cycle = cycle + 1', 'instruction = instruction - 1'])(
    'a changed input: %s',
    async (change) => {
      const difference = await differenceAfter(`UPDATE inputs SET ${change} WHERE id = 2`);
      expect(difference).toMatchObject({ components: ['inputs'], detail: expect.stringContaining('input 2 does not') });
      expect(Math.abs(difference.instruction - input.instruction)).toBeLessThanOrEqual(1);
    },
  );

  test('a forged input, by the first byte that is echoed', async () => {
    const echoed = recording.console.find(Buffer.from('hello\r\na'));
    const data = Buffer.from(input.data).fill('b', 0, 1);
    expect(await forged({ data })).toMatchObject({ ...echoed, components: ['console'] });
  });

  test('a forged input that the guest never notices, by the next hashes', async () => {
    const { path, recorder } = startRecording();
    recorder.run({ cycle: 2e6 });
    recorder.input(registerWrite('r11', 1));
    recorder.run({ cycle: 4e6 });
    recorder.finish('for');
    const row = { ...Recording.open(path).inputs.at(0), data: registerWrite('r11', 2).data };
    const update = 'UPDATE inputs SET data = ?, checksum = ?';
    const changed = Recording.open(
      altered(path, (sqlite) => sqlite.prepare(update).run(row.data, checksumOf('inputs', row))),
    );
    const { cycle } = [...changed.snapshots].find(({ inputs }) => inputs === 1);
    expect((await verify(changed, { jobs: 1 })).difference).toMatchObject({ cycle, components: ['core.registers'] });
  });

  test('a forged input that the machine refuses', async () => {
    expect(await forged({ port: 'uart7' })).toMatchObject({ cycle: input.cycle, components: ['inputs'] });
  });

  test.for([
    ['sources = 1', 0],
    ["kind = 'fiq'", 0],
    ['cycle = cycle + 3', 0],
    ['cycle = cycle - 3', -3],
  ])('a changed interrupt: %s', async ([change, shift]) => {
    const difference = await differenceAfter(`UPDATE interrupts SET ${change} WHERE id = 20`);
    expect(difference).toMatchObject({ cycle: interrupt.cycle + shift, components: ['interrupts'] });
  });

  test('a changed hash', async () => {
    const difference = await differenceAfter(`UPDATE snapshots SET hash = '${'0'.repeat(32)}' WHERE id = 2`);
    expect(difference).toMatchObject({ cycle: recording.snapshots.at(2).cycle, components: ['snapshots'] });
  });

  test.for([undefined, 1, 2])('in a recording of one stretch too, with jobs: %s', async (jobs) => {
    const short = recordSession({ snapshotWork: Infinity });
    const changed = Recording.open(altered(short, 'UPDATE interrupts SET sources = 1 WHERE id = 20'));
    expect(changed.snapshots.length).toBe(2);
    expect((await verify(changed, { jobs })).difference).toMatchObject({ components: ['interrupts'] });
  });

  test('and again at each run, until a seek goes back', async () => {
    const replayer = new Replayer(Recording.open(altered(session, 'UPDATE interrupts SET sources = 1 WHERE id = 20')));
    for (const _ of [1, 2]) expect(() => replayer.run()).toThrow(`diverges at instruction ${interrupt.instruction} `);
    expect(await replayer.seek({ instruction: interrupt.instruction - 1 })).toBe('instruction');
  });
});

describe('a fork', () => {
  const [bookmark] = recording.bookmarks();
  const nextInput = recording.inputs.at(2);

  async function fork(parent: Recording, position: string, text?: string) {
    const path = newPath('fork.ixr');
    const recorder = new Recorder(path, await forkAt(parent, position), { snapshotWork: 20_000 });
    if (text) recorder.input(typed(text));
    recorder.run({ cycle: nextInput.cycle - 1000 });
    recorder.finish('for');
    const forked = Recording.open(path);
    expect((await verify(forked, { jobs: 1 })).difference).toBeUndefined();
    return forked;
  }

  async function parentHashAt(cycle: number) {
    const replayer = new Replayer(recording);
    await replayer.seek({ cycle });
    return replayer.hash();
  }

  test('with no new input matches its parent, and so does a fork of the fork', async () => {
    const first = await fork(recording, 'greeted');
    expect(first).toMatchObject({
      parent: 'run.ixr',
      start: { instruction: bookmark.instruction, cycle: bookmark.cycle },
    });
    expect(first.end.hash).toBe(await parentHashAt(first.end.cycle));
    expect((await fork(first, 'end-100')).end.hash).toBe(first.end.hash);
  });

  test('with other input differs, and has only its own console', async () => {
    const other = await fork(recording, 'greeted', 'xy');
    expect(other.end.hash).not.toBe(await parentHashAt(other.end.cycle));
    expect([...other.console].map(({ data }) => Buffer.from(data).toString())).toEqual(['xy']);
  });
});

test.for(['instruction', 'cycle'] as const)('progress towards a target is out of the way there: %s', async (unit) => {
  const totals = new Set<number>();
  const target = Math.floor(end[unit] / 2);
  // Every look at the clock ends a turn.
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const onProgress = (_: number, total: number) => totals.add(total);
  await new Replayer(recording).runLong({ [unit]: target }, { onProgress }).finally(() => clock.mockRestore());
  expect([...totals]).toEqual([target]);
});
