import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { boot } from '../src/index.js';
import { type Bench, type Section, spread } from './harness.js';
import { linuxFlags } from './linux.js';
import { type Timed, timeCommand, timeProcess } from './processes.js';

const WORKLOAD_PROGRAM = fileURLToPath(new URL('run-workload.js', import.meta.url));
const IDLE_SECONDS = 5;

function ratios([first, second]: Timed[][]): string {
  return spread(first.map((run, round) => run.seconds / second[round].seconds));
}

/** The share of one core that a paced Linux takes at its prompt, once it has settled there. */
async function idleLoad(bench: Bench): Promise<number[]> {
  const prompt = join(bench.folder, 'prompt.ixr');
  await timeCommand(['record', prompt, ...linuxFlags(), '--until', 'ixp# ']);
  const machine = await boot({ from: `${prompt}@end`, pace: 'real', record: join(bench.folder, 'idle.ixr') });
  await machine.wait(`${2 * IDLE_SECONDS}s`);
  const [loads] = await bench.alternate([
    async () => {
      const [before, started] = [process.cpuUsage(), performance.now()];
      await machine.wait(`${IDLE_SECONDS}s`);
      const { user, system } = process.cpuUsage(before);
      return (100 * (user + system)) / 1000 / (performance.now() - started);
    },
  ]);
  await machine.close();
  return loads;
}

export const OVERHEADS: Section = {
  name: 'overheads',
  description: 'the recorder, parallel verifying, and idling',
  async run(bench) {
    const workload = (...args: string[]): Promise<Timed> => timeProcess(process.execPath, [WORKLOAD_PROGRAM, ...args]);
    const recorded = await bench.alternate([() => workload(join(bench.folder, 'overhead.ixr')), () => workload()]);
    bench.report('Recording, over running with no recorder', ratios(recorded), 'at most 1.10');
    const path = await bench.workloadRecording();
    const verified = await bench.alternate(
      ['2', '1'].map((jobs) => () => timeCommand(['verify', path, '--jobs', jobs])),
    );
    bench.report('verify --jobs 2, over one job', ratios(verified), 'at most 0.65');
    bench.report('Host CPU while Linux idles at its prompt, paced, %', spread(await idleLoad(bench), 1), 'at most 5');
  },
};
