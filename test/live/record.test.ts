import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { record } from '../../src/host/run/record.js';
import { boot, openReplay } from '../../src/index.js';
import { assemble } from '../support/assembler.js';
import { cliJson, expectRefusal, MAIN, runCli, startCli, startProgram } from '../support/cli.js';
import { elfOf, HALT, PUT_CHAR } from '../support/guest.js';
import { scratchFolder } from '../support/scratch.js';
import {
  differenceIn,
  elfFile,
  MONITOR,
  MONITOR_FLAGS,
  newRecordingPath,
  PROMPT,
  query,
  scratchFile,
  summaryOf,
} from './guests.js';

const CHATTER = `loop: mov r0, #'y'; ${PUT_CHAR}; b loop`;
const QUIET = { quiet: true, tell: () => {} };

describe('how a recording ends', () => {
  test('--until stops on the instruction that completes the text', async () => {
    const out = newRecordingPath();
    const { status, stdout } = await runCli(['record', out, ...MONITOR_FLAGS, '--until', 'monit']);
    expect(status).toBe(0);
    expect(stdout).toMatch(/monit$/);
    const replay = openReplay(out);
    await replay.seek('text:monit');
    expect([replay.cycle, replay.hash]).toEqual([summaryOf(out).cycles, summaryOf(out).hash]);
    replay.close();
  });

  test('in a log of both streams, the last message has a line of its own', async () => {
    const command = [process.execPath, MAIN, 'record', newRecordingPath(), ...MONITOR_FLAGS, '--until', 'monit'];
    const { stdout } = await startProgram('sh', ['-c', '"$@" 2>&1', 'sh', ...command], { input: '' }).ended;
    expect(stdout).toMatch(/monit\nRecorded .*\n$/);
  });

  test('--until reads escapes as a POS does', async () => {
    const options = { ...MONITOR, ...QUIET, script: scratchFile('steps.txt', ''), for: 1 };
    expect(await record(newRecordingPath(), { ...options, until: '\\r\\nmonitor>' })).toEqual({ endReason: 'until' });
  });

  test('--for gives status 1 only if a text was asked for, and --json prints nothing else', async () => {
    const out = newRecordingPath();
    const json = await cliJson(['record', out, ...MONITOR_FLAGS, '--for', '250ms']);
    const { instructions, cycles, hash, guestSeconds } = summaryOf(out);
    expect(json).toEqual({ instructions, cycles, hash, endReason: 'for' });
    expect(guestSeconds).toBeCloseTo(0.25, 5);
    const { status, stderr } = await runCli(['record', out, '--force', ...MONITOR_FLAGS, '--for=1s', '--until=never']);
    expect(status).toBe(1);
    expect(stderr).toContain('the console did not show "never" in 1s of guest time');
  });

  test('a reset restarts a guest from flash, unless --on-reset says stop', async () => {
    const script = scratchFile('steps.txt', `expect "${PROMPT}"\nsend "reset\\n"\nexpect "${PROMPT}" within 2s`);
    const [restarted, stopped] = [newRecordingPath(), newRecordingPath()];
    expect(await record(restarted, { ...MONITOR, ...QUIET, script })).toEqual({ endReason: 'script' });
    expect(await record(stopped, { ...MONITOR, ...QUIET, script, onReset: 'stop' })).toMatchObject({
      endReason: 'reset',
      failure: expect.stringContaining('line 3'),
    });
    for (const path of [restarted, stopped]) {
      expect(summaryOf(path).resets).toBe(1);
      expect(await differenceIn(path)).toBeUndefined();
    }
  });

  test('a reset stops a program that was started directly', async () => {
    const watchdog = `
      ldr r1, =0xc8005000
      ldr r0, =0x482e; str r0, [r1, #0x1c]
      mov r0, #100; str r0, [r1, #0x14]
      mov r0, #5; str r0, [r1, #0x18]
      b .`;
    const script = scratchFile('steps.txt', 'wait 1ms');
    const { endReason } = await record(newRecordingPath(), { ...QUIET, elf: elfFile(watchdog), script });
    expect(endReason).toBe('reset');
  });

  test('a busy guest still answers a signal, and the file is whole', async () => {
    const out = newRecordingPath();
    const cli = startCli(['record', out, '--elf', elfFile(CHATTER)]);
    await cli.waitFor('yyy');
    const { status, stdout } = await cli.stop('SIGINT');
    expect(status).toBe(0);
    expect(summaryOf(out)).toMatchObject({ endReason: 'sigint', consoleBytes: stdout.length });
    expect(readdirSync(dirname(out))).toEqual(['run.ixr']);
    expect(await differenceIn(out)).toBeUndefined();
  });

  test('when the reader of the console leaves, the recording ends quietly', async () => {
    const out = newRecordingPath();
    const cli = startCli(['record', out, '--elf', elfFile(CHATTER)]);
    await cli.waitFor('y');
    cli.child.stdout.destroy();
    expect(await cli.ended).toMatchObject({ status: 0, stderr: expect.stringMatching(/^Recorded .*\n$/) });
    expect(summaryOf(out).endReason).toBe('quit');
  });

  test('an internal error is named in the file, which replays, and attachments are closed', async () => {
    const out = newRecordingPath();
    const failInsideMachine = () => {
      throw new RangeError('a fault');
    };
    const faulty = { attach: (run) => run.machine.sim.pins.listen(failInsideMachine), close: vi.fn() };
    const script = scratchFile('steps.txt', 'wait 1s');
    await expect(record(out, { ...MONITOR, ...QUIET, script, attachments: [faulty] })).rejects.toThrow(RangeError);
    expect(summaryOf(out).endReason).toBe('error');
    expect(faulty.close).toHaveBeenCalledOnce();
    expect(await differenceIn(out)).toBeUndefined();
  });
});

describe('other flags', () => {
  test('--load takes a symbol, and the symbols are kept', async () => {
    const [out, data] = [newRecordingPath(), scratchFile('me@home.bin', Uint8Array.of(1, 2, 3, 4))];
    const symbols = [scratchFile('System.map', '00200000 D table\n')];
    const machine = await boot({ elf: elfFile(`_start: ${HALT}`), symbols, load: [`${data}@table+8`], record: out });
    expect(machine.word(0x200008)).toBe(0x01020304);
    await machine.close();
    expect(summaryOf(out).symbols.map(({ name }) => name)).toEqual(['guest.elf', 'System.map']);
  });

  test('--save-flash keeps what the guest programmed, in the order of --flash-swap', async () => {
    const original = Buffer.from(readFileSync(MONITOR.flash)).swap16();
    const [flash, saveFlash] = [scratchFile('dump.bin', original), join(scratchFolder(), 'saved.bin')];
    const program = `
      ldr r1, =0xc4000000; ldr r0, =0xbfff3c42; str r0, [r1]
      ldr r1, =0x50100000
      mov r0, #0x40; strh r0, [r1]
      ldr r0, =0x1234; strh r0, [r1]
      ${HALT}`;
    const machine = await boot({ elf: elfFile(program), flash, flashSwap: 16, saveFlash });
    await machine.wait('10ms');
    await machine.close();
    const expected = Buffer.alloc(16 << 20, 0xff);
    expected.set(original);
    expected.set([0x34, 0x12], 0x100000);
    expect(readFileSync(saveFlash).equals(expected)).toBe(true);
    expect(readFileSync(flash).equals(original)).toBe(true);
  });

  test('a warning goes to standard error, once', async () => {
    const infrared = `ldr r1, =0xc8000000; mov r0, #1; 1: str r0, [r1, #0x20]; b 1b`;
    const out = newRecordingPath();
    const { stderr } = await runCli(['record', out, '--elf', elfFile(infrared), '--for', '1ms']);
    expect(stderr.match(/^warning: .*\[uart\.coding\]$/gm)).toHaveLength(1);
    expect(query(out, 'SELECT name FROM warnings')).toEqual([{ name: 'uart.coding' }]);
  });
});

describe('bad input', () => {
  const elf = elfOf(assemble(HALT));
  const x86 = Uint8Array.from(elf);
  x86[19] = 3;

  /** Files that the cases name, in a new folder. */
  function folderOfFiles() {
    const folder = scratchFolder();
    const files = {
      empty: '',
      'short.elf': elf.subarray(0, 100),
      'x86.elf': x86,
      huge: 'x',
      'notes.txt': 'Some notes.',
    };
    for (const [name, contents] of Object.entries({ ...files, 'ok.elf': elf, 'old.ixr': 'precious' })) {
      scratchFile(name, contents, folder);
    }
    scratchFile('big.bin', Buffer.alloc(20 << 20, 0xea), folder);
    truncateSync(join(folder, 'huge'), 1 << 30);
    return folder;
  }
  const cwd = folderOfFiles();
  const before = readdirSync(cwd);

  test.each([
    ['new.ixr --kernel missing', 'cannot read missing: no such file'],
    ['new.ixr --flash empty', 'empty is empty'],
    ['new.ixr --elf short.elf', 'short.elf is cut short'],
    ['new.ixr --flash big.bin', /big.bin is 20 MB.*16 MB/],
    ['new.ixr --kernel huge', 'huge is 1 GB, but an image may be at most 256 MB'],
    ['new.ixr --elf x86.elf', /x86.elf .*ARM/],
    ['new.ixr --from notes.txt@start', 'notes.txt is not a recording'],
    ['new.ixr --elf ok.elf --untill x', "unknown option '--untill' (Did you mean --until?)"],
    ['new.ixr --elf ok.elf --for 5', /--for.*"5" is not a time/],
    ['new.ixr --elf ok.elf --serial uart1=file:log --serial uart0=tpc:1', /uart0=tpc:1: .* Did you mean tcp\?/],
    ['new.ixr --elf ok.elf --serial uart1=file:new.ixr', 'new.ixr is named for two outputs'],
    ['new.ixr --elf ok.elf --save-flash nowhere/flash.bin', 'cannot write nowhere/flash.bin: no such file or folder'],
    ['old.ixr --elf ok.elf', 'old.ixr already exists. Use --force'],
    ['old.ixr --force --elf ok.elf --script notes.txt', 'notes.txt, line 1'],
    ['ok.elf --force --elf ok.elf', 'ok.elf is an input of this command'],
  ])('record %s', async (line, message) => {
    expectRefusal(await runCli(['record', ...line.split(' ')], { cwd }), message);
    expect(readdirSync(cwd)).toEqual(before);
    expect(readFileSync(join(cwd, 'old.ixr'), 'utf8')).toBe('precious');
  });

  test('an unknown command suggests the nearest', async () => {
    expectRefusal(await runCli(['recrod']), "unknown command 'recrod' (Did you mean record?)");
  });
});
