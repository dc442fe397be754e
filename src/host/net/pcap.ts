import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { type CapturedFrame, CaptureReader } from '../../images/capture.js';
import { InputError } from '../../text/errors.js';
import { explainingFileErrors } from '../../text/file-errors.js';
import type { Attachment, LiveRun } from '../session/attachment.js';
import { type DueFrame, Feeder } from './feeder.js';

const CHUNK_BYTES = 1 << 18;
/** A capture that begins this soon after 1970 has guest times in it, as `events --format pcapng` writes. */
const LATEST_GUEST_TIME = 600n * 1_000_000_000n;

/** Plays a capture file into a port, with its timing. What the guest sends goes nowhere. */
export class PcapBackEnd implements Attachment {
  readonly inputs: readonly string[];
  private file: number | undefined;

  constructor(
    private readonly port: string,
    private readonly path: string,
    /** Seconds from the start of the run to the first frame. */
    private readonly delay?: number,
  ) {
    this.inputs = [path];
  }

  /** Reads it all once, so that a bad file is refused before the guest runs. */
  open(): void {
    this.file = explainingFileErrors('read', this.path, () => openSync(this.path, constants.O_NONBLOCK));
    if (!fstatSync(this.file).isFile()) throw new InputError(`cannot read ${this.path}: it is not a plain file.`);
    const frames = this.frames();
    while (!frames.next().done);
  }

  attach(run: LiveRun): void {
    const { coreHz, now } = run.machine.sim.clock;
    const cyclesIn = (nanoseconds: bigint): number => Math.round((Number(nanoseconds) * coreHz) / 1e9);
    const startOf = ({ time }: CapturedFrame): number => {
      if (this.delay !== undefined) return now + Math.round(this.delay * coreHz);
      return time < LATEST_GUEST_TIME ? Math.max(now, cyclesIn(time)) : now;
    };
    const frames = this.frames();
    let first: { time: bigint; cycle: number } | undefined;
    const nextFrame = (): DueFrame | undefined => {
      const frame = frames.next().value;
      if (!frame) return undefined;
      first ??= { time: frame.time, cycle: startOf(frame) };
      return { cycle: first.cycle + cyclesIn(frame.time - first.time), bytes: frame.bytes };
    };
    new Feeder(run, this.port, nextFrame).poll();
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private frames(): Generator<CapturedFrame, undefined> {
    let position = 0;
    let unread = new Uint8Array(0);
    const refill = (count: number): void => {
      const chunk = new Uint8Array(Math.max(count, CHUNK_BYTES));
      const read = (): number => readSync(this.file as number, chunk, 0, chunk.length, position);
      unread = chunk.subarray(0, explainingFileErrors('read', this.path, read));
    };
    return new CaptureReader(this.path, (count) => {
      if (unread.length < count) refill(count);
      const bytes = unread.subarray(0, count);
      unread = unread.subarray(bytes.length);
      position += bytes.length;
      return bytes;
    }).frames();
  }
}
