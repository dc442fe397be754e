import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { expectRefusal, runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { newRecordingPath, scratchFile, summaryOf } from './guests.js';

test('the demo records, verifies, finds the bug and serves the viewer on it, twice in a row', async () => {
  const env = { TMPDIR: scratchFolder() };
  const hashes = [];
  for (let round = 0; round < 2; round++) {
    const demo = startCli(['demo', '--no-open'], { env });
    const page = await fetch(`http://127.0.0.1:${await demo.port()}/`);
    expect(await page.text()).toMatch(/<title>.*ixreplay/i);
    const { status, stdout, stderr } = await demo.stop('SIGINT');
    expect(status).toBe(0);
    expect(stdout).toMatch(/frame 23 is corrupt.*40 frames, 1 bad.*dma-read-stale.*<pad_frame\+/s);
    const [, instruction] = /(\d+) \S+ npe-b read/.exec(stdout) ?? [];
    expect(stderr).toMatch(new RegExp(`Verified.*#at=${instruction}&`, 's'));
    hashes.push(summaryOf(/debug (.*\.ixr)/.exec(stderr)?.[1] as string).hash);
  }
  expect(hashes[1]).toBe(hashes[0]);
});

test('the demo refuses an existing file with one message', async () => {
  expectRefusal(await runCli(['demo', '--no-open', '-o', scratchFile('demo.ixr', 'mine')]), 'already exists');
});

test('the demo refuses a port that is in use before it records', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const output = newRecordingPath();
  const result = await runCli(['demo', '--no-open', '-o', output, '--port', String(server.address().port)]);
  server.close();
  expectRefusal(result, 'the port is already in use');
  expect(existsSync(output)).toBe(false);
});
