import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../text/errors.js';
import { type Position, resolvePosition } from './position.js';
import type { Replayer } from './replayer.js';

const TURN_MILLISECONDS = 20;
/** More than any one instruction takes. A cycle in the middle of an instruction means the end of that instruction. */
const ROUNDING_CYCLES = 1 << 16;

export interface ReplayConsoleOptions {
  /** By default, the end. */
  readonly to?: Position;
  /** By default, the board's console. */
  readonly port?: string;
  readonly signal?: AbortSignal;
}

/** Runs on, and hands `write` what the guest sends as it sends it. The replay waits for a promise from `write`. */
export async function replayConsole(
  replayer: Replayer,
  write: (bytes: Uint8Array) => void | Promise<void>,
  { to = 'end', port = replayer.recording.board.console, signal }: ReplayConsoleOptions = {},
): Promise<void> {
  const { machine, recording } = replayer;
  const target = resolvePosition(recording, to);
  const { instruction = Number.POSITIVE_INFINITY, cycle = Number.POSITIVE_INFINITY } = target;
  if (instruction < machine.instruction || cycle < machine.cycle - ROUNDING_CYCLES) {
    throw new InputError(`the replay would end before it begins, which is at instruction ${machine.instruction}.`);
  }
  const sent: Uint8Array[] = [];
  const stopListening = machine.sim.pins.listen((output) => {
    if (output.kind === 'serial' && output.port === port) sent.push(output.data);
  });
  const flush = async (): Promise<void> => {
    if (sent.length > 0) await write(Buffer.concat(sent.splice(0)));
  };
  try {
    while (replayer.run(target, TURN_MILLISECONDS) === 'paused') {
      await flush();
      await nextTurn();
      signal?.throwIfAborted();
    }
  } finally {
    stopListening();
    // After a divergence too: what led up to it is what the user wants to see.
    await flush();
  }
}
