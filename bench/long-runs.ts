import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { info, type RecordingSummary } from '../src/index.js';
import { launchChromium } from './browser.js';
import { type Bench, median, type Section } from './harness.js';
import { checkWorkloadOutput, linuxFlags } from './linux.js';
import { type Timed, timeCommand } from './processes.js';
import { withFirstPicture } from './viewer.js';

const LONGER = 10;
const IDLE_HOURS = 24;
const SEEKS = 7;
const MEGABYTE = 1 << 20;
/** Steps of this fraction of a run spread evenly, and fall into step with nothing that repeats in it. */
const GOLDEN_RATIO = 0.618_034;

interface Run extends Timed {
  readonly path: string;
  readonly summary: RecordingSummary;
}

async function recordAtPrompt(bench: Bench, name: string, flags: readonly string[], steps: string): Promise<Run> {
  const [path, script] = ['ixr', 'txt'].map((extension) => join(bench.folder, `${name}.${extension}`));
  writeFileSync(script, `expect "ixp# "\n${steps}`);
  const timed = await timeCommand(['record', path, ...flags, '--script', script]);
  return { ...timed, path, summary: await info(path) };
}

async function recordWorkloads(bench: Bench, count: number, ram = '64M'): Promise<Run> {
  const steps = 'send "workload\\n"\nexpect "workload ends"\nexpect "ixp# "\n'.repeat(count);
  const run = await recordAtPrompt(bench, `workloads-${count}-${ram}`, [...linuxFlags(), '--ram', ram], steps);
  checkWorkloadOutput(run.stdout, count);
  return run;
}

/** The stock kernel ticks a hundred times a second even when idle; this one is tickless. */
function recordIdling(bench: Bench, hours: number): Promise<Run> {
  const steps = `wait ${Math.round(hours * 3600)}s\nsend "echo $((6 * 7))\\n"\nexpect "42\\r\\n"\n`;
  return recordAtPrompt(bench, `idle-${hours}`, linuxFlags(undefined, 'full'), steps);
}

/** In a fresh process each, at places that are spread evenly over the run's guest time. */
async function meanSeekSeconds({ path, summary }: Run): Promise<number> {
  let seconds = 0;
  for (let place = 1; place <= SEEKS; place++) {
    const cycle = Math.floor(summary.cycles * ((place * GOLDEN_RATIO) % 1));
    seconds += (await timeCommand(['state', path, '--at', `cycle:${cycle}`])).seconds;
  }
  return seconds / SEEKS;
}

async function firstPictureSeconds(bench: Bench, runs: readonly Run[]): Promise<number[]> {
  const browser = await launchChromium();
  try {
    const sides = runs.map(
      ({ path }) =>
        () =>
          withFirstPicture(browser, path, async (_, { fromOpening }) => fromOpening),
    );
    return (await bench.alternate(sides)).map(median);
  } finally {
    await browser.close();
  }
}

async function compare(bench: Bench, title: string, runs: readonly [short: Run, long: Run]): Promise<void> {
  const report = (measure: string, [short, long]: readonly number[], target = ''): void =>
    bench.report(`  ${measure}`, `${(long / short).toFixed(2)} (${long.toFixed(2)} / ${short.toFixed(2)})`, target);
  const each = (measure: (run: Run) => number): number[] => runs.map(measure);
  const seeks = [await meanSeekSeconds(runs[0]), await meanSeekSeconds(runs[1])];
  bench.report(title, '');
  report(
    'guest time, s',
    each(({ summary }) => summary.guestSeconds),
  );
  report(
    'CPU time to record, s',
    each(({ cpuSeconds }) => cpuSeconds),
  );
  report(
    'size of the file, MB',
    each(({ path }) => statSync(path).size / MEGABYTE),
    'at most that of guest time',
  );
  report(
    'peak memory to record, MB',
    each(({ peakMegabytes }) => peakMegabytes),
    'about 1',
  );
  report(`seek in a fresh process, s (mean of ${SEEKS})`, seeks, 'at most 1.5');
  report('first picture, s', await firstPictureSeconds(bench, runs), 'at most 1.5');
}

export const LONG_RUNS: Section = {
  name: 'long-runs',
  description: 'a long run over a short one: the workload repeated, an idle tickless Linux, and a 256 MB guest',
  async run(bench) {
    const workloads = Math.max(2, Math.round(LONGER * bench.scale));
    const hours = IDLE_HOURS * bench.scale;
    // Side by side, since only their memory, size and CPU time count.
    const [[short, long, large], [shortIdle, longIdle]] = await Promise.all([
      (async () => [
        await recordWorkloads(bench, 1),
        await recordWorkloads(bench, workloads),
        await recordWorkloads(bench, 1, '256M'),
      ])(),
      (async () => [await recordIdling(bench, hours / LONGER), await recordIdling(bench, hours)])(),
    ]);
    await compare(bench, `${workloads} workloads, over one`, [short, long]);
    await compare(bench, `${Number(hours.toFixed(2))} idle hours, over a tenth of that`, [shortIdle, longIdle]);

    const memory = /Memory: \d+K\/(\d+)K/.exec(large.stdout)?.[1];
    if (Number(memory) !== 256 << 10) throw new Error(`the 256 MB guest saw ${memory} KB`);
    await timeCommand(['verify', large.path]);
    bench.report('A 256 MB guest runs the workload and verifies: peak MB', large.peakMegabytes.toFixed(0));
  },
};
