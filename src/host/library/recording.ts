import { parseDuration } from '../../text/units.js';
import type { RunOptions } from '../run/open-run.js';
import { type RecordOutcome, record as recordRun } from '../run/record.js';
import type { LiveEndReason } from '../session/session.js';
import { BOOT_OPTIONS, LIBRARY_STREAMS } from './boot.js';
import { checkOptions, text } from './options.js';
import { checkPath, using, WORK_OPTIONS } from './work.js';

export interface RecordOptions extends RunOptions {
  /** The path of a script. The run ends after its last step, unless `until` or `for` is given. */
  readonly script?: string;
  /** End when the console shows this. */
  readonly until?: string;
  /** End after this much guest time, such as `2.5s`. */
  readonly for?: string;
  /** Ends the recording in good order, with the reason `quit`. */
  readonly signal?: AbortSignal;
}

export interface RecordResult {
  /** These two are the position of the end. */
  readonly instructions: number;
  readonly cycles: number;
  readonly endReason: LiveEndReason;
  readonly hash: string | undefined;
  /** Says which text never came, if one did not. */
  readonly failure?: string;
}

/** Runs a guest until something ends it, and records it. To talk to the guest from a program, use `boot`. */
export async function record(path: string, options: RecordOptions): Promise<RecordResult> {
  const { record: _, ...shape } = BOOT_OPTIONS;
  checkOptions(options, { ...shape, script: text, until: text, for: text, signal: WORK_OPTIONS.signal });
  const { signal } = options;
  signal?.throwIfAborted();
  let quit = (): void => {};
  try {
    const outcome = await recordRun(checkPath(path), {
      ...options,
      ...LIBRARY_STREAMS,
      for: options.for === undefined ? undefined : parseDuration(options.for),
      onStart(end) {
        quit = () => end('quit');
        if (signal?.aborted) quit();
        else signal?.addEventListener('abort', quit);
      },
    });
    return await resultOfRecording(path, outcome);
  } finally {
    signal?.removeEventListener('abort', quit);
  }
}

export function resultOfRecording(path: string, { endReason, failure }: RecordOutcome): Promise<RecordResult> {
  return using(path, ({ end }) => ({
    instructions: end.instruction,
    cycles: end.cycle,
    endReason,
    hash: end.hash,
    failure,
  }));
}
