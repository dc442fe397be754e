import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { expect, test } from 'vitest';

/** From the top down. A file may import its own layer and those after it. */
const LAYERS = [
  'cli/',
  'viewer/',
  'src/internal.',
  'src/index.',
  'src/host/library/',
  'src/host/run/',
  'src/host/script/',
  'src/host/gdb/',
  'src/host/viewer/',
  'src/host/debugger/',
  'src/host/jtag/',
  'src/host/net/',
  'src/host/serial/',
  'src/host/telecom/',
  'src/host/usb/',
  'src/host/session/',
  'src/host/',
  'src/analysis/',
  'src/replay/',
  'src/recording/',
  'schema/',
  'src/images/',
  'src/boards/',
  'src/parts/',
  'src/devices/',
  'src/jit/',
  'src/core/',
  'src/bus/',
  'src/isa/',
  'src/sim/',
  'src/text/',
];
const FIRST_MACHINE_LAYER = LAYERS.indexOf('src/boards/');
const root = join(import.meta.dirname, '..');
const layerOf = (path: string) => LAYERS.findIndex((layer) => path.startsWith(layer));

const files = readdirSync(root)
  .filter((folder) => ['cli', 'viewer', 'src', 'schema'].includes(folder))
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => `${folder}/${file}`))
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => path.endsWith('.ts'))
  .map((path) => {
    const text = readFileSync(join(root, path), 'utf8');
    const imports = [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, to]) => posix.join(dirname(path), to));
    return { path, text, imports };
  });

test('every file is in a layer, and imports point only downwards', () => {
  expect(files.filter(({ path }) => layerOf(path) < 0).map(({ path }) => path)).toEqual([]);
  const upward = files.flatMap(({ path, imports }) =>
    imports.filter((to) => layerOf(to) < layerOf(path)).map((to) => `${path} -> ${to}`),
  );
  expect(upward).toEqual([]);
});

test('the command line uses only the library and its own entry', () => {
  const inside = files
    .filter(({ path }) => path.startsWith('cli/'))
    .flatMap(({ path, imports }) =>
      imports.filter((to) => !/^(cli\/|src\/(index|internal)\.js)/.test(to)).map((to) => `${path} -> ${to}`),
    );
  expect(inside).toEqual([]);
});

test('the machine sees no Node API, host clock or randomness', () => {
  const host = /from 'node:|Date\.now|new Date\(\)|Math\.random|performance\.now|\bprocess\.\w|\bBuffer\./;
  const offenders = files.filter(({ path, text }) => layerOf(path) >= FIRST_MACHINE_LAYER && host.test(text));
  expect(offenders.map(({ path }) => path)).toEqual([]);
});
