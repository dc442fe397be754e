import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Recording } from '../src/recording/recording.js';
import { type Bench, median, type Section, spread } from './harness.js';
import { checkWorkloadOutput, LINUX, linuxFlags, WORKLOAD_FLAGS } from './linux.js';
import { type Timed, timeCommand, timeProcess } from './processes.js';

const MEGABYTE = 1 << 20;
const seconds = (runs: readonly Timed[]): number[] => runs.map((run) => run.seconds);

/** Records the same guest command on both emulators, and returns our runs. */
async function race(
  bench: Bench,
  what: string,
  command: string,
  flags: readonly string[],
  target: string,
): Promise<Timed[]> {
  const [ours, theirs] = await bench.alternate([
    () => timeCommand(['record', join(bench.folder, `${command}.ixr`), '--force', ...flags]),
    () => timeProcess(join(LINUX, 'peer/run'), ['record', command, join(bench.folder, 'qemu.log')]),
  ]);
  bench.report(`${what}: ixreplay, seconds`, spread(seconds(ours)));
  bench.report(`${what}: QEMU, seconds`, spread(seconds(theirs)));
  bench.report(
    `${what}, over QEMU's time`,
    spread(ours.map((run, round) => run.seconds / theirs[round].seconds)),
    target,
  );
  return ours;
}

export const RECORDING: Section = {
  name: 'recording',
  description: "Linux's boot and workload, beside QEMU in record mode",
  async run(bench) {
    await race(bench, 'Boot', 'true', [...linuxFlags('true'), '--until', 'userland is up'], 'at most 2.5');
    const runs = await race(bench, 'Boot and workload', 'workload', WORKLOAD_FLAGS, 'at most 2.0');
    for (const { stdout } of runs) checkWorkloadOutput(stdout);

    const path = await bench.workloadRecording();
    const { guestSeconds, instructions } = JSON.parse((await timeCommand(['info', path, '--json'])).stdout);
    const hostSeconds = median(seconds(runs));
    bench.report('Guest time at 533 MHz, over host time', (guestSeconds / hostSeconds).toFixed(2), 'at least 1.0');
    bench.report('Million instructions a second', (instructions / 1e6 / hostSeconds).toFixed(0));
    bench.report(
      'Peak memory, MB',
      spread(
        runs.map((run) => run.peakMegabytes),
        0,
      ),
      'at most 500',
    );
    bench.report('Size of the recording, MB', (statSync(path).size / MEGABYTE).toFixed(1), 'at most 60');

    const compacted = join(bench.folder, 'compacted.ixr');
    await timeCommand(['compact', path, '-o', compacted]);
    const recording = Recording.open(compacted);
    const imageBytes = recording.bootPlan().loads.reduce((sum, { bytes }) => sum + bytes.length, 0);
    recording.close();
    bench.report(
      'Compacted, beyond its images, KB',
      ((statSync(compacted).size - imageBytes) / 1024).toFixed(0),
      'at most 300',
    );
  },
};
