// The far ends as the library offers them. Scripts send through these too.
import { concatenate, wordAt } from '../../devices/bytes.js';
import {
  aal5Cells,
  Cell,
  type Circuit,
  cellOf,
  circuitOf,
  Header,
  headerOf,
  ptiOf,
} from '../../devices/telecom/cells.js';
import { FORMS, type Form, HSS_PORTS, type Setting, settingBytes, UTOPIA_PORT } from '../../devices/telecom/signals.js';
import { checkOptionNames, oneOf, secondsWithin } from '../argument-checks.js';
import type { Controls } from '../session/controls.js';
import { LISTS } from '../session/telecom-inbox.js';
import { checked, checkedData, checkedPayload, checkFitted } from './limits.js';
import { nextBytes, nextPacket, type Source } from './reading.js';

export const FRAME_FAULTS = ['bad-fcs', 'abort'] as const;

export interface ReceiveOptions {
  /** Guest time, such as `2s`. Default: `300s`. */
  readonly within?: string;
}

export interface PipeOptions {
  /** 0 to 3. Default: 0. */
  readonly pipe?: number;
}

export interface FrameOptions extends PipeOptions {
  /** Sends the frame damaged. */
  readonly fault?: (typeof FRAME_FAULTS)[number];
}

export interface CellOptions {
  /** Default: 0. */
  readonly pti?: number;
  readonly clp?: boolean;
  readonly badHec?: boolean;
}

export interface AtmCell extends Circuit {
  readonly pti: number;
  readonly clp: boolean;
  readonly hec: number;
  readonly payload: Uint8Array;
}

/** Runs one step of a live machine. */
export type RunStep = <T>(step: (controls: Controls) => Promise<T>) => Promise<T>;
type Data = string | Uint8Array;
/** Where to receive, and for how long. */
type Place = Omit<Source, 'controls'>;

abstract class FarEnd {
  /** @internal */
  constructor(
    private readonly run: RunStep,
    protected readonly port: string,
    protected readonly phy: number,
  ) {}

  /** Sends back all that the guest sends. */
  loopback(on: boolean): Promise<void> {
    return this.set('loopback', () => Number(Boolean(on)));
  }

  /** @internal */
  protected set(setting: Setting, value: () => number): Promise<void> {
    return this.give('line', () => settingBytes(this.phy, setting, value()));
  }

  /** @internal */
  protected give(kind: string, data: () => Uint8Array): Promise<void> {
    return this.ifFitted((controls) => controls.input({ kind, port: this.port, data: data() }));
  }

  /** @internal */
  protected take<T>(place: () => Place, read: (source: Source) => Promise<T>): Promise<T> {
    return this.ifFitted((controls) => read({ controls, ...place() }));
  }

  private ifFitted<T>(step: (controls: Controls) => Promise<T>): Promise<T> {
    return this.run((controls) => {
      checkFitted(controls.machine, this.port);
      return step(controls);
    });
  }
}

/** The other end of an HSS line. What it is given to send goes out, at the line's pace, during later steps. */
export class HssFarEnd extends FarEnd {
  /** @internal */
  constructor(run: RunStep, port: number) {
    super(run, HSS_PORTS[checked('an HSS port', port)], 0);
  }

  /** The clock that it gives a port that does not make its own. */
  clock(hz: number): Promise<void> {
    return this.set('rate', () => checked('a clock rate in Hz', hz));
  }

  /** An HDLC frame, to which it adds the flags and the FCS. */
  sendFrame(data: Data, options: FrameOptions = {}): Promise<void> {
    return this.give('packet', () => {
      checkOptionNames(options, ['pipe', 'fault']);
      const { fault } = options;
      return packetBytes(options, fault === undefined ? 'frame' : oneOf(fault, FRAME_FAULTS, 'a fault'), data);
    });
  }

  /** Bytes for a pipe's timeslots, as they are. */
  sendRaw(data: Data, options: PipeOptions = {}): Promise<void> {
    return this.give('packet', () => {
      checkOptionNames(options, ['pipe']);
      return packetBytes(options, 'raw', data);
    });
  }

  /** Bytes for a channelised timeslot, one in each frame. */
  sendTimeslot(slot: number, data: Data): Promise<void> {
    return this.give('timeslot', () => concatenate([checked('a timeslot', slot)], checkedData(data)));
  }

  /** The next good HDLC frame, without its FCS. */
  receiveFrame(options: PipeOptions & ReceiveOptions = {}): Promise<Uint8Array> {
    return this.take(
      () => this.pipe(options),
      (source) => nextPacket(source, 'a frame'),
    );
  }

  /** The next bytes of a raw pipe, its idle pattern included. */
  receiveRaw(count: number, options: PipeOptions & ReceiveOptions = {}): Promise<Uint8Array> {
    return this.takeBytes(() => this.pipe(options), count);
  }

  /** The next bytes of a timeslot, from when the channelised service began. */
  receiveTimeslot(slot: number, count: number, options: ReceiveOptions = {}): Promise<Uint8Array> {
    return this.takeBytes(() => placeOf(LISTS.timeslot(this.port, checked('a timeslot', slot)), options), count);
  }

  private pipe(options: PipeOptions & ReceiveOptions): Place {
    const seconds = secondsWithin(options, 'pipe');
    return { list: LISTS.pipe(this.port, pipeOf(options)), seconds };
  }

  private takeBytes(place: () => Place, count: number): Promise<Uint8Array> {
    return this.take(place, (source) => nextBytes(source, checked('a count of bytes', count)));
  }
}

function placeOf(list: string, options: ReceiveOptions): Place {
  return { list, seconds: secondsWithin(options) };
}

function pipeOf({ pipe = 0 }: PipeOptions): number {
  return checked('a pipe', pipe);
}

function packetBytes(options: PipeOptions, form: Form, data: Data): Uint8Array {
  return concatenate([pipeOf(options), FORMS.indexOf(form)], checkedData(data));
}

function checkedCircuit(circuit: Circuit): Circuit {
  return { vpi: checked('a VPI', circuit?.vpi), vci: checked('a VCI', circuit?.vci) };
}

/** A PHY on the UTOPIA bus, and the network beyond it. */
export class AtmFarEnd extends FarEnd {
  /** @internal */
  constructor(run: RunStep, phy: number) {
    super(run, UTOPIA_PORT, checked('a PHY', phy));
  }

  /** Bits a second, in each direction. Default: 8,000,000. */
  rate(bitsPerSecond: number): Promise<void> {
    return this.set('rate', () => checked('a rate in bits a second', bitsPerSecond));
  }

  /** A short payload is filled out with zeros. */
  sendCell(circuit: Circuit, payload: Data, options: CellOptions = {}): Promise<void> {
    return this.give('cell', () => {
      checkOptionNames(options, ['pti', 'clp', 'badHec']);
      const { pti = 0, clp, badHec } = options;
      const header = headerOf(checkedCircuit(circuit), checked('a PTI', pti)) | (clp ? Header.Clp : 0);
      const cell = cellOf(header, checkedPayload(payload));
      if (badHec) cell[Cell.HecOffset] ^= 0xff;
      return concatenate([this.phy], cell);
    });
  }

  /** It adds the padding and the trailer. */
  sendAal5(circuit: Circuit, data: Data): Promise<void> {
    return this.give('cell', () => concatenate([this.phy], ...aal5Cells(checkedCircuit(circuit), checkedData(data))));
  }

  /** The next cell that is not idle, on any circuit. */
  async receiveCell(options: ReceiveOptions = {}): Promise<AtmCell> {
    const place = (): Place => placeOf(LISTS.cells(this.phy), options);
    const cell = await this.take(place, (source) => nextPacket(source, 'a cell'));
    const header = wordAt(cell, 0);
    const [hec, payload] = [cell[Cell.HecOffset], cell.slice(Cell.PayloadOffset)];
    return { ...circuitOf(header), pti: ptiOf(header), clp: (header & Header.Clp) !== 0, hec, payload };
  }

  /** What the circuit's next AAL5 frame with a right CRC and length carries. */
  receiveAal5(circuit: Circuit, options: ReceiveOptions = {}): Promise<Uint8Array> {
    const place = (): Place => placeOf(LISTS.circuit(this.phy, checkedCircuit(circuit)), options);
    return this.take(place, (source) => nextPacket(source, 'an AAL5 frame'));
  }
}
