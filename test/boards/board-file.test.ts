import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { BUILT_IN_BOARDS, IXDP425, NSLU2 } from '../../src/boards/board.js';
import { boardChangesSchema } from '../../src/boards/board-changes.js';
import { parseBoard } from '../../src/boards/board-schema.js';
import { Machine } from '../../src/boards/machine.js';
import { loadBoard, readBoardFile } from '../../src/host/board-file.js';
import { InputError } from '../../src/text/errors.js';
import { assemble } from '../support/assembler.js';
import { cliJson, expectRefusal, runCli } from '../support/cli.js';
import { elfOf, HALT, print } from '../support/guest.js';
import { scratchFolder } from '../support/scratch.js';

const fromRoot = (path: string) => readFileSync(join(import.meta.dirname, '../..', path), 'utf8');
const read = (text: string | Uint8Array) => readBoardFile({ name: 'my.json', bytes: Buffer.from(text) });
const EXAMPLE = /```jsonc\n(.*?)```/s.exec(fromRoot('docs/boards.md'))?.[1] as string;

describe('a board file', () => {
  test('changes only what it names', () => {
    expect(read('{}')).toEqual({ ...IXDP425, name: 'my' });
    expect(read('{ "base": "nslu2", "ram": "64M", "straps": { "user": 3 }, "timing": { "flashEraseUs": 5 } }')).toEqual(
      {
        ...NSLU2,
        name: 'my',
        ramBytes: 64 << 20,
        straps: { ...NSLU2.straps, user: 3 },
        timing: { ...NSLU2.timing, flashEraseUs: 5 },
      },
    );
  });

  test("such as the manual's example gives a whole board that can be built", () => {
    const board = parseBoard(JSON.parse(JSON.stringify(read(EXAMPLE))));
    expect(board).toMatchObject({ chip: 'ixp422', mhz: 266, cpuId: 0x690541f1, fuses: 0x9e0, console: 'uart1' });
    expect(board.expansionBus[0]).toEqual({ part: 'flash', chipSelect: 0, size: 8 << 20, width: 16 });
    const { memories } = new Machine(board, { loads: [], bigEndian: true }).sim;
    expect(memories.map(({ name }) => name)).toEqual(expect.arrayContaining(['flash0', 'sram1', 'hpi4']));
  });

  test.each([
    ['a BOM', `\ufeff${EXAMPLE}`],
    ['CRLF and blank lines', `\r\n${EXAMPLE.replaceAll('\n', '\r\n\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${EXAMPLE}`, 'utf16le')],
    ['big-endian UTF-16 with no BOM', Buffer.from(EXAMPLE, 'utf16le').swap16()],
    [
      'upper-case keys and choices',
      EXAMPLE.replace(/"\w+":|"(flash|ixp422|uart1|motorola|hpi-8)"/g, (word) => word.toUpperCase()),
    ],
    ['numbers as text', EXAMPLE.replace(/(user|chipSelect|width)": (\d+)/g, '$1": "$2"')],
    ['a time with an offset', EXAMPLE.replace('T12:00:00Z', 'T17:30:00+05:30')],
    ['a time with no zone', EXAMPLE.replace('T12:00:00Z', ' 12:00')],
    ['a lower-case size', EXAMPLE.replace('"8M"', '"8 mb"')],
  ])('with %s reads the same', (_name, text) => {
    expect(read(text)).toEqual(read(EXAMPLE));
  });

  test.each([
    ['', 'line 1: the file is empty.'],
    ['[]', 'line 1: the file must be an object in { }.'],
    ['{\n"ram": "64M"\n"mhz": 266 }', 'line 3: a comma is missing before this.'],
    ['{\n"cpuId": 0x690541c1 }', 'line 2: this is not JSON. Keys, words and hexadecimal numbers need double quotes.'],
    ['{\n\n"consle": "uart1" }', 'line 3: unknown key "consle". Did you mean console?'],
    ['{ "__proto__": 1 }', 'line 1: unknown key "__proto__". The keys here are $schema, base,'],
    ['{ "ram": "8M",\n"RAM": "16M" }', 'line 2: the key "ram" is given twice.'],
    ['{\n"RAM": "48M" }', 'line 2: ram must be a power of two from 8 MB to 256 MB.'],
    ['{ "ram": "lots" }', 'line 1: ram must be a number, or text such as "64M" or "0x50".'],
    ['{ "ram": true }', 'line 1: ram must be a number, or text such as "64M" or "0x50".'],
    ['{ "mhz": 300 }', 'line 1: mhz must be 266, 400 or 533.'],
    ['{ "base": "nslu" }', 'line 1: base must be ixdp425 or nslu2. Did you mean nslu2?'],
    ['{ "chip": "ixp421",\n"mhz": 533 }', 'line 2: mhz is too fast: the IXP421 is made for 266 MHz only.'],
    ['{ "cpuId": "0x690541f1" }', 'line 1: cpuId is that of a part too slow for 533 MHz.'],
    ['{ "timing": {\n"branchPenalty": 16 } }', 'line 2: timing.branchPenalty must be at most 15.'],
    [
      '{ "expansionBus": [\n{ "part": "flsh" } ] }',
      'line 2: expansionBus[0].part must be flash, sram or hpi. Did you mean flash?',
    ],
    ['{ "expansionBus": [\n{ "part": "flash", "chipSelect": 0 } ] }', 'line 2: expansionBus[0].size is missing.'],
    ['{ "expansionBus": [{ "part": "sram",\n"widht": 8 } ] }', 'line 2: unknown key "widht". Did you mean width?'],
    [
      `{ "expansionBus": [${'\n{ "part": "sram", "chipSelect": 1, "size": "4K" },'.repeat(2)} ] }`,
      'line 3: expansionBus[1] is on a chip select that another part has.',
    ],
    [
      '{ "i2c": { "sda": 1, "scl": 2, "parts": [{ "part": "eeprom", "size": 512 },\n{ "part": "eeprom", "size": 128, "address": "0x51" }] } }',
      'line 2: i2c.parts[1] has an address that another part has.',
    ],
    [
      '{ "i2c": { "sda": 1, "scl": 2, "parts": [{ "part": "x1205", "startTime": "2021-02-30" }] } }',
      'line 1: i2c.parts[0].startTime must be a time such as 2020-01-01T00:00:00Z.',
    ],
    ['['.repeat(100_000), 'line 1: there are more than 1000 lists and objects.'],
  ])('that is wrong gives its line and the cause: %#', (text, message) => {
    expect(() => read(text)).toThrow(`my.json, ${message}`);
  });

  test('that is damaged anywhere is refused with a line, or gives a valid board', () => {
    const damage = fc.tuple(
      fc.nat(EXAMPLE.length),
      fc.nat(12),
      fc.constantFrom('', '"', '-', '9999999999', '{', '[', ',', ':', 'null', '.5'),
    );
    fc.assert(
      fc.property(damage, ([at, cut, added]) => {
        let board: unknown;
        try {
          board = read(EXAMPLE.slice(0, at) + added + EXAMPLE.slice(at + cut));
        } catch (error) {
          return error instanceof InputError && /^my\.json, line \d+: [^\n]+$/.test(error.message);
        }
        return Boolean(parseBoard(board));
      }),
      { seed: 1, numRuns: 400 },
    );
  });

  test('has its JSON Schema in schema/; `npm run schema:board` writes it', () => {
    expect(JSON.parse(fromRoot('schema/board.schema.json'))).toEqual(
      z.toJSONSchema(boardChangesSchema, { io: 'input' }),
    );
  });

  test('is used by record, which follows its console', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'Router.json'), '{ "console": "uart1", "mhz": 400 }');
    writeFileSync(
      join(cwd, 'hello.elf'),
      elfOf(assemble(print('hello').replace('mov r1, #0xc8000000', 'ldr r1, =0xc8001000') + HALT)),
    );
    const recorded = await runCli(
      ['record', 'a.ixr', '--elf', 'hello.elf', '--board', 'Router.json', '--ram', '16m', '--until', 'hello'],
      { cwd },
    );
    expect(recorded).toMatchObject({ status: 0, stdout: 'hello' });
    expect(await cliJson(['info', 'a.ixr'], { cwd })).toMatchObject({ board: 'Router', mhz: 400, ramBytes: 16 << 20 });
    expectRefusal(
      await runCli(['record', 'b.ixr', '--elf', 'hello.elf', '--board', 'nslu'], { cwd }),
      'Did you mean nslu2?',
    );
  });
});

describe('--ram and --mhz', () => {
  test('slow a fast part by its straps, and replace a slow one', () => {
    expect(loadBoard(undefined, { mhz: 266, ram: '128M' })).toEqual({ ...IXDP425, mhz: 266, ramBytes: 128 << 20 });
    expect(loadBoard('NSLU2', { mhz: 400 })).toEqual({ ...NSLU2, mhz: 400, cpuId: 0x690541d1 });
  });

  test.each([
    [{ ram: '100M' }, '--ram takes 8M, 16M, 32M, 64M, 128M or 256M, not "100M".'],
    [{ ram: '4G' }, '--ram takes'],
    [{ mhz: 'fast' }, '--mhz takes 266, 400 or 533, not "fast".'],
  ])('refuse %j', (flags, message) => {
    expect(() => loadBoard('ixdp425', flags)).toThrow(message);
  });
});

describe('a stored board', () => {
  test.each([...BUILT_IN_BOARDS])('%s is valid, and survives JSON', (_name, board) => {
    expect(parseBoard(JSON.parse(JSON.stringify(board)))).toEqual(board);
  });

  test.each([
    [{ ramBytes: 2 ** 32 }, 'ramBytes'],
    [{ ramBytes: '64M' }, 'ramBytes'],
    [{ expansionBusHz: 0 }, 'expansionBusHz'],
    [{ name: '\x1b[2J' }, 'name'],
    [{ timing: { ...IXDP425.timing, apbAccessClocks: 0 } }, 'timing.apbAccessClocks'],
    [{ timing: { ...IXDP425.timing, loadResult: undefined } }, 'timing.loadResult'],
    [{ expansionBus: [{ part: 'flash', chipSelect: 0, size: 4 << 20 }] }, 'expansionBus[0].width'],
  ])('is given no default and no benefit of the doubt: %#', (change, path) => {
    expect(() => parseBoard({ ...IXDP425, ...change })).toThrow(`the board is not valid at ${path}:`);
  });
});
