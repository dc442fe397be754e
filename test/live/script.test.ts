import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { record } from '../../src/host/run/record.js';
import { Script } from '../../src/host/script/script.js';
import { InputError } from '../../src/index.js';
import { expectRefusal, runCli } from '../support/cli.js';
import { Guest, HALT } from '../support/guest.js';
import {
  differenceIn,
  elfFile,
  MONITOR,
  MONITOR_FLAGS,
  newRecordingPath,
  query,
  scratchFile,
  summaryOf,
} from './guests.js';

const SCRIPT = `# Flash the light, née LED.
expect "monitor> " within 1s
send "led on\\n"   # the text may hold a # too
expect "monitor> "
bookmark lit

gpio 5 low
wait 20ms
send "é#\\x03"
`;

async function recordScript(script: string | Uint8Array, options = {}) {
  const out = newRecordingPath();
  const result = await record(out, {
    ...MONITOR,
    script: scratchFile('steps.txt', script),
    quiet: true,
    tell: () => {},
    ...options,
  });
  return { out, ...result, summary: summaryOf(out) };
}

const { machine } = new Guest(HALT);
const parse = (text: string) => new Script({ name: 'steps.txt', bytes: Buffer.from(text) }, machine);

describe('steps', () => {
  test('each gives its input, at the guest time that the script says', async () => {
    const more = `break\ncts deassert on uart1\nlink eth0 down\nwait 1 ms\nsend '\\e\\0\\xFF\\\\\\'"' on uart1`;
    const { out, endReason, summary } = await recordScript(SCRIPT + more);
    const inputs = query(out, 'SELECT kind, port, hex(data) AS data, cycle FROM inputs ORDER BY id');
    expect(inputs.map(({ kind, port, data }) => `${kind} ${port} ${data}`)).toEqual([
      'serial uart0 6C6564206F6E0A',
      'gpio 5 00',
      'serial uart0 C3A92303',
      'break uart0 01',
      'modem uart1 00',
      'link eth0 00',
      'serial uart1 1B00FF5C2722',
    ]);
    expect((inputs[2].cycle - inputs[1].cycle) / 533_333_328).toBeCloseTo(0.02, 5);
    expect(summary.bookmarks.map(({ name }) => name)).toEqual(['lit']);
    expect(summary.bookmarks[0].cycle).toBeLessThan(inputs[1].cycle);
    expect(endReason).toBe('script');
    expect(await differenceIn(out)).toBeUndefined();
  });

  test('a script gives the same run on either engine and at either pace', async () => {
    const { summary } = await recordScript(SCRIPT);
    expect(summary.hash).toMatch(/^[\da-f]{16,}$/);
    for (const options of [{ engine: 'interpreter' }, { pace: 'real' }]) {
      expect((await recordScript(SCRIPT, options)).summary.hash).toBe(summary.hash);
    }
  });

  test('expect finds text that came during a wait, but never the same text twice', async () => {
    const { failure, endReason } = await recordScript('wait 100ms\nexpect "monitor> "\nexpect "monitor> " within 5ms');
    expect(failure).toMatch(/steps.txt, line 3: uart0 did not show "monitor> " within 5ms .* Nothing new came/);
    expect(endReason).toBe('expect-failed');
  });

  test('--for and --until outlast the script, and cut it short', async () => {
    const longer = await recordScript('send "uptime\\n"', { for: 0.5 });
    expect([longer.endReason, longer.failure]).toEqual(['for', undefined]);
    expect(longer.summary.guestSeconds).toBeCloseTo(0.5, 5);
    const found = await recordScript('expect "never"', { until: 'monitor> ' });
    expect([found.endReason, found.failure]).toEqual(['until', undefined]);
    const unmet = await recordScript('wait 1s\nexpect "never"', { for: 0.1 });
    expect(unmet.failure).toMatch(/line 2: .* before the run ended \(for\)/);
  });

  test('send gives up on a guest that reads nothing', async () => {
    const deaf = { flash: undefined, symbols: [], elf: elfFile(HALT) };
    const { failure } = await recordScript(`send "${'x'.repeat(10_000)}"`, deaf);
    expect(failure).toMatch(/line 1: the guest read nothing from uart0 within 300s/);
  });

  test('a text that never comes is status 1, and the recording is kept', async () => {
    const [out, script] = [newRecordingPath(), scratchFile('steps.txt', 'expect "login:" within 200ms')];
    const { status, stderr } = await runCli(['record', out, ...MONITOR_FLAGS, '--script', script]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/line 1: uart0 did not show "login:" within 200ms .*monitor> "/);
    expect(await differenceIn(out)).toBeUndefined();
  });
});

describe('a script as people save it', () => {
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const crlf = SCRIPT.replaceAll('\n', '\r\n');
  const FORMS = {
    'a byte order mark': `\ufeff${SCRIPT}`,
    CRLF: crlf,
    CR: SCRIPT.replaceAll('\n', '\r'),
    'UTF-16LE': utf16(`\ufeff${crlf}`),
    'UTF-16BE': utf16(`\ufeff${crlf}`).swap16(),
    'UTF-16 with no mark': utf16(SCRIPT),
    'Windows-1252': Buffer.from(SCRIPT, 'latin1'),
    'blank lines, tabs and no last line end': `\n \t\n${SCRIPT.replaceAll('\n', ' \t\n\n\t').trimEnd()}`,
    'upper case': SCRIPT.replace(/^\w+|within 1s|low|20ms/gm, (word) => word.toUpperCase()),
    'curly quotes': SCRIPT.replace(/"(.*?)"/g, '“$1”'),
    'no-break spaces': SCRIPT.replace(/^(\w+) /gm, '$1\u00a0'),
  };

  test('every form gives the same run', async () => {
    const { hash } = (await recordScript(SCRIPT)).summary;
    for (const [form, bytes] of Object.entries(FORMS))
      expect((await recordScript(bytes)).summary.hash, form).toBe(hash);
  });
});

describe('a wrong script', () => {
  test.each([
    ['expcet "x"', '"expcet" is not a step. Did you mean expect?'],
    ['constructor', '"constructor" is not a step. Use one of: expect, send'],
    ['expect x', 'expected text in quotes, but found "x"'],
    ['expect ""', 'the text to expect is empty'],
    ['expect "x" within', 'expected a time'],
    ['expect "x" whithin 5s', 'expected the end of the line, but found "whithin 5s"'],
    ['send "x', 'the text has no closing "'],
    ['send "x\\', 'the text has no closing "'],
    ['send "\\q"', '\\q is not an escape'],
    ['send "\\x4"', '\\x needs two hexadecimal digits'],
    ['send "x" on uart2', '"uart2" is not a UART'],
    ['wait 5', '"5" is not a time'],
    ['wait -5s', '"-5s" is not a time'],
    ['wait 9999999h', '9999999h is longer than the limit'],
    ['gpio 16 low', '"16" is not a GPIO pin. Use one of: 0, 1'],
    ['gpio 5 lwo', '"lwo" is not a level. Did you mean low?'],
    ['link pci0 up', '"pci0" is not a network port'],
    ['bookmark end', 'a bookmark cannot be named end'],
  ])('%s', (line, cause) => {
    expect(() => parse(`wait 1ms\r\n\r\n# note\r\n${line}`)).toThrow(`steps.txt, line 4: ${cause}`);
  });

  test('is refused before anything runs', async () => {
    const [out, script] = [newRecordingPath(), scratchFile('steps.txt', `${SCRIPT}wiat 1s`)];
    const result = await runCli(['record', out, ...MONITOR_FLAGS, '--script', script]);
    expectRefusal(result, 'steps.txt, line 10: "wiat" is not a step. Did you mean wait?');
    expect(existsSync(out)).toBe(false);
  });

  test('any text is either a script or gets one short line', () => {
    const words =
      'expect send wait gpio break cts link frame pci bookmark within on uart1 eth0 low 5 1.5s " \\ # “ \\x';
    const piece = fc.oneof(fc.constantFrom(...words.split(' ')), fc.string({ unit: 'grapheme', maxLength: 200 }));
    const line = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(' '));
    const property = fc.property(line, (text) => {
      try {
        parse(text);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        expect((error as Error).message).toMatch(/^steps\.txt.{1,400}$/u);
      }
    });
    fc.assert(property, { seed: 425, numRuns: 3000 });
  });
});
