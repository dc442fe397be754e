import type { EngineName } from '../boards/machine.js';
import { Recording, type StoredSnapshot } from '../recording/recording.js';
import { InputError } from '../text/errors.js';
import { type Difference, Divergence } from './divergence.js';
import { type LongRunOptions, Replayer } from './replayer.js';

/** From one snapshot to a later one, by id. A `to` past the last snapshot means the end. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** Plain data, so that it can leave a worker thread. With neither field, the stretch is as it was recorded. */
export interface Verdict {
  readonly difference?: Difference;
  /** The message of an InputError. */
  readonly refusal?: string;
}

/** Verifies stretches in any order, on one machine, so that its compiled code serves them all. */
export class StretchVerifier {
  private replayer: Replayer | undefined;

  constructor(
    private readonly recording: Recording,
    private readonly engine: EngineName | undefined,
  ) {}

  async verify(stretch: Stretch, options?: LongRunOptions): Promise<Verdict> {
    try {
      await this.replay(stretch, options);
      return {};
    } catch (error) {
      if (error instanceof Divergence) return { difference: error.difference };
      if (error instanceof InputError) return { refusal: error.message };
      throw error;
    }
  }

  private async replay({ from, to }: Stretch, options?: LongRunOptions): Promise<void> {
    const { recording, engine } = this;
    this.replayer ??= new Replayer(recording, { engine });
    const { replayer } = this;
    const stored = recording.snapshots.at(from);
    const first = stored?.state ? stored : (recording.snapshots.at(0) as StoredSnapshot);
    const last = recording.snapshots.at(to);
    replayer.restoreStored(first);
    replayer.onSnapshot = ({ id }) => id === to && replayer.requestStop();
    await replayer.runLong({}, options);
    if (!last?.state) return;
    recording.content.underOneLock(() => replayer.store.checkPages(recording, first, last));
    replayer.restoreStored(last);
  }
}

export interface StretchTask extends Stretch {
  readonly path: string;
  readonly engine: EngineName | undefined;
}

let verifierOfThisThread: StretchVerifier | undefined;

/** What each worker thread of one `verify` runs. */
export function verifyInWorker({ path, engine, ...stretch }: StretchTask): Promise<Verdict> {
  verifierOfThisThread ??= new StretchVerifier(Recording.open(path), engine);
  return verifierOfThisThread.verify(stretch);
}
