// What is at the other end of an HSS line. It is set up as the port is, and sends what scripts give it.

import { flag, integer, type StateRegistry } from '../../../sim/state.js';
import { InputError } from '../../../text/errors.js';
import { Backlog } from '../../telecom/backlog.js';
import { ALL_ONES, BitQueue, checkSequence, FLAG } from '../../telecom/hdlc.js';
import { FASTEST_HSS_HZ, FORMS, PIPES, parseSetting, TIMESLOTS } from '../../telecom/signals.js';
import { CHUNK_BYTES } from '../buffer-chain.js';
import type { PipeFormat } from './pipe-format.js';

export class FarEnd {
  /** A `rate` of 0 gives 8,000 frames a second. */
  readonly settings: { loopback: boolean; rate: number };
  /** Each begins with its form. */
  private readonly packets: Backlog;
  private readonly samples: Backlog;
  private readonly bits: BitQueue[];

  constructor(registry: StateRegistry) {
    this.settings = registry.declare('settings', { loopback: flag(), rate: integer(0, FASTEST_HSS_HZ) });
    this.packets = new Backlog(registry, 'packets', PIPES);
    this.samples = new Backlog(registry, 'runs of samples', TIMESLOTS);
    this.bits = Array.from({ length: PIPES }, (_, pipe) => new BitQueue(registry, `bits${pipe}`));
  }

  addPacket(data: Uint8Array): void {
    if (data.length < 3 || data[0] >= PIPES || data[1] >= FORMS.length) {
      throw new InputError('a packet input needs a pipe, a form and at least one byte.');
    }
    this.packets.add(data[0], data.subarray(1));
  }

  addSamples(data: Uint8Array): void {
    if (!(data[0] < TIMESLOTS)) throw new InputError(`a timeslot input needs a timeslot below ${TIMESLOTS}.`);
    this.samples.add(data[0], data.subarray(1));
  }

  change(data: Uint8Array): void {
    const { setting, value } = parseSetting(data, 1, FASTEST_HSS_HZ);
    if (setting === 'rate') this.settings.rate = value;
    else this.settings.loopback = value === 1;
  }

  hasWork(pipe: number): boolean {
    return this.bits[pipe].holdsData || this.packets.has(pipe);
  }

  /** For a pipe that starts anew: the packet that it had half received comes again. */
  rewind(pipe: number): void {
    this.bits[pipe].clear();
    this.packets.rewind(pipe);
  }

  nextSample(slot: number): number {
    return this.samples.take(slot, 1)?.[0] ?? ALL_ONES;
  }

  nextByte(pipe: number, format: PipeFormat): number {
    return format.pack(this.bits[pipe], () => {
      this.queueChunk(pipe, format);
      if (this.bits[pipe].isEmpty) this.bits[pipe].addFiller([format.isRaw ? ALL_ONES : format.rx.idleByte]);
    });
  }

  private queueChunk(pipe: number, { rx }: PipeFormat): void {
    const { packets } = this;
    const bits = this.bits[pipe];
    const packet = packets.oldest(pipe);
    if (!packet) return;
    const form = FORMS[packet.bytes[0]];
    const isFirst = packet.sent === 0;
    const isLast = packet.sent + CHUNK_BYTES >= packet.bytes.length;
    const chunk = (packets.take(pipe, CHUNK_BYTES) as Uint8Array).subarray(Number(isFirst));
    if (form === 'raw') {
      bits.addRaw(chunk);
      return;
    }
    if (isFirst) bits.addRaw([FLAG]);
    bits.addFramed(chunk, rx);
    if (!isLast) return;
    if (form === 'abort') {
      bits.addRaw([ALL_ONES]);
      return;
    }
    const fcs = checkSequence(packet.bytes.subarray(1), rx);
    bits.addFramed(form === 'bad-fcs' ? fcs.map((byte) => ~byte) : fcs, rx);
    bits.addRaw([FLAG]);
  }
}
