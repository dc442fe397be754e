import type { Moment } from '../recording/moment.js';
import type { Recording } from '../recording/recording.js';
import { type Position, resolvePosition, type Target } from '../replay/position.js';
import type { Replayer } from '../replay/replayer.js';
import { InputError } from '../text/errors.js';
import type { CycleRange } from './frame.js';

export interface RangeOptions {
  /** Default: the start. */
  readonly from?: Position;
  /** Default: the end. */
  readonly to?: Position;
  readonly signal?: AbortSignal;
}

function targetsOf(recording: Recording, { from = 'start', to = 'end' }: RangeOptions): Target[] {
  return [from, to].map((position) => resolvePosition(recording, position));
}

function checkOrder(from: number, to: number): void {
  if (to < from) throw new InputError(`the range ends at cycle ${to}, before it begins at cycle ${from}.`);
}

/** An instruction count costs a replay from the snapshot before it. Only then is `getReplayer` called. */
export async function cyclesOfRange(
  recording: Recording,
  options: RangeOptions,
  getReplayer: () => Replayer,
): Promise<CycleRange> {
  let replayer: Replayer | undefined;
  const cycleOf = async (target: Target): Promise<number> => {
    if (target.cycle !== undefined) return target.cycle;
    replayer ??= getReplayer();
    await replayer.seek(target, { signal: options.signal });
    return replayer.machine.cycle;
  };
  const [first, last] = targetsOf(recording, options);
  // The later one first, so that the replayer is left near where the range begins.
  const to = await cycleOf(last);
  const from = await cycleOf(first);
  checkOrder(from, to);
  return { from, to };
}

/** Finds both ends of a range, and leaves the replayer at the first. */
export async function seekRange(replayer: Replayer, options: RangeOptions): Promise<{ from: Moment; to: Moment }> {
  const { recording } = replayer;
  const { instruction, cycle } = recording.end;
  const [first, last] = targetsOf(recording, options);
  const seek = async (target: Target): Promise<Moment> => {
    await replayer.seek(target, { signal: options.signal });
    return replayer.moment;
  };
  const to = last.cycle === cycle ? { instruction, cycle } : await seek(last);
  const from = await seek(first);
  checkOrder(from.cycle, to.cycle);
  return { from, to };
}
