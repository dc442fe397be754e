import { concatenate } from '../../devices/bytes.js';
import {
  dataPacket,
  decodeSetup,
  Feature,
  isData1,
  isStandard,
  NO_BYTES,
  Pid,
  payloadOf,
  Recipient,
  Request,
  recipientOf,
  type Setup,
  TransferType,
  Usb,
} from '../../devices/usb/protocol.js';
import type { Simulation } from '../../sim/simulation.js';
import { array, byteStrings, integer, survivingReset } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';
import type { EndpointFacts, KnownDevice } from './known-device.js';
import { decodeTransfer, endpointOf, OUTCOMES, type Outcome, TransferLimit, tagOf } from './messages.js';

const enum Stage {
  Setup,
  Data,
  Status,
}

const PIPES = 2 * Usb.Endpoints;
/** USB 1.1 section 10.2.6: a host gives up at the third error in a row. */
const MOST_ERRORS = 3;

/** The place of an endpoint in a table with an entry for each direction. */
export const pipeOf = (endpoint: number): number => (endpoint & 0xf) | (endpoint & Usb.ToHost ? Usb.Endpoints : 0);

/** The transfers that the host has been asked for, and how far the first of each endpoint has come. */
export class Pipes {
  private readonly state: {
    transfers: Uint8Array[];
    sent: Uint32Array;
    errors: Uint8Array;
    nextIsData1: Uint8Array;
    controlStage: Stage;
  };
  private readonly channel: number;

  constructor(
    private readonly sim: Simulation,
    private readonly device: KnownDevice,
  ) {
    this.state = sim.state.declare('usb-host.pipes', {
      transfers: survivingReset(
        byteStrings(TransferLimit.Pending, TransferLimit.HeaderBytes + TransferLimit.DataBytes),
      ),
      sent: survivingReset(array(new Uint32Array(PIPES))),
      errors: survivingReset(array(new Uint8Array(PIPES))),
      nextIsData1: survivingReset(array(new Uint8Array(PIPES))),
      controlStage: survivingReset(integer(Stage.Setup, Stage.Status)),
    });
    this.channel = sim.probes.declare({
      kind: 'usb.transfer',
      source: 'host',
      group: 'USB',
      track: 'Transfers ended',
      fields: [
        { name: 'endpoint', type: 'count' },
        { name: 'outcome', type: 'name', names: OUTCOMES },
        { name: 'length', type: 'count' },
      ],
    });
  }

  /** Those that have a transfer, by its age. An endpoint may come more than once. */
  get busyEndpoints(): number[] {
    return this.state.transfers.map(endpointOf);
  }

  /** The tag of the transfer that the endpoint is working on. */
  tagOn(endpoint: number): number | undefined {
    const transfer = this.state.transfers[this.indexOn(endpoint)];
    return transfer && tagOf(transfer);
  }

  add(transfer: Uint8Array, hasDevice: boolean): void {
    if (this.state.transfers.length === TransferLimit.Pending) {
      throw new InputError(`the USB host holds at most ${TransferLimit.Pending} transfers at a time`);
    }
    this.state.transfers.push(transfer);
    if (hasDevice) this.endThoseWithoutEndpoint();
    else this.endWhere(() => true, 'disconnected');
  }

  endWhere(matches: (transfer: Uint8Array) => boolean, outcome: Outcome): void {
    for (const transfer of this.state.transfers.filter(matches)) {
      this.end(this.state.transfers.indexOf(transfer), outcome);
    }
  }

  /** The token that the endpoint's transfer needs next. */
  tokenFor(endpoint: number): Pid {
    if (endpoint !== 0) return endpoint & Usb.ToHost ? Pid.In : Pid.Out;
    const { controlStage } = this.state;
    if (controlStage === Stage.Setup) return Pid.Setup;
    const { requestType, length } = this.setup;
    const isRead = (requestType & Usb.ToHost) !== 0 && length > 0;
    return isRead === (controlStage === Stage.Data) ? Pid.In : Pid.Out;
  }

  /** The data packet to follow a SETUP or OUT token. */
  packetFor(endpoint: EndpointFacts): Uint8Array {
    const { address } = endpoint;
    if (address === 0 && this.state.controlStage === Stage.Setup) {
      return dataPacket(false, decodeTransfer(this.state.transfers[this.indexOn(0)]).setup);
    }
    return dataPacket(this.expectsData1(endpoint), this.nextPayload(endpoint));
  }

  /** Both ends toggle, even for a transfer that has been cancelled meanwhile. */
  toggle({ address }: EndpointFacts): void {
    this.state.nextIsData1[pipeOf(address)] ^= 1;
  }

  /** False for a packet that the device repeats because it missed the acknowledgement. */
  isNew(endpoint: EndpointFacts, packet: Uint8Array): boolean {
    return endpoint.type === TransferType.Isochronous || isData1(packet) === this.expectsData1(endpoint);
  }

  afterSending(endpoint: EndpointFacts): void {
    const { state } = this;
    const { address } = endpoint;
    state.errors[pipeOf(address)] = 0;
    if (address === 0 && state.controlStage === Stage.Setup) {
      state.controlStage = this.setup.length > 0 ? Stage.Data : Stage.Status;
      state.nextIsData1[0] = 1;
      return;
    }
    state.sent[pipeOf(address)] += this.nextPayload(endpoint).length;
    if (this.nextPayload(endpoint).length === 0) this.endStage(address);
  }

  afterReceiving({ address, type, packetBytes }: EndpointFacts, packet: Uint8Array): void {
    const { state } = this;
    const index = this.indexOn(address);
    const payload = payloadOf(packet);
    const { length, data } = decodeTransfer(state.transfers[index]);
    const wanted = Math.min(address === 0 ? this.setup.length : length, TransferLimit.DataBytes);
    const room = this.isStatusStage(address) ? 0 : wanted - data.length;
    const kept = payload.subarray(0, TransferLimit.DataBytes - data.length);
    state.transfers[index] = concatenate(state.transfers[index], kept);
    state.errors[pipeOf(address)] = 0;
    // An isochronous endpoint cannot refuse: it says that it has nothing with an empty packet.
    const isShort = payload.length < packetBytes && (payload.length > 0 || type !== TransferType.Isochronous);
    if (payload.length > Math.min(room, packetBytes)) this.end(index, 'overflow');
    else if (isShort || payload.length === room) this.endStage(address);
  }

  afterStall(endpoint: number): void {
    this.end(this.indexOn(endpoint), 'stall');
  }

  afterSilence(endpoint: number): void {
    if (++this.state.errors[pipeOf(endpoint)] >= MOST_ERRORS) this.end(this.indexOn(endpoint), 'no-answer');
  }

  private get setup(): Setup {
    return decodeSetup(decodeTransfer(this.state.transfers[this.indexOn(0)]).setup);
  }

  private indexOn(endpoint: number): number {
    return this.state.transfers.findIndex((transfer) => endpointOf(transfer) === endpoint);
  }

  private isStatusStage(endpoint: number): boolean {
    return endpoint === 0 && this.state.controlStage === Stage.Status;
  }

  private expectsData1({ address, type }: EndpointFacts): boolean {
    if (type === TransferType.Isochronous) return false;
    return this.isStatusStage(address) || this.state.nextIsData1[pipeOf(address)] !== 0;
  }

  private nextPayload({ address, packetBytes }: EndpointFacts): Uint8Array {
    if (this.isStatusStage(address)) return NO_BYTES;
    const sent = this.state.sent[pipeOf(address)];
    return decodeTransfer(this.state.transfers[this.indexOn(address)]).data.subarray(sent, sent + packetBytes);
  }

  private endStage(endpoint: number): void {
    if (endpoint === 0 && this.state.controlStage === Stage.Data) {
      this.state.controlStage = Stage.Status;
      return;
    }
    const index = this.indexOn(endpoint);
    if (endpoint === 0 && isStandard(this.setup)) {
      this.obey(this.setup, decodeTransfer(this.state.transfers[index]).data);
    }
    this.end(index, 'done');
    if (endpoint === 0) this.endThoseWithoutEndpoint();
  }

  private endThoseWithoutEndpoint(): void {
    this.endWhere((transfer) => !this.device.endpoint(endpointOf(transfer)), 'no-endpoint');
  }

  /** Does the host's own part of a standard request. */
  private obey(setup: Setup, answer: Uint8Array): void {
    const { nextIsData1 } = this.state;
    const { request, value, index } = setup;
    this.device.learn(setup, answer);
    if (request === Request.SetConfiguration || request === Request.SetInterface) nextIsData1.fill(0);
    if (
      request === Request.ClearFeature &&
      recipientOf(setup) === Recipient.Endpoint &&
      value === Feature.EndpointHalt
    ) {
      nextIsData1[pipeOf(index)] = 0;
    }
  }

  private end(index: number, outcome: Outcome): void {
    const { state, sim } = this;
    const transfer = state.transfers[index];
    const endpoint = endpointOf(transfer);
    if (index === this.indexOn(endpoint)) {
      state.sent[pipeOf(endpoint)] = 0;
      state.errors[pipeOf(endpoint)] = 0;
      if (endpoint === 0) state.controlStage = Stage.Setup;
    }
    state.transfers.splice(index, 1);
    const code = OUTCOMES.indexOf(outcome);
    sim.probes.emit(this.channel, endpoint & 0xf, code, decodeTransfer(transfer).data.length);
    sim.pins.output('usb', 'result', concatenate([code], transfer));
  }
}
