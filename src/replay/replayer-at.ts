import type { Recording } from '../recording/recording.js';
import { type Position, resolvePosition } from './position.js';
import { type LongRunOptions, Replayer, type ReplayerOptions } from './replayer.js';

export type SeekOptions = ReplayerOptions & LongRunOptions;

/** A new replayer, at a position. It gets there from the nearest snapshot. */
export async function replayerAt(
  recording: Recording,
  position: Position,
  options: SeekOptions = {},
): Promise<Replayer> {
  const target = resolvePosition(recording, position);
  const replayer = new Replayer(recording, options);
  await replayer.seek(target, options);
  return replayer;
}
