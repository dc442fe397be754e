import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { HALT } from '../support/guest.js';
import { elfFile, MONITOR, newRecordingPath, PROMPT } from './guests.js';

const { boot, InputError, openReplay } = library;
const CIRCUIT = { vpi: 0, vci: 35 };
const TYPO = { timeout: '1s' };

async function recorded() {
  const record = newRecordingPath();
  const machine = await boot({ ...MONITOR, record });
  await machine.expect(PROMPT);
  await machine.close();
  return record;
}

async function expectRefusals(calls: readonly (() => unknown)[], message: string | RegExp) {
  for (const call of calls) {
    const refusal = (async () => call())();
    await expect(refusal, String(call)).rejects.toThrow(InputError);
    await expect(refusal, String(call)).rejects.toThrow(message);
  }
}

describe('an option that does not exist is refused', () => {
  test('by each step of a live machine, and no guest time passes', async () => {
    const machine = await boot({ elf: elfFile(HALT) });
    const [usb, hss, atm] = [machine.usb, machine.hss(0), machine.atm(0)];
    await expectRefusals(
      [
        () => machine.expect('x', TYPO),
        () => machine.send('x', TYPO),
        () => usb.attach(TYPO),
        () => usb.enumerate(TYPO),
        () => usb.control({ requestType: 0, request: 0, ...TYPO }),
        () => usb.control({ requestType: 0, request: 0 }, TYPO),
        () => usb.send(2, 'x', TYPO),
        () => usb.receive(1, 1, TYPO),
        () => hss.sendFrame('x', TYPO),
        () => hss.sendRaw('x', TYPO),
        () => hss.receiveFrame(TYPO),
        () => hss.receiveRaw(1, TYPO),
        () => hss.receiveTimeslot(0, 1, TYPO),
        () => atm.sendCell(CIRCUIT, 'x', TYPO),
        () => atm.receiveCell(TYPO),
        () => atm.receiveAal5(CIRCUIT, TYPO),
      ],
      'there is no option named timeout. The options are ',
    );
    expect(machine.cycle).toBe(0);
    await machine.close();
  });

  test('by each move and search of a replay', async () => {
    const replay = openReplay(await recorded());
    await expectRefusals(
      [
        () => replay.continue('forward', { breakpoint: 0, ...TYPO }),
        () => replay.continue('forward', { watch: 0, ...TYPO }),
        () => replay.continue('forward', { exception: 'irq', ...TYPO }),
        () => replay.whoWrote(0, TYPO),
        () => replay.writesTo(0, TYPO),
        () => replay.fork(TYPO),
      ],
      'there is no option named timeout.',
    );
    await expectRefusals([() => replay.fork({ from: 'other.ixr@0' })], 'there is no option named from.');
    replay.close();
  });
});

test('arguments of any wrong type give a clear error, never a TypeError', async () => {
  const path = await recorded();
  const replay = openReplay(path);
  const machine = await boot({ elf: elfFile(HALT), record: newRecordingPath() });
  const methodsOf = (target: object) => {
    const names = [];
    for (let at = Object.getPrototypeOf(target); at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      names.push(...Object.keys(Object.getOwnPropertyDescriptors(at)));
    }
    return names.filter((name) => typeof target[name] === 'function').map((name) => [target, name] as const);
  };
  const promised = readFileSync(join(import.meta.dirname, '../surface/promised/library.txt'), 'utf8');
  const calls = [
    ...[replay, machine, machine.usb, machine.hss(0), machine.atm(0)].flatMap(methodsOf),
    ...Object.keys(library).map((name) => [library, name] as const),
  ].filter(
    ([, name]) => new RegExp(`(?<!private) ${name}\\(`).test(promised) && !/^(constructor|close|tuneV8)$/.test(name),
  );
  expect(calls.length).toBeGreaterThan(60);

  const faults = [];
  for (const [target, name] of calls) {
    for (const wrong of [null, -1.5, true, '', [{}], () => {}]) {
      for (const args of [[wrong], [target === library ? path : 1, wrong], ['forward', wrong], [1, 1, wrong]]) {
        // These would run for minutes of guest time, or go on serving.
        if (typeof args[0] === 'string' && target === machine) continue;
        try {
          const result = await target[name](...args);
          await (result?.next && name === 'events' ? result.next().then(() => result.return()) : undefined);
          if (target === library) await result?.close?.();
        } catch (error) {
          if (!/^(Input|Expectation|Usb)Error$/.test(error.name)) faults.push(`${name}(${args.map(String)}): ${error}`);
        }
      }
    }
  }
  expect(faults).toEqual([]);
  await machine.close();
  replay.close();
});

test('a replay that has been closed says so', async () => {
  const replay = openReplay(await recorded());
  await replay.seek('end');
  const searching = replay.continue('backward', { watch: 0x7000000 });
  replay.close();
  const outcome = await searching.then(({ reason }) => reason, String);
  expect(outcome).toMatch(/^interrupted$|has been closed/);
  await expectRefusals(
    [
      () => replay.step('backward'),
      () => replay.seek(0),
      () => replay.bookmark('late'),
      () => replay.verify(),
      () => replay.backtrace(),
      () => replay.whoWrote(0),
      () => replay.output(),
    ],
    /^the recording .* has been closed\.$/,
  );
  replay.close();
});

test('an interrupted search gives no answer, and leaves the cursor where it was', async () => {
  const replay = openReplay(await recorded());
  await replay.seek('end');
  const { hash } = replay;
  for (const search of [
    () => replay.backtrace(),
    () => replay.whoWrote('sp'),
    () => replay.writesTo('sp'),
    () => replay.verify(),
  ]) {
    const searching = search();
    replay.interrupt();
    await expect(searching, String(search)).rejects.toMatchObject({ name: 'AbortError' });
    expect(replay.hash).toBe(hash);
  }
  expect((await replay.backtrace()).length).toBeGreaterThan(0);
  replay.close();
});

test('each command that replays rejects once its signal is aborted', async () => {
  const path = await recorded();
  const signal = AbortSignal.abort();
  const output = newRecordingPath();
  for (const call of [
    () => library.verify(path, { signal }),
    () => library.state(path, { at: 'end-1', signal }),
    () => library.check(path, { signal }),
    () => library.whoWrote(path, 'sp', { signal }),
    () => library.profile(path, { signal }),
    () => library.diff(path, path, { signal }),
    () => library.index(path, { output, signal }),
    () => library.exportEvents(path, { output: `${output}.csv`, signal }),
    () => library.events(path, { signal }).next(),
  ]) {
    await expect.soft(call(), String(call)).rejects.toMatchObject({ name: 'AbortError' });
  }
});
