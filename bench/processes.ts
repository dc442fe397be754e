import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../bin/ixreplay.js', import.meta.url));

export interface Timed {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakMegabytes: number;
  readonly stdout: string;
}

/** Runs a whole process under GNU time, and fails unless it ends with one of the statuses. */
export function timeProcess(command: string, args: readonly string[], statuses = [0]): Promise<Timed> {
  const started = performance.now();
  const child = spawn('time', ['-f', '\n%U %S %M', command, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
  let stdout = '';
  let stderr = '';
  child.stdout.on('data', (data: Buffer) => {
    stdout += data;
  });
  child.stderr.on('data', (data: Buffer) => {
    stderr += data;
  });
  return new Promise((done, fail) => {
    child.on('error', () => fail(new Error("the benchmark needs GNU time (Debian's package `time`)")));
    child.on('close', (status) => {
      if (!statuses.includes(status ?? -1))
        return fail(new Error(`${command} ${args.join(' ')} ended with status ${status}:\n${stderr}`));
      const [user, system, kilobytes] = stderr.trim().split(/\s+/).slice(-3).map(Number);
      done({
        seconds: (performance.now() - started) / 1000,
        cpuSeconds: user + system,
        peakMegabytes: kilobytes / 1024,
        stdout,
      });
    });
  });
}

export function timeCommand(args: readonly string[], statuses?: number[]): Promise<Timed> {
  return timeProcess(process.execPath, [CLI, ...args], statuses);
}
