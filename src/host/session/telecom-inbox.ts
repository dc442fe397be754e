import type { Machine } from '../../boards/machine.js';
import { wordAt } from '../../devices/bytes.js';
import { type Circuit, circuitOf, isIdle } from '../../devices/telecom/cells.js';
import { aal5Data, Reassembler } from '../../devices/telecom/reassembler.js';
import type { Signal } from '../../sim/pins.js';

/** What no step has asked for is kept up to about this many bytes; then the older half of each list goes. */
const MOST_UNREAD_BYTES = 16 << 20;
const OVERHEAD_BYTES = { item: 8, packet: 200 };

/** Lists of things that have come, by name. One reader at a time takes from one of them. */
export class Mailbox<T> {
  private readonly lists = new Map<string, T[]>();
  private unreadBytes = 0;
  private reader: { name: string; isEnough(item: T): boolean } | undefined;

  constructor(
    private readonly sizeOf: (item: T) => number,
    private readonly onEnough: () => void,
  ) {}

  get isReading(): boolean {
    return this.reader !== undefined;
  }

  add(name: string, item: T): void {
    if (this.reader?.name === name) {
      if (!this.reader.isEnough(item)) return;
      this.stopReading();
      this.onEnough();
      return;
    }
    const list = this.lists.get(name);
    if (list) list.push(item);
    else this.lists.set(name, [item]);
    this.unreadBytes += this.sizeOf(item);
    if (this.unreadBytes > MOST_UNREAD_BYTES) this.forgetOlderHalves();
  }

  /** Gives `isEnough` the items of a list, now and as they come, until it returns true. */
  read(name: string, isEnough: (item: T) => boolean): void {
    const list = this.lists.get(name) ?? [];
    const last = list.findIndex((item) => isEnough(item));
    this.forget(name, last < 0 ? list.length : last + 1);
    this.reader = last < 0 ? { name, isEnough } : undefined;
  }

  stopReading(): void {
    this.reader = undefined;
  }

  private forgetOlderHalves(): void {
    for (const [name, list] of this.lists) this.forget(name, Math.ceil(list.length / 2));
  }

  private forget(name: string, count: number): void {
    const list = this.lists.get(name) ?? [];
    for (const item of list.splice(0, count)) this.unreadBytes -= this.sizeOf(item);
    if (list.length === 0) this.lists.delete(name);
  }
}

/** The names of the lists, which are fit for messages. */
export const LISTS = {
  pipe: (port: string, pipe: number): string => `pipe ${pipe} of ${port}`,
  timeslot: (port: string, slot: number): string => `timeslot ${slot} of ${port}`,
  cells: (phy: number): string => `ATM PHY ${phy}`,
  circuit: (phy: number, { vpi, vci }: Circuit): string => `circuit ${vpi}/${vci} of ATM PHY ${phy}`,
};

/** What the guest has sent to the far ends of the HSS ports and UTOPIA. */
export class TelecomInbox {
  readonly packets: Mailbox<Uint8Array>;
  readonly streams: Mailbox<number>;
  private readonly reassemblers: Reassembler[] = [];
  private readonly timeslotLists: Record<string, string[]> = {};

  constructor(machine: Machine) {
    const stop = (): void => machine.requestStop();
    this.packets = new Mailbox((packet) => OVERHEAD_BYTES.packet + packet.length, stop);
    this.streams = new Mailbox(() => OVERHEAD_BYTES.item, stop);
    machine.sim.pins.listen((signal) => this.sort(signal));
  }

  private sort({ kind, port, data }: Signal): void {
    if (kind === 'hdlc') this.packets.add(LISTS.pipe(port, data[0]), data.subarray(1));
    else if (kind === 'raw') for (const byte of data.subarray(1)) this.streams.add(LISTS.pipe(port, data[0]), byte);
    else if (kind === 'timeslots') this.addTimeslots(port, data);
    else if (kind === 'cell') this.addCell(data[0], data.subarray(1));
  }

  private addTimeslots(port: string, frame: Uint8Array): void {
    this.timeslotLists[port] ??= [];
    const names = this.timeslotLists[port];
    for (const [slot, byte] of frame.entries()) {
      names[slot] ??= LISTS.timeslot(port, slot);
      this.streams.add(names[slot], byte);
    }
  }

  private addCell(phy: number, cell: Uint8Array): void {
    const header = wordAt(cell, 0);
    if (isIdle(header)) return;
    this.packets.add(LISTS.cells(phy), cell);
    this.reassemblers[phy] ??= new Reassembler();
    const frame = this.reassemblers[phy].add(cell);
    const data = frame && aal5Data(frame);
    if (data) this.packets.add(LISTS.circuit(phy, circuitOf(header)), data);
  }
}
