import { readingsOf } from '../../recording/typed-text.js';
import { InputError } from '../../text/errors.js';
import { formatSeconds } from '../../text/units.js';
import { readUserFile } from '../files.js';
import { LARGEST_SCRIPT, Script } from '../script/script.js';
import type { StdioUse } from '../serial/back-ends.js';
import type { Attachment } from '../session/attachment.js';
import { Controls, ExpectationError } from '../session/controls.js';
import { SerialReader } from '../session/serial-reader.js';
import type { LiveEndReason } from '../session/session.js';
import type { PrepareOptions } from './guest.js';
import { OpenRun, type RunOptions } from './open-run.js';

/** The flags of `record`, and what the command line adds to them. */
export interface RecordSetup extends RunOptions, PrepareOptions {
  readonly script?: string;
  readonly until?: string;
  /** In seconds of guest time. */
  readonly for?: number;
  /** Keeps the guest's output off standard output. */
  readonly quiet?: boolean;
  /** Default: the console is the terminal's, and so is its input unless there is a script. */
  readonly stdio?: StdioUse;
  readonly attachments?: readonly Attachment[];
  /** Called when the recording exists, with a way to end it. */
  readonly onStart?: (end: (reason: LiveEndReason) => void) => void;
}

export interface RecordOutcome {
  readonly endReason: LiveEndReason;
  /** Says which text never came, if one did not. */
  readonly failure?: string;
}

/** Runs a guest with the outside world attached, until something ends it. */
export async function record(out: string, options: RecordSetup): Promise<RecordOutcome> {
  const { script: scriptPath, until } = options;
  if (until === '') throw new InputError('--until needs the text to wait for.');
  let script: Script | undefined;
  const run = await OpenRun.open({
    ...options,
    out,
    stdio: options.stdio ?? { byDefault: true, input: scriptPath === undefined, output: !options.quiet },
    otherInputs: scriptPath === undefined ? [] : [scriptPath],
    check(machine) {
      if (scriptPath === undefined) return;
      script = new Script(readUserFile(scriptPath, { limit: LARGEST_SCRIPT, what: 'a script' }), machine);
    },
  });
  try {
    options.onStart?.((reason) => run.session.end(reason));
    return await runToEnd(run, script, options);
  } finally {
    await run.close('error');
  }
}

async function runToEnd(
  { session, attachments }: OpenRun,
  script: Script | undefined,
  { until, for: seconds }: RecordSetup,
): Promise<RecordOutcome> {
  const { machine } = session;
  const startCycle = machine.cycle;
  for (const text of until === undefined ? [] : readingsOf(until)) {
    new SerialReader(machine, machine.board.console).find(text, () => session.end('until'));
  }
  if (seconds !== undefined) session.at(startCycle + session.cyclesIn(seconds), () => session.end('for'));
  let failure: string | undefined;
  try {
    await script?.run(new Controls(session));
  } catch (error) {
    if (!(error instanceof ExpectationError)) throw error;
    failure = error.message;
    session.end('expect-failed');
  }
  if (script && until === undefined && seconds === undefined) session.end('script');
  const inputMayCome = (): boolean => attachments.some(({ live, mayGiveInput = live }) => mayGiveInput);
  await session.advance({ waitsForHost: () => seconds === undefined && (until === undefined || inputMayCome()) });

  const endReason = session.endReason as LiveEndReason;
  if (endReason === 'until') return { endReason };
  if (until !== undefined) {
    const elapsed = formatSeconds((machine.cycle - startCycle) / machine.sim.clock.coreHz);
    failure ??= `the console did not show ${JSON.stringify(until)} in ${elapsed} of guest time.`;
  }
  return { endReason, failure };
}
