import type { Moment } from '../recording/moment.js';
import type { Recording } from '../recording/recording.js';
import { type Position, resolvePosition, type Target } from '../replay/position.js';
import type { LongRunOptions, Replayer } from '../replay/replayer.js';
import { replayerAt, type SeekOptions } from '../replay/replayer-at.js';
import { InputError } from '../text/errors.js';

export interface RangeOptions {
  /** Default: the start. */
  readonly from?: Position;
  /** Default: the end. */
  readonly to?: Position;
}

function targetsOf(recording: Recording, { from = 'start', to = 'end' }: RangeOptions): Target[] {
  return [from, to].map((position) => resolvePosition(recording, position));
}

function checkOrder(from: number, to: number): void {
  if (to < from) throw new InputError(`the range ends at cycle ${to}, before it begins at cycle ${from}.`);
}

/** The cycles of a range. An instruction count costs a replay from the snapshot before it. */
export async function cyclesOfRange(
  recording: Recording,
  options: RangeOptions & SeekOptions,
): Promise<{ from: number; to: number }> {
  const { engine, signal } = options;
  const cycles: number[] = [];
  for (const target of targetsOf(recording, options)) {
    cycles.push(target.cycle ?? (await replayerAt(recording, target, { engine, signal })).machine.cycle);
  }
  const [from, to] = cycles;
  checkOrder(from, to);
  return { from, to };
}

/** Finds both ends of a range, and leaves the replayer at the first. */
export async function seekRange(
  replayer: Replayer,
  options: RangeOptions & LongRunOptions,
): Promise<{ from: Moment; to: Moment }> {
  const { recording } = replayer;
  const { instruction, cycle } = recording.end;
  const [first, last] = targetsOf(recording, options);
  const seek = async (target: Target): Promise<Moment> => {
    await replayer.seekLong(target, { signal: options.signal });
    return replayer.moment;
  };
  const to = last.cycle === cycle ? { instruction, cycle } : await seek(last);
  const from = await seek(first);
  checkOrder(from.cycle, to.cycle);
  return { from, to };
}
