import { statSync } from 'node:fs';
import { compactRecording, indexRecording } from '../../replay/rewrite.js';
import { checkOutputPath } from '../files.js';
import { checkOptions, flag, text } from './options.js';
import { info } from './replaying.js';
import { checkOutputOptions, using, WORK_OPTIONS, type WorkOptions } from './work.js';

export interface CompactOptions {
  readonly output: string;
  /** Whether an existing file may be replaced. */
  readonly force?: boolean;
}

export interface CompactResult {
  readonly output: string;
  readonly fileBytes: number;
  readonly originalBytes: number;
}

export interface IndexOptions extends WorkOptions {
  /** Default: the recording itself, which is replaced once the new one is complete. */
  readonly output?: string;
  readonly force?: boolean;
}

export interface IndexResult {
  readonly output: string;
  readonly snapshots: number;
  readonly fileBytes: number;
}

/** Writes a small copy of a recording, without what `index` can rebuild. */
export async function compact(path: string, options: CompactOptions): Promise<CompactResult> {
  checkOutputOptions(options, {});
  const { output, force } = options;
  await using(path, (recording) => {
    checkOutputPath(output, { force, inputs: [path] });
    compactRecording(recording, output, { force });
  });
  return { output, fileBytes: statSync(output).size, originalBytes: statSync(path).size };
}

/** Replays a recording to rebuild its snapshots and the viewer's overview. */
export async function index(path: string, options: IndexOptions = {}): Promise<IndexResult> {
  checkOptions(options, { ...WORK_OPTIONS, output: text, force: flag });
  const { output = path } = options;
  const force = options.force || options.output === undefined;
  await using(path, (recording) => {
    checkOutputPath(output, { force });
    return indexRecording(recording, output, { ...options, force });
  });
  const { snapshots, fileBytes } = await info(output);
  return { output, snapshots, fileBytes };
}
