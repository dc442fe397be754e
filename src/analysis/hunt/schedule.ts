import type { Machine, RunLimits, StopReason } from '../../boards/machine.js';
import type { Recording } from '../../recording/recording.js';
import { Turn } from '../../replay/turn.js';
import type { Signal } from '../../sim/pins.js';
import { InputError } from '../../text/errors.js';
import { formatBytes } from '../../text/units.js';
import { grouped } from '../../text/wording.js';

/** An input of a recording, or a part of one, with the cycle at which to give it. */
export interface Piece extends Signal {
  readonly cycle: number;
  /** The id of the input that it comes from. */
  readonly input: number;
  /** Whether it lies outside the range that may be changed. */
  readonly fixed: boolean;
}

/** A run to try. It is plain data, so it can go to a worker thread. */
export interface Schedule {
  /** In the order of their cycles. */
  readonly pieces: readonly Piece[];
  readonly endCycle: number;
}

/** A machine, or a recorder that stands in front of one. */
export interface Player {
  run(limits: RunLimits): StopReason;
  input(signal: Signal): void;
}

/** Every try gets a copy of all the pieces. */
const MOST_PIECES = 200_000;
const MOST_BYTES = 64 << 20;
/** How long the machine runs between looks at the host. */
const SLICE_CYCLES = 1 << 21;
const TURN_MILLISECONDS = 50;
const ROOM_RETRY_MICROSECONDS = 10_000;
const [CR, LF] = [0x0d, 0x0a];

export function endsLine({ data }: Signal): boolean {
  return data.at(-1) === CR || data.at(-1) === LF;
}

function* linesOf(data: Uint8Array): Generator<Uint8Array> {
  let start = 0;
  for (const [index, byte] of data.entries()) {
    const endsHere = byte === LF || (byte === CR && data[index + 1] !== LF) || index === data.length - 1;
    if (!endsHere) continue;
    yield data.subarray(start, index + 1);
    start = index + 1;
  }
}

/** The inputs from one id on, with pasted text cut into its lines. Those after `lastFreeCycle` are fixed. */
export function piecesOf(recording: Recording, firstInput: number, lastFreeCycle: number): Piece[] {
  const pieces: Piece[] = [];
  let bytes = 0;
  for (const { id, cycle, kind, port, data } of recording.inputs.from(firstInput)) {
    for (const part of kind === 'serial' ? linesOf(data) : [data]) {
      pieces.push({ input: id, cycle, kind, port, data: Uint8Array.from(part), fixed: cycle > lastFreeCycle });
      bytes += part.length;
      if (pieces.length <= MOST_PIECES && bytes <= MOST_BYTES) continue;
      const limit = `${grouped(MOST_PIECES)} inputs or ${formatBytes(MOST_BYTES)}`;
      throw new InputError(`${recording.path} has more than ${limit} to vary. Use --from to begin later.`);
    }
  }
  return pieces;
}

/** Pieces of one cycle keep their order. */
export function inOrder(pieces: readonly Piece[]): Piece[] {
  return pieces.toSorted((a, b) => a.cycle - b.cycle);
}

/** Makes one input again of the parts that are still together. */
function rejoined(pieces: readonly Piece[]): Piece[] {
  const whole: Piece[] = [];
  for (const piece of pieces) {
    const last = whole.at(-1);
    if (last?.input !== piece.input || last.cycle !== piece.cycle) whole.push(piece);
    else whole[whole.length - 1] = { ...last, data: Buffer.concat([last.data, piece.data]) };
  }
  return whole;
}

/** This and the two that follow yield between slices, where the caller may look at the machine, or give up. */
export function* runTo(machine: Machine, player: Player, cycle: number): Generator<void> {
  while (machine.cycle < cycle) {
    const nextWork = machine.idle ? machine.sim.scheduler.nextDeadline : machine.cycle;
    player.run({ cycle: Math.min(cycle, nextWork + SLICE_CYCLES) });
    yield;
  }
}

/** Gives a recording's inputs as they were logged, from one id to just before another. */
export function* playLogged(
  machine: Machine,
  player: Player,
  { inputs }: Recording,
  [first, end]: readonly [number, number],
): Generator<void> {
  for (const input of inputs.from(first)) {
    if (input.id >= end) return;
    yield* runTo(machine, player, input.cycle);
    give(player, input);
  }
}

export function* play(machine: Machine, player: Player, { pieces, endCycle }: Schedule): Generator<void> {
  const { clock, pins } = machine.sim;
  for (const piece of rejoined(pieces)) {
    yield* runTo(machine, player, Math.min(piece.cycle, endCycle));
    if (piece.cycle > endCycle) return;
    const port = pins.input(piece.kind, piece.port);
    // With other timing, a line may still be full of what came before.
    while (piece.kind === 'serial' && (port.room?.() ?? Infinity) < piece.data.length) {
      if (machine.cycle >= endCycle) return;
      yield* runTo(machine, player, Math.min(endCycle, machine.cycle + clock.microseconds(ROOM_RETRY_MICROSECONDS)));
    }
    give(player, piece);
  }
  yield* runTo(machine, player, endCycle);
}

/** An input that the machine refuses changes nothing, and a live run would drop it too. */
function give(player: Player, { kind, port, data }: Signal): void {
  try {
    player.input({ kind, port, data: Uint8Array.from(data) });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

/** Runs slices to their end, or until `isDone`, and lets the event loop turn meanwhile. */
export async function runSlices(slices: Iterable<void>, signal?: AbortSignal, isDone?: () => boolean): Promise<void> {
  const turn = new Turn(TURN_MILLISECONDS);
  for (const _ of slices) {
    if (isDone?.()) return;
    if (turn.isOver) await turn.pass(signal);
  }
}
