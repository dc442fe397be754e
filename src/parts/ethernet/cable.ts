import { Frame } from '../../devices/ethernet/frames.js';
import { DROP_REASONS, type DropReason, type FrameReceiver } from '../../devices/ethernet/link.js';
import { levelInput } from '../../devices/level-input.js';
import type { Timer } from '../../sim/scheduler.js';
import type { Simulation } from '../../sim/simulation.js';
import { byteStrings, cycles, flag, survivingReset } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';

/** Frames that may wait for the wire, as in a switch's output queue. */
const WAITING_FRAMES = 32;

export interface CableEnd {
  wireCycles(bytes: number): number;
  readonly onFrame: FrameReceiver;
  onPlugging(): void;
}

/** A port's pins: `frame` in both directions, and `link`. Frames that come in take their turn on the wire. */
export class Cable {
  private readonly state: { plugged: boolean; waiting: Uint8Array[]; freeAt: number };
  private readonly timer: Timer;
  private readonly channels: { received: number; sent: number; dropped: number };

  constructor(
    private readonly sim: Simulation,
    private readonly port: string,
    private readonly end: CableEnd,
  ) {
    this.state = sim.state.declare(`${port}.cable`, {
      plugged: survivingReset(flag(true)),
      waiting: survivingReset(byteStrings(WAITING_FRAMES, Frame.MaxBytes)),
      freeAt: survivingReset(cycles()),
    });
    this.timer = sim.scheduler.timer(`${port}.cable`, (due) => this.carryNext(due), { survivesReset: true });
    sim.pins.declareInput('frame', port, {
      apply: (data) => this.takeFrame(data),
      room: () => (this.state.waiting.length < WAITING_FRAMES ? Frame.MaxBytes : 0),
    });
    sim.pins.declareInput(
      'link',
      port,
      levelInput(`the link of ${port}`, (plugged) => this.setPlugged(plugged)),
    );
    const length = { name: 'length', type: 'count' } as const;
    const reason = { name: 'reason', type: 'name', names: DROP_REASONS } as const;
    const place = { source: port, group: 'Network' };
    this.channels = {
      received: sim.probes.declare({ kind: 'frame.rx', ...place, track: `${port} in`, fields: [length] }),
      sent: sim.probes.declare({ kind: 'frame.tx', ...place, track: `${port} out`, fields: [length] }),
      dropped: sim.probes.declare({ kind: 'frame.drop', ...place, track: `${port} drops`, fields: [length, reason] }),
    };
  }

  get plugged(): boolean {
    return this.state.plugged;
  }

  send(frame: Uint8Array): void {
    this.sim.probes.emitBytes(this.channels.sent, frame, frame.length);
    this.sim.pins.output('frame', this.port, frame);
  }

  drop(reason: DropReason, length: number): void {
    this.sim.probes.emit(this.channels.dropped, length, DROP_REASONS.indexOf(reason));
  }

  private takeFrame(data: Uint8Array): void {
    const { waiting, freeAt } = this.state;
    if (data.length > Frame.MaxBytes) {
      throw new InputError(`a frame for ${this.port} has ${data.length} bytes, but the most is ${Frame.MaxBytes}`);
    }
    if (waiting.length === WAITING_FRAMES) {
      this.drop('wire-full', data.length);
      return;
    }
    waiting.push(new Uint8Array(data));
    if (freeAt <= this.sim.clock.now) this.carryNext(this.sim.clock.now);
    else if (!this.timer.pending) this.timer.at(freeAt);
  }

  private carryNext(start: number): void {
    const { state, end } = this;
    const frame = state.waiting.shift();
    if (!frame) return;
    state.freeAt = start + end.wireCycles(Frame.PreambleBytes + frame.length + Frame.FcsBytes + Frame.GapBytes);
    if (state.waiting.length > 0) this.timer.at(state.freeAt);
    if (state.plugged) this.sim.probes.emitBytes(this.channels.received, frame, frame.length);
    end.onFrame(frame, start);
  }

  private setPlugged(plugged: boolean): void {
    if (this.state.plugged === plugged) return;
    this.state.plugged = plugged;
    this.end.onPlugging();
  }
}
