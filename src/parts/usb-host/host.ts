import { decodeSetup, type Signalling, Usb, type UsbDevice, type UsbPort } from '../../devices/usb/protocol.js';
import type { Timer } from '../../sim/scheduler.js';
import type { Simulation } from '../../sim/simulation.js';
import { flag, integer, survivingReset } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';
import { KnownDevice } from './known-device.js';
import { COMMANDS, type Command, decodeTransfer, TransferLimit, tagOf } from './messages.js';
import { Pipes } from './pipes.js';
import { Traffic } from './traffic.js';

const PORT_STATES = ['detached', 'waiting', 'settling', 'resetting', 'running', 'suspended', 'resuming'] as const;
export type PortState = (typeof PORT_STATES)[number];

/** The states that end by themselves. The times are those of USB 1.1 section 7.1.7. */
const PASSING_STATES: Partial<Record<PortState, { milliseconds: number; next: PortState }>> = {
  settling: { milliseconds: 100, next: 'resetting' },
  resetting: { milliseconds: 50, next: 'running' },
  resuming: { milliseconds: 20, next: 'running' },
};
const RECOVERY_MILLISECONDS = 10;
const SIGNALLING: Partial<Record<PortState, Signalling>> = { resetting: 'reset', resuming: 'resume' };

/** A USB host with one port. It has no timer pending until it is attached. */
export class UsbHost implements UsbPort {
  private readonly state: { port: number; devicePullsUp: boolean };
  private readonly known: KnownDevice;
  private readonly pipes: Pipes;
  private readonly traffic: Traffic;
  private readonly timer: Timer;
  private readonly channel: number;

  constructor(
    private readonly sim: Simulation,
    private readonly device: UsbDevice,
  ) {
    this.state = sim.state.declare('usb-host', {
      port: survivingReset(integer(0, PORT_STATES.length - 1)),
      devicePullsUp: survivingReset(flag()),
    });
    this.channel = sim.probes.declare({
      kind: 'usb.port',
      source: 'host',
      group: 'USB',
      track: 'Port',
      shape: 'level',
      fields: [{ name: 'state', type: 'name', names: PORT_STATES }],
      current: () => this.state.port,
    });
    this.known = new KnownDevice(sim);
    this.pipes = new Pipes(sim, this.known);
    this.traffic = new Traffic(sim, device, this.known, this.pipes);
    const moveOn = (): void => this.enter(PASSING_STATES[this.port]?.next ?? this.port);
    this.timer = sim.scheduler.timer('usb-host.port', moveOn, { survivesReset: true });
    sim.pins.declareInput('usb', 'host', { apply: (data) => this.take(data) });
  }

  get port(): PortState {
    return PORT_STATES[this.state.port];
  }

  get hasDevice(): boolean {
    return this.port !== 'detached' && this.port !== 'waiting';
  }

  get pendingTransfers(): number {
    return this.pipes.busyEndpoints.length;
  }

  setPullUp(isOn: boolean): void {
    this.state.devicePullsUp = isOn;
    if (this.port !== 'detached') this.enter(isOn ? 'settling' : 'waiting');
  }

  remoteWakeup(): void {
    this.obey('resume');
  }

  private take(input: Uint8Array): void {
    const command: Command | undefined = COMMANDS[input[0]];
    const operand = input.slice(1);
    const hasTransfer = command === 'transfer' || command === 'cancel';
    if (!command || (hasTransfer ? operand.length < TransferLimit.HeaderBytes : operand.length > 0)) {
      throw new InputError(
        `a USB input is a command from 0 to ${COMMANDS.length - 1}, and a transfer for the last two`,
      );
    }
    if (command === 'transfer') this.submit(operand);
    else if (command === 'cancel') this.pipes.endWhere((other) => tagOf(other) === tagOf(operand), 'cancelled');
    else this.obey(command);
  }

  /** A command that makes no sense in the port's state does nothing. */
  private obey(command: Command): void {
    const { port } = this;
    if (command === 'attach' && port === 'detached') this.enter(this.state.devicePullsUp ? 'settling' : 'waiting');
    if (command === 'detach') this.enter('detached');
    if (command === 'reset' && this.hasDevice) this.enter('resetting');
    if (command === 'suspend' && port === 'running') this.enter('suspended');
    if (command === 'resume' && port === 'suspended') this.enter('resuming');
  }

  private submit(bytes: Uint8Array): void {
    const { endpoint, length, setup, data } = decodeTransfer(bytes);
    const request = decodeSetup(setup);
    const isIn = ((endpoint === 0 ? request.requestType : endpoint) & Usb.ToHost) !== 0;
    const dataFits = isIn ? data.length === 0 : endpoint !== 0 || data.length === request.length;
    if (endpoint !== bytes[0] || Math.max(length, data.length) > TransferLimit.DataBytes || !dataFits) {
      throw new InputError('a USB transfer has a bad endpoint, or data that does not suit its direction and length');
    }
    const wasIdle = this.pipes.tagOn(endpoint) === undefined;
    this.pipes.add(bytes, this.hasDevice);
    if (wasIdle) this.traffic.holdUntilNextFrame(endpoint);
  }

  private enter(port: PortState): void {
    const { sim, known, traffic, timer } = this;
    const before = this.port;
    if (port === before) return;
    this.state.port = PORT_STATES.indexOf(port);
    const passing = PASSING_STATES[port];
    if (passing) timer.after(sim.clock.microseconds(1000 * passing.milliseconds));
    else timer.cancel();
    if (port === 'running') traffic.start(sim.clock.microseconds(1000 * RECOVERY_MILLISECONDS));
    else traffic.stop();
    if (!this.hasDevice) {
      this.pipes.endWhere(() => true, 'disconnected');
      known.forget();
    } else if (port === 'resetting') {
      this.pipes.endWhere(() => true, 'cancelled');
      known.afterBusReset();
    }
    if (SIGNALLING[port] !== SIGNALLING[before]) this.device.signal(SIGNALLING[port] ?? 'idle');
    sim.probes.emit(this.channel, this.state.port);
    sim.pins.output('usb', 'port', Uint8Array.of(this.state.port));
  }
}
