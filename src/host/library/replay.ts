import { z } from 'zod';
import type { WriteReport } from '../../analysis/writes/reports.js';
import { DEFAULT_HISTORY, LONGEST_HISTORY, whoWroteBefore } from '../../analysis/writes/who-wrote.js';
import type { EngineName } from '../../boards/machine.js';
import { UART_NAMES } from '../../devices/uart/uart.js';
import { Recording } from '../../recording/recording.js';
import { Divergence } from '../../replay/divergence.js';
import type { Direction, RunOptions, Stop } from '../../replay/timeline/moves.js';
import type { ExceptionName, StopPoint, WatchedAccess } from '../../replay/timeline/stop-points.js';
import { CATCHABLE } from '../../replay/timeline/stop-points.js';
import { Timeline } from '../../replay/timeline/timeline.js';
import { verify } from '../../replay/verify.js';
import { InputError } from '../../text/errors.js';
import { checkedString, checkOptionNames, oneOf } from '../argument-checks.js';
import { symbolsFor } from '../symbol-sources.js';
import { type BootOptions, boot } from './boot.js';
import type { LiveMachine } from './live-machine.js';
import { type Address, MachineView } from './machine-view.js';
import { checkOptions, engine, type Shape, texts } from './options.js';
import { checkPath } from './work.js';

export interface ReplayOptions {
  /** ELF files or System.maps, besides those that the recording holds. */
  readonly symbols?: readonly string[];
  readonly engine?: EngineName;
  /** In bytes, for the checkpoints that make going back quick. Default: 512 MB. */
  readonly memoryBudget?: number;
}

export const REPLAY_OPTIONS: Shape<ReplayOptions> = { symbols: texts, engine, memoryBudget: z.number().positive() };

/** A reason for a move to stop early. */
export type StopAt =
  | { readonly breakpoint: Address }
  | {
      readonly watch: Address;
      /** Default: 4 bytes. */
      readonly length?: number;
      /** Default: `write`. */
      readonly access?: WatchedAccess;
    }
  | { readonly exception: ExceptionName };

export interface MoveResult {
  readonly reason: 'arrived' | 'hit' | 'start' | 'end' | 'interrupted';
  /** Those of the given stops that were hit. */
  readonly hits: readonly StopAt[];
}

/** A call or an exception that has not returned. */
export interface StackFrame {
  readonly entered: 'call' | ExceptionName;
  /** Of the call, or of the instruction that raised the exception or was interrupted. */
  readonly address: number;
  /** Where in the recording that instruction is. */
  readonly instruction: number;
}

export interface WriteOptions {
  /** 1, 2 or 4 bytes. Default: the largest that the address is aligned to. */
  readonly size?: number;
}

export type ForkOptions = Pick<
  BootOptions,
  | 'record'
  | 'force'
  | 'symbols'
  | 'engine'
  | 'serial'
  | 'net'
  | 'tftp'
  | 'jtag'
  | 'saveFlash'
  | 'onReset'
  | 'pace'
  | 'onWarning'
>;

const FORK_OPTIONS: readonly (keyof ForkOptions)[] = [
  'record',
  'force',
  'symbols',
  'engine',
  'serial',
  'net',
  'tftp',
  'jtag',
  'saveFlash',
  'onReset',
  'pace',
  'onWarning',
];
const WORD_BYTES = 4;
const NOT_A_STOP = 'a stop is an object with a breakpoint, a watch or an exception.';
const ACCESSES = ['read', 'write', 'access'] as const;

/** A recording with a cursor that moves both ways. */
export class Replay extends MachineView {
  private interruption = new AbortController();

  /** @internal */
  constructor(
    private readonly timeline: Timeline,
    private readonly options: ReplayOptions,
  ) {
    super(timeline.machine, symbolsFor(timeline.recording, options.symbols));
  }

  /** Of the whole machine's state at the cursor. */
  get hash(): string {
    return this.timeline.replayer.hash();
  }

  /** All that a UART had sent by the cursor. Default: the console. */
  output(port: string = this.scope.machine.board.console): string {
    oneOf<string>(port, UART_NAMES, 'a UART');
    const { recording, replayer } = this.timeline;
    const sent = replayer.mark.console;
    const pieces: Uint8Array[] = [];
    for (const line of recording.console) {
      if (line.start >= sent) break;
      if (line.port === port) pieces.push(line.data.subarray(0, sent - line.start));
    }
    return Buffer.concat(pieces).toString();
  }

  /** To an instruction count, or to any POS of the command line: `end`, `2.5s`, `text:login`, a bookmark. */
  seek(position: number | string): Promise<MoveResult> {
    return this.move([], (options) => {
      if (typeof position !== 'number') checkedString(position, 'a position that is not a number');
      return this.timeline.seek(position, options);
    });
  }

  step(direction: Direction = 'forward', count = 1): Promise<MoveResult> {
    return this.move([], (options) => this.timeline.step(checked(direction), { ...options, count }));
  }

  /** One instruction of this function, passing over a call or an exception. */
  next(direction: Direction = 'forward'): Promise<MoveResult> {
    return this.move([], (options) => this.timeline.next(checked(direction), options));
  }

  /** Out of this function: to just after its return, or back to its call. */
  finish(direction: Direction = 'forward'): Promise<MoveResult> {
    return this.move([], (options) => this.timeline.finish(checked(direction), options));
  }

  /** To the nearest of the stops, or else to that end of the recording. */
  continue(direction: Direction, ...stops: readonly StopAt[]): Promise<MoveResult> {
    return this.move(stops, (options) => this.timeline.continue(checked(direction), options));
  }

  /** Ends all that is under way or waiting. A move stops at a valid position; anything else rejects with an AbortError. */
  interrupt(): void {
    this.interruption.abort();
    this.interruption = new AbortController();
  }

  /** Innermost first. It comes from the run itself, so it needs no debug information. */
  async backtrace(): Promise<StackFrame[]> {
    const { frames } = await this.wholeAnswer((signal) => this.timeline.backtrace({ signal }));
    return frames.map(({ entered, site, instruction }) => ({ entered, address: site >>> 0, instruction }));
  }

  /** The last write before the cursor, by any master and through any mapping. The cursor stays. */
  async whoWrote(address: Address, options: WriteOptions = {}): Promise<WriteReport | undefined> {
    checkOptionNames(options, ['size']);
    return (await this.writesTo(address, { ...options, limit: 1 }))[0];
  }

  /** As `whoWrote`, but the last `limit` writes, oldest first. Default: 10,000. */
  async writesTo(
    address: Address,
    options: WriteOptions & { readonly limit?: number } = {},
  ): Promise<readonly WriteReport[]> {
    checkOptions(options, { size: z.int(), limit: z.int().min(1).max(LONGEST_HISTORY) });
    const { size, limit: count = DEFAULT_HISTORY } = options;
    const { symbols } = this.scope;
    const { writes } = await this.wholeAnswer((signal) =>
      this.timeline.excursion((replayer) =>
        whoWroteBefore(replayer, this.locate(address), { size, count, symbols, signal }),
      ),
    );
    return writes;
  }

  /** Names the cursor's position, in the recording's file. */
  bookmark(name: string): void {
    this.timeline.recording.addBookmark(checkedString(name, "the bookmark's name"), this.timeline.replayer.moment);
  }

  /** Replays the whole recording against all that it logged, and throws a Divergence at the first difference. */
  async verify(): Promise<void> {
    const { engine } = this.options;
    const { difference } = await this.wholeAnswer((signal) => verify(this.timeline.recording, { engine, signal }));
    if (difference) throw new Divergence(difference);
  }

  /** A live machine that goes on from the cursor. This replay is not affected. */
  async fork(options: ForkOptions = {}): Promise<LiveMachine> {
    checkOptionNames(options, FORK_OPTIONS);
    const inherited = { symbols: this.options.symbols, engine: this.options.engine };
    return boot({ ...inherited, ...options, from: `${this.timeline.recording.path}@cycle:${this.cycle}` });
  }

  close(): void {
    this.interrupt();
    this.timeline.recording.close();
  }

  private async move(stops: readonly StopAt[], go: (options: RunOptions) => Promise<Stop>): Promise<MoveResult> {
    this.timeline.recording.checkOpen();
    const points = stops.map((stop) => this.pointFor(stop));
    const { reason, hits } = await go({ points, signal: this.interruption.signal });
    return { reason, hits: stops.filter((_, index) => hits.some(({ point }) => point === points[index])) };
  }

  /** Rejects if it was interrupted: what had been found by then would pass for all that there is. */
  private async wholeAnswer<T>(search: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.timeline.recording.checkOpen();
    const { signal } = this.interruption;
    const answer = await search(signal);
    signal.throwIfAborted();
    return answer;
  }

  private pointFor(stop: StopAt): StopPoint {
    if (typeof stop !== 'object' || stop === null) throw new InputError(NOT_A_STOP);
    if ('exception' in stop) {
      checkOptionNames(stop, ['exception']);
      return { kind: 'catchpoint', exceptions: [oneOf(stop.exception, CATCHABLE, 'an exception')] };
    }
    if ('watch' in stop) {
      checkOptionNames(stop, ['watch', 'length', 'access']);
      const { watch, length = WORD_BYTES, access = 'write' } = stop;
      if (!Number.isInteger(length) || length < 1) throw new InputError(`cannot watch ${length} bytes.`);
      return { kind: 'watchpoint', ...this.locate(watch), length, access: oneOf(access, ACCESSES, 'an access') };
    }
    if (!('breakpoint' in stop)) throw new InputError(NOT_A_STOP);
    checkOptionNames(stop, ['breakpoint']);
    const { address, physical } = this.locate(stop.breakpoint);
    if (physical) throw new InputError(`a breakpoint needs a virtual address, and ${stop.breakpoint} is physical.`);
    return { kind: 'breakpoint', address };
  }
}

function checked(direction: Direction): Direction {
  return oneOf(direction, ['forward', 'backward'], 'a direction');
}

/** Opens a recording, with the cursor at its start. */
export function openReplay(path: string, options: ReplayOptions = {}): Replay {
  checkOptions(options, REPLAY_OPTIONS);
  const recording = Recording.open(checkPath(path));
  try {
    return new Replay(new Timeline(recording, options), options);
  } catch (error) {
    recording.close();
    throw error;
  }
}
