import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { info, serveGdb } from '../src/index.js';
import { DEFAULT_MEMORY_BUDGET } from '../src/internal.js';
import { type Bench, median, type Section, spread } from './harness.js';
import { LINUX } from './linux.js';
import { type Timed, timeCommand, timeProcess } from './processes.js';

const STEPS = 100;
const SEEKS = 5;
/** Neither ever hits: a constant, and a variable in the kernel's busy data with a condition that is never true. */
const QUIET_WATCH = 'linux_banner';
const BUSY_WATCH = 'jiffies_64 if pc == 1';

const run = promisify(execFile);

export async function unpackVmlinux(bench: Bench, kernel: string): Promise<string> {
  const path = join(bench.folder, `${kernel}.vmlinux`);
  const packed = join(LINUX, kernel, 'vmlinux.xz');
  writeFileSync(path, (await run('xz', ['-dc', packed], { encoding: 'buffer', maxBuffer: 1 << 30 })).stdout);
  return path;
}

/** The seconds that GDB waits for each of some reverse steps, after the commands that get it to the end. */
async function timeReverseSteps(bench: Bench, setup: readonly string[], count: number): Promise<number[]> {
  const script = join(bench.folder, 'steps.gdb');
  const timing = `python
import time
for _ in range(${count}):
    before, started = int(gdb.parse_and_eval("$pc")), time.perf_counter()
    gdb.execute("reverse-stepi")
    print("step took", time.perf_counter() - started, int(gdb.parse_and_eval("$pc")) != before)
end`;
  writeFileSync(script, [...setup, timing, 'disconnect', ''].join('\n'));
  const { stdout } = await run('gdb-multiarch', ['-nx', '-batch', '-x', script]);
  const times = [...stdout.matchAll(/step took (\S+) True/g)].map(([, seconds]) => Number(seconds));
  if (times.length !== count) throw new Error(`GDB did not step back ${count} times:\n${stdout}`);
  return times;
}

async function ourReverseSteps(bench: Bench, path: string): Promise<number[]> {
  const server = await serveGdb(path, { at: 'end', endian: 'big' });
  try {
    return await timeReverseSteps(bench, ['set endian big', `target remote ${server.host}:${server.port}`], STEPS);
  } finally {
    await server.close();
  }
}

/** QEMU records the same workload, and replays it up to the kernel's restart. */
async function qemuReverseStep(bench: Bench): Promise<number> {
  const [log, disk, socket] = ['qemu.rr', 'qemu.qcow2', 'qemu.socket'].map((name) => join(bench.folder, name));
  const peer = join(LINUX, 'peer/run');
  const flags = ['workload', `${log},rrsnapshot=init`, '-drive', `file=${disk},if=none,id=rr`];
  const vmlinux = await unpackVmlinux(bench, 'peer');
  await run('qemu-img', ['create', '-q', '-f', 'qcow2', disk, '1M']);
  await timeProcess(peer, ['record', ...flags]);
  const qemu = spawn(peer, ['replay', ...flags, '-S', '-gdb', `unix:${socket},server=on,wait=off`], {
    stdio: 'ignore',
  });
  const ended = once(qemu, 'close');
  try {
    while (!existsSync(socket) && qemu.exitCode === null) await sleep(50);
    const setup = [`file ${vmlinux}`, `target remote ${socket}`, 'hbreak machine_restart', 'continue', 'delete'];
    return (await timeReverseSteps(bench, setup, 1))[0];
  } finally {
    qemu.kill('SIGKILL');
    await ended;
  }
}

async function reportReverseStep(bench: Bench, path: string): Promise<void> {
  const ours = await ourReverseSteps(bench, path);
  bench.report(`reverse-stepi at the end, ms (${STEPS} in a row)`, spread(ours.map((seconds) => 1000 * seconds)));
  const qemu = await qemuReverseStep(bench);
  bench.report("QEMU's reverse-stepi at its end, s (one)", qemu.toFixed(2));
  bench.report("QEMU's time over our median", (qemu / median(ours)).toFixed(0), 'at least 500');
}

async function debugRun(args: readonly string[], commands: readonly string[], expected: string): Promise<Timed> {
  const timed = await timeCommand(['debug', ...args, ...commands.flatMap((command) => ['-e', command])]);
  if (!timed.stdout.includes(expected)) throw new Error(`expected "${expected}" from debug:\n${timed.stdout}`);
  return timed;
}

async function reportSearches(bench: Bench, path: string): Promise<void> {
  const vmlinux = await unpackVmlinux(bench, 'stock');
  const searchWith = (address: string) => (): Promise<Timed> =>
    debugRun(
      [path, '--at', 'end', '--symbols', vmlinux],
      [`watch ${address}`, 'reverse-continue'],
      'start of the recording',
    );
  const [replays, quiet, busy] = await bench.alternate([
    () => timeCommand(['replay', path]),
    searchWith(QUIET_WATCH),
    searchWith(BUSY_WATCH),
  ]);
  const replaySeconds = median(replays.map(({ seconds }) => seconds));
  const overReplay = (runs: Timed[]): string =>
    spread(runs.map(({ seconds }, round) => seconds / replays[round].seconds));
  bench.report('full replay, s', spread(replays.map(({ seconds }) => seconds)));
  bench.report('reverse-continue with no hit, over a full replay', overReplay(quiet), 'at most 1.5');
  bench.report('  with the watchpoint in a busy page', overReplay(busy));
  const extra = [quiet, busy].flatMap((runs) =>
    runs.map(({ peakMegabytes }, round) => peakMegabytes - replays[round].peakMegabytes),
  );
  bench.report("their peak memory beyond a replay's, MB", spread(extra, 0), `at most ${DEFAULT_MEMORY_BUDGET >> 20}`);

  const { instructions } = await info(path);
  const seeks: number[] = [];
  for (let index = 0; index < SEEKS; index++) {
    const target = String(Math.floor((instructions * (index + 0.5)) / SEEKS));
    seeks.push(
      (await debugRun([path, '--at', target], ['position'], `instruction ${target},`)).seconds / replaySeconds,
    );
  }
  bench.report(`seek in a fresh process, over a full replay (${SEEKS} places)`, spread(seeks, 3), 'at most 0.1');
}

export const TIME_TRAVEL: Section = {
  name: 'time-travel',
  description: 'going backwards through the workload (needs gdb-multiarch, qemu-system-arm and qemu-utils)',
  async run(bench) {
    const path = await bench.workloadRecording();
    await reportSearches(bench, path);
    await reportReverseStep(bench, path);
  },
};
