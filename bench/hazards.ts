import { createHash } from 'node:crypto';
import { symbolsFor } from '../src/host/symbol-sources.js';
import { Recording } from '../src/recording/recording.js';
import { type Bench, median, type Section, spread } from './harness.js';
import { timeCommand } from './processes.js';
import { unpackVmlinux } from './time-travel.js';

const QUESTIONS = 15;
/** The exit status for a variable that nothing has written. */
const NO_WRITE = 1;

/** The same on every run. From 0 up to 1. */
function fraction(seed: string): number {
  return createHash('sha256').update(seed).digest().readUInt32BE() / 2 ** 32;
}

/** Kernel variables drawn from all of its data, each at a position after the kernel has been unpacked and has started. */
function drawQuestions(path: string, vmlinux: string): string[][] {
  const recording = Recording.open(path);
  const symbols = symbolsFor(recording, [vmlinux]);
  const [from, to] = ['_sdata', '_end'].map((name) => symbols.resolve(name));
  const variables = symbols.records.filter(
    ({ kind, size, address }) => kind === 'data' && size > 0 && address >= from && address < to,
  );
  const first = recording.console.rows.at(0)?.instruction ?? 0;
  const last = recording.end.instruction;
  recording.close();
  return Array.from({ length: QUESTIONS }, (_, index) => [
    String(variables[Math.floor(fraction(`variable ${index}`) * variables.length)].address),
    '--at',
    String(first + Math.floor(fraction(`position ${index}`) * (last - first))),
  ]);
}

async function run(bench: Bench): Promise<void> {
  const path = await bench.workloadRecording();
  const [replays, checks] = await bench.alternate([
    () => timeCommand(['replay', path]),
    () => timeCommand(['check', path]),
  ]);
  const replaySeconds = median(replays.map(({ seconds }) => seconds));
  const ratios = checks.map(({ seconds }, round) => seconds / replays[round].seconds);
  bench.report('full replay, s', spread(replays.map(({ seconds }) => seconds)));
  bench.report('check, over a full replay', spread(ratios), 'at most 5');

  const answers: number[] = [];
  for (const question of drawQuestions(path, await unpackVmlinux(bench, 'stock'))) {
    answers.push((await timeCommand(['who-wrote', path, ...question], [0, NO_WRITE])).seconds / replaySeconds);
  }
  bench.report(`who-wrote, over a full replay (${QUESTIONS} kernel variables)`, spread(answers), 'at most 0.2');
}

export const HAZARDS: Section = { name: 'hazards', description: 'check and who-wrote on the workload', run };
