import fs, { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { index } from '../../src/index.js';
import { Recording } from '../../src/recording/recording.js';
import { Replayer } from '../../src/replay/replayer.js';
import { verify } from '../../src/replay/verify.js';
import { cliJson, expectRefusal, MAIN, runCli, startCli, startProgram } from '../support/cli.js';
import { inReadOnlyFolder } from '../support/read-only.js';
import { echoFlash, newPath, recordSession, startRecording, typed } from './recorded.js';

const KILLS = Number(process.env.IXREPLAY_KILLS ?? 5);
const flash = echoFlash();
/** The time limit ends a recorder that outlives a failed test run. */
const recordFlags = (path: string, time = '20s') => ['record', path, '--flash', flash, '--pace', 'max', '--for', time];

async function expectToVerify(path: string, reason: string) {
  const recording = Recording.open(path);
  expect(recording.end.reason).toBe(reason);
  expect((await verify(recording, { jobs: 1 })).difference).toBeUndefined();
  recording.close();
  return recording.end;
}

/** A copy of a recording that is being written. */
function asLeftByKill(path: string) {
  const left = newPath('left.ixr');
  for (const suffix of ['', '-wal']) copyFileSync(path + suffix, left + suffix);
  return left;
}

/** Commits and takes snapshots as fast as it can, so that a kill is likely to land inside a write. */
const BUSY_RECORDER = `
  import { readFileSync, writeSync } from 'node:fs';
  const [dist, flash, path] = process.argv.slice(1);
  const { IXDP425 } = await import(dist + 'boards/board.js');
  const { Machine } = await import(dist + 'boards/machine.js');
  const { Recorder } = await import(dist + 'recording/recorder.js');
  const plan = { flash: readFileSync(flash), loads: [], bigEndian: true };
  const machine = new Machine({ ...IXDP425, ramBytes: 8 << 20 }, plan);
  writeSync(1, 'starting\\n');
  const recorder = new Recorder(path, { machine, plan }, { snapshotWork: 200000, force: true });
  for (;;) {
    recorder.commit();
    writeSync(1, machine.cycle + '\\n');
    recorder.run({ cycle: machine.cycle + 100000 });
    recorder.input({ kind: 'serial', port: 'uart0', data: Uint8Array.of(97) });
  }`;

test(`after each of ${KILLS} kills, the file says that it was cut short and has every commit`, {
  timeout: 0,
}, async () => {
  const dist = new URL('../../dist/src/', import.meta.url).href;
  const path = newPath();
  let lastEnd: number | undefined;
  for (const [round, delay] of fc.sample(fc.nat(600), { seed: 3, numRuns: KILLS, unbiased: true }).entries()) {
    const recorder = startProgram(process.execPath, ['--input-type=module', '-e', BUSY_RECORDER, dist, flash, path]);
    onTestFinished(() => void recorder.child.kill('SIGKILL'));
    // Every other kill may fall while the file is being made, over the remains of the one before.
    await recorder.waitFor(round % 2 === 0 ? 'starting\n0\n' : 'starting\n');
    await sleep(round % 2 === 0 ? delay : delay / 3);
    const { stdout, signal } = await recorder.stop('SIGKILL');
    expect(signal).toBe('SIGKILL');
    const committed = stdout.split('\n').slice(1, -1).map(Number);
    const { cycle } = await expectToVerify(path, 'cut short');
    if (committed.length > 0) expect(cycle).toBeGreaterThanOrEqual(committed.at(-1));
    else expect([0, lastEnd]).toContain(cycle);
    lastEnd = cycle;
  }
});

test('`record` commits by itself, and what a kill leaves works with every command', async () => {
  const path = newPath();
  const recorder = startCli([...recordFlags(path, '120s'), '--pace', 'real']);
  onTestFinished(() => void recorder.child.kill('SIGKILL'));
  await recorder.waitFor('ready');
  recorder.child.stdin.write('typed');
  await recorder.waitFor('typed');
  const live = Recording.open(path);
  while (live.end.console < 'ready\r\ntyped'.length) {
    await sleep(50);
    live.refresh();
  }
  expect(live.end.reason).toBe('still recording');
  await recorder.stop('SIGKILL');
  live.close();
  expect(await cliJson(['info', path])).toMatchObject({ endReason: 'cut short', hash: null });
  expect((await runCli(['replay', path, '--to', 'text:typed'])).stdout).toBe('ready\r\ntyped');
  const small = newPath('small.ixr');
  await cliJson(['compact', path, '-o', small]);
  await expectToVerify(small, 'cut short');
});

test('a recording whose last commit was a snapshot says too that it was cut short', async () => {
  // With the clock stopped, only snapshots commit.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const { path, recorder } = startRecording();
  const live = Recording.open(path);
  while (live.snapshots.length < 3) {
    recorder.run({ cycle: recorder.machine.cycle + 1000 });
    live.refresh();
  }
  expect(live.end).toMatchObject({ cycle: live.snapshots.at(2).cycle, reason: 'still recording', hash: undefined });
  const left = asLeftByKill(path);
  recorder.finish('quit');
  const small = newPath('small.ixr');
  await cliJson(['compact', left, '-o', small]);
  for (const file of [left, small]) {
    expect(await cliJson(['info', file])).toMatchObject({ endReason: 'cut short', hash: null });
    expect((await runCli(['verify', file])).stdout).toMatch(/verified.*2 state checks.*cut short/s);
  }
});

test.skipIf(process.platform === 'win32')('a full disk gives one message, and loses only the last commit', async () => {
  const limited = (kilobytes: number, path: string) => {
    const script = `ulimit -f ${kilobytes}; exec "$@"`;
    return startProgram('bash', ['-c', script, 'bash', process.execPath, MAIN, ...recordFlags(path)], { input: '' })
      .ended;
  };
  const path = newPath();
  const { status, stderr } = await limited(500, path);
  expect(stderr.match(/^error.*/gm)).toEqual([`error: cannot write ${path}: the disk is full or failing`]);
  expect(status).toBe(2);
  expect((await expectToVerify(path, 'cut short')).instruction).toBeGreaterThan(0);

  const never = newPath();
  expectRefusal(await limited(50, never), 'the disk is full');
  expect(readdirSync(dirname(never))).toEqual([]);
});

test('a recording can be replayed and marked while it is written', () => {
  const { path, recorder } = startRecording();
  const reader = Recording.open(path);
  const replayer = new Replayer(reader);
  for (const text of ['one', ' two\n', 'three']) {
    recorder.run({ cycle: recorder.machine.cycle + 1e6 });
    recorder.input(typed(text));
    recorder.run({ cycle: recorder.machine.cycle + 15_000 });
    recorder.commit();
    reader.refresh();
    expect(replayer.run()).toBe('end');
    expect(replayer.machine.cycle).toBe(recorder.machine.cycle);
  }
  reader.addBookmark('seen', reader.end);
  recorder.finish('quit');
  reader.refresh();
  replayer.run();
  expect(reader.end).toMatchObject({ reason: 'quit', hash: replayer.hash() });
  expect(reader.bookmarks()).toHaveLength(1);
});

test.skipIf(process.platform === 'win32').for([
  ['finished', [''], 'script'],
  ['cut short', ['', '-wal', '-shm'], 'cut short'],
  ['cut short, with its log but no index to it', ['', '-wal'], 'cut short'],
  ['cut short, and copied without its log', [''], 'cut short'],
] as const)('a recording opens from a read-only folder: %s', async ([, suffixes, reason]) => {
  const live = reason === 'cut short' ? startRecording() : undefined;
  live?.recorder.run({ cycle: 300_000 });
  live?.recorder.commit();
  await inReadOnlyFolder(live?.path ?? recordSession(), suffixes, async (path) => {
    const end = await expectToVerify(path, reason);
    if (suffixes.length > 1) expect(end.cycle).toBeGreaterThanOrEqual(300_000);
    if (process.geteuid() === 0) return;
    expect(() => Recording.open(path).addBookmark('a', end)).toThrow(/^cannot write .*(read-only|denied)/);
  });
  live?.recorder.finish('quit');
});

test('a second writer is refused, even with --force, and the first is unharmed', async () => {
  const { path, recorder } = startRecording();
  recorder.run({ cycle: 1e6 });
  expectRefusal(await runCli([...recordFlags(path), '--force']), 'is being written by another ixreplay');
  expectRefusal(await runCli(['index', path]), 'is being written by another ixreplay');
  expect(() => startRecording({ path, force: true })).toThrow('is being written by another ixreplay');
  recorder.run({ cycle: 2e6 });
  recorder.finish('for');
  expect((await expectToVerify(path, 'for')).cycle).toBe(recorder.machine.cycle);
});

test('recorders that start together leave one whole recording', async () => {
  const path = newPath();
  const results = await Promise.all([1, 2, 3].map(() => runCli([...recordFlags(path, '20ms'), '--force'])));
  expect(results.some(({ status }) => status === 0)).toBe(true);
  for (const result of results) if (result.status !== 0) expectRefusal(result, 'another ixreplay');
  await expectToVerify(path, 'for');
});

test('an existing file is kept unless forced, and also when the new recording cannot be made', () => {
  const path = recordSession();
  const before = readFileSync(path);
  expect(() => startRecording({ path })).toThrow('already exists. Use --force');
  const symbols = Array.from({ length: 300 }, (_, index) => ({ name: `${index}.map`, symbols: [] }));
  expect(() => startRecording({ path, force: true, symbols })).toThrow('at most 256 files');
  expect(readFileSync(path).equals(before)).toBe(true);
  expect(readdirSync(dirname(path))).toEqual(['run.ixr']);
});

test.for([
  ['record', (path: string) => startRecording({ path, force: true })],
  ['index', index],
] as const)('a cut-short file has all its commits until the instant that %s replaces it', async ([, replace]) => {
  const live = startRecording();
  live.recorder.run({ cycle: 300_000 });
  live.recorder.commit();
  const path = asLeftByKill(live.path);
  live.recorder.finish('quit');

  const rename = vi.spyOn(fs, 'renameSync').mockImplementation(() => {
    throw new Error('stopped before the rename');
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    rename.mockRestore();
    syncBuiltinESMExports();
  });
  await expect(async () => replace(path)).rejects.toThrow('stopped before the rename');
  expect((await expectToVerify(path, 'cut short')).cycle).toBe(live.recorder.machine.cycle);
});
