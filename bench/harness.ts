import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WORKLOAD_FLAGS } from './linux.js';
import { timeCommand } from './processes.js';

/** One part of the benchmark. Its figures are ratios between things measured in the same run. */
export interface Section {
  readonly name: string;
  readonly description: string;
  run(bench: Bench): Promise<void>;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** A median with the least and the most. */
export function spread(values: readonly number[], digits = 2): string {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((n) =>
    n.toFixed(digits),
  );
  return `${middle} (${least} to ${most})`;
}

/** What the sections of one run share. */
export class Bench {
  readonly folder = mkdtempSync(join(tmpdir(), 'ixreplay-bench-'));

  constructor(
    readonly rounds: number,
    readonly scale: number,
  ) {}

  /** A recording of the boot and the workload, made on first use. */
  async workloadRecording(): Promise<string> {
    const path = join(this.folder, 'workload.ixr');
    if (!existsSync(path)) await timeCommand(['record', path, ...WORKLOAD_FLAGS]);
    return path;
  }

  /** Measures each side in turn, round after round, so that the machine's noise falls on all alike. */
  async alternate<T>(sides: readonly (() => Promise<T>)[]): Promise<T[][]> {
    const results = sides.map((): T[] => []);
    for (let round = 0; round < this.rounds; round++) {
      for (const [index, side] of sides.entries()) results[index].push(await side());
    }
    return results;
  }

  report(measure: string, value: string, target = ''): void {
    console.log(`  ${measure.padEnd(58)} ${value.padEnd(26)} ${target}`.trimEnd());
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
