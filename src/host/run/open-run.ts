import { resolve } from 'node:path';
import type { Machine } from '../../boards/machine.js';
import { checkBookmarkName } from '../../recording/moment.js';
import { Recorder } from '../../recording/recorder.js';
import type { Warning } from '../../sim/warnings.js';
import { InputError } from '../../text/errors.js';
import { checkOutputPath, type OutputOptions } from '../files.js';
import { JtagServer } from '../jtag/server.js';
import { type NetworkOptions, networkBackEnds } from '../net/back-ends.js';
import { type StdioUse, serialBackEnds } from '../serial/back-ends.js';
import type { Attachment } from '../session/attachment.js';
import { FlashSaver } from '../session/flash-saver.js';
import { type Journal, type LiveEndReason, type OnReset, type Pace, Session } from '../session/session.js';
import { type GuestOptions, inputFiles, type PreparedGuest, type PrepareOptions, prepareGuest } from './guest.js';

export interface RunOptions extends GuestOptions, NetworkOptions {
  /** Each is `PORT=BACKEND`. */
  readonly serial?: readonly string[];
  /** Where the flash's contents go when the run ends. */
  readonly saveFlash?: string;
  /** Whether existing files may be replaced. */
  readonly force?: boolean;
  /** Default: `restart` when the guest started from flash or JTAG is served, otherwise `stop`. */
  readonly onReset?: OnReset;
  /** Default: `real` when a person or a live peer is attached, otherwise `max`. */
  readonly pace?: Pace;
  /** Called once for each kind of thing that the guest does wrong, or that the model lacks. */
  readonly onWarning?: (warning: Warning) => void;
}

interface RunSetup extends RunOptions, PrepareOptions {
  /** Where the recording goes. Without it, none is made. */
  readonly out?: string;
  readonly stdio: StdioUse;
  readonly attachments?: readonly Attachment[];
  /** More files that no output may replace. */
  readonly otherInputs?: readonly string[];
  /** The caller's own checks, which come before any file is made. */
  check?(machine: Machine): void;
}

const unfinished = new Set<OpenRun>();

/** After an uncaught exception, or a forgotten `close`, a recording still says how it ended. */
function finishAtExit(status: number): void {
  for (const run of unfinished) run.finish(status === 0 ? 'quit' : 'error');
}

/** A session with its recording and its attachments, from the first check of the user's input to the last file closed. */
export class OpenRun {
  session!: Session;
  readonly attachments: Attachment[];
  private recorder: Recorder | undefined;
  private closing: Promise<void> | undefined;

  private constructor(
    readonly guest: PreparedGuest,
    private readonly setup: RunSetup,
  ) {
    this.attachments = [...(setup.attachments ?? [])];
  }

  /** No file is touched until all that can be checked has been. */
  static async open(setup: RunSetup): Promise<OpenRun> {
    const run = new OpenRun(await prepareGuest(setup, setup), setup);
    try {
      await run.check();
      run.start();
      return run;
    } catch (error) {
      await run.close('error');
      throw error;
    }
  }

  /** Ends the recording, with `reason` unless the session has one. It waits for nothing, so it can run at exit. */
  finish(reason: LiveEndReason): void {
    if (!unfinished.delete(this)) return;
    if (unfinished.size === 0) process.off('exit', finishAtExit);
    this.session.end(reason);
    this.recorder?.finish(this.session.endReason ?? reason);
  }

  close(reason: LiveEndReason): Promise<void> {
    this.closing ??= this.closeAll(reason);
    return this.closing;
  }

  private async check(): Promise<void> {
    const { setup, attachments } = this;
    const { out, serial = [], stdio, saveFlash, flashSwap, force, otherInputs = [] } = setup;
    const { machine } = this.guest;
    setup.check?.(machine);
    attachments.push(...serialBackEnds(serial, machine.board.console, stdio), ...networkBackEnds(setup, machine));
    if (setup.jtag !== undefined) attachments.push(new JtagServer(setup.jtag));
    if (saveFlash !== undefined) attachments.push(new FlashSaver(saveFlash, flashSwap));
    const outputs = [...(out === undefined ? [] : [out]), ...attachments.flatMap(({ outputs = [] }) => outputs)];
    const inputs = [...inputFiles(setup), ...otherInputs, ...attachments.flatMap(({ inputs = [] }) => inputs)];
    checkOutputs(outputs, { force, inputs });
    for (const attachment of attachments) await attachment.open?.(machine);
  }

  private start(): void {
    const { guest, attachments } = this;
    const { machine, plan, symbols } = guest;
    const { out, force, tell, onWarning } = this.setup;
    const { pace = attachments.some(({ live }) => live) ? 'real' : 'max' } = this.setup;
    const { onReset = plan.entry && this.setup.jtag === undefined ? 'stop' : 'restart' } = this.setup;
    if (onWarning) machine.sim.warnings.listener = onWarning;
    this.recorder = out === undefined ? undefined : new Recorder(out, guest, { force, symbols });
    this.session = new Session(this.recorder ?? unrecorded(machine), { pace, onReset, tell });
    if (unfinished.add(this).size === 1) process.on('exit', finishAtExit);
    for (const attachment of attachments) attachment.attach(this.session);
  }

  /** One failure keeps nothing else from closing: above all, the terminal is restored. */
  private async closeAll(reason: LiveEndReason): Promise<void> {
    const steps = [
      () => this.finish(reason),
      ...this.attachments.map((attachment) => () => attachment.close?.()),
      () => this.guest.parent?.close(),
    ];
    for (const result of await Promise.allSettled(steps.map(async (step) => step()))) {
      if (result.status === 'rejected') throw result.reason;
    }
  }
}

function checkOutputs(paths: readonly string[], options: OutputOptions): void {
  for (const [index, path] of paths.entries()) {
    checkOutputPath(path, options);
    if (paths.slice(0, index).some((other) => resolve(other) === resolve(path))) {
      throw new InputError(`${path} is named for two outputs. Give each a file of its own.`);
    }
  }
}

function unrecorded(machine: Machine): Journal {
  return {
    machine,
    run: (limits) => machine.run(limits),
    input: (signal) => machine.input(signal),
    bookmark: checkBookmarkName,
    commit: () => {},
  };
}
