import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { Frame } from '../../devices/ethernet/frames.js';
import { ipPacketOf } from '../../parts/ethernet/internet.js';
import { InputError } from '../../text/errors.js';
import type { Attachment, LiveRun } from '../session/attachment.js';
import { levelSignal } from '../session/signals.js';
import { type DueFrame, Feeder, onFrameSent } from './feeder.js';

const LENGTH_BYTES = 4;
/** With this much unused, the socket is not read, so a fast peer waits for the wire. */
const MOST_UNREAD_BYTES = 1 << 18;
/** A peer that reads nothing misses what comes after this, as on a congested link. */
const MOST_UNSENT_BYTES = 4 << 20;

const CONNECT_FAULTS: Record<string, string | undefined> = {
  ENOENT: 'there is no such socket. Start the peer first, as with `passt -f -s SOCKET`',
  ECONNREFUSED: 'nothing is listening there',
  EACCES: 'permission is denied',
  ENOTFOUND: 'there is no such host',
};

/** The passt of Debian 12 drops an IPv4 packet that has padding after it, and so every bare TCP acknowledgement. */
function withoutPadding(frame: Uint8Array): Uint8Array {
  const packet = frame.length === Frame.MinBytes ? ipPacketOf(frame) : undefined;
  if (!packet) return frame;
  const end = Frame.HeaderBytes + packet.header.length + packet.payload.length;
  return frame.subarray(end).some((byte) => byte !== 0) ? frame : frame.subarray(0, end);
}

/** QEMU's stream protocol: each frame follows its length, as a big-endian word. passt speaks it. */
export class StreamBackEnd implements Attachment {
  readonly live = true;
  private socket: Socket | undefined;
  private unread: Buffer = Buffer.alloc(0);
  /** Why no more will come. It is told once the frames before it have been given. */
  private ending: string | undefined;
  private over = false;
  private onChange: (() => void) | undefined;

  constructor(
    private readonly port: string,
    /** The path of a Unix socket, or HOST:PORT. */
    private readonly address: string,
  ) {}

  get mayGiveInput(): boolean {
    return !this.over;
  }

  async open(): Promise<void> {
    const [, host, port] = /^([\w.-]+):(\d{1,5})$/.exec(this.address) ?? [];
    try {
      this.socket = connect(host ? { host, port: Number(port), noDelay: true } : { path: this.address });
      await once(this.socket, 'connect');
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      throw new InputError(`cannot connect ${this.port} to ${this.address}: ${CONNECT_FAULTS[code] ?? message}.`);
    }
    const { socket } = this;
    socket.on('data', (data: Buffer) => {
      this.unread = Buffer.concat([this.unread, data]);
      if (this.unread.length > MOST_UNREAD_BYTES) socket.pause();
      this.onChange?.();
    });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.ending ??= 'hung up';
      this.onChange?.();
    });
  }

  attach(run: LiveRun): void {
    const feeder = new Feeder(run, this.port, () => this.nextFrame(run));
    this.onChange = () => run.soon(() => feeder.poll());
    this.onChange();
    onFrameSent(run, this.port, (frame) => this.send(withoutPadding(frame)));
  }

  close(): void {
    this.over = true;
    this.onChange = undefined;
    this.socket?.destroy();
  }

  private send(frame: Uint8Array): void {
    if (!this.socket?.writable || this.socket.writableLength > MOST_UNSENT_BYTES) return;
    const packet = Buffer.allocUnsafe(LENGTH_BYTES + frame.length);
    packet.writeUInt32BE(frame.length);
    packet.set(frame, LENGTH_BYTES);
    this.socket.write(packet);
  }

  private nextFrame(run: LiveRun): DueFrame | undefined {
    const { unread } = this;
    const length = unread.length >= LENGTH_BYTES ? unread.readUInt32BE() : 0;
    if (this.over) return undefined;
    if (length > Frame.MaxBytes) {
      this.ending = `announced a frame of ${length} bytes, but the most is ${Frame.MaxBytes}`;
    } else if (unread.length >= LENGTH_BYTES + length) {
      this.unread = unread.subarray(LENGTH_BYTES + length);
      if (this.unread.length <= MOST_UNREAD_BYTES) this.socket?.resume();
      return { cycle: run.machine.cycle, bytes: unread.subarray(LENGTH_BYTES, LENGTH_BYTES + length) };
    }
    if (this.ending) this.unplug(run);
    return undefined;
  }

  private unplug(run: LiveRun): void {
    this.close();
    run.tell(`${this.port}: the peer at ${this.address} ${this.ending}, so the link is down.`);
    run.input(levelSignal('link', this.port, false));
  }
}
