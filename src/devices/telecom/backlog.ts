import { array, byteStrings, type StateRegistry } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';
import { concatenate } from '../bytes.js';

const MOST_ITEMS = 1024;
/** Enough for the cells of the longest AAL5 frame. */
const LONGEST_ITEM = 0x12000;

/** What a far end has yet to send, on numbered streams that each go at their own pace. */
export class Backlog {
  /** Each item begins with the number of its stream. */
  private readonly state: { items: Uint8Array[]; sent: Uint32Array };

  constructor(
    registry: StateRegistry,
    private readonly name: string,
    streams: number,
  ) {
    this.state = registry.declare(name, {
      items: byteStrings(MOST_ITEMS, 1 + LONGEST_ITEM),
      sent: array(new Uint32Array(streams)),
    });
  }

  get isFull(): boolean {
    return this.state.items.length === MOST_ITEMS;
  }

  add(stream: number, bytes: Uint8Array): void {
    if (bytes.length === 0 || bytes.length > LONGEST_ITEM) {
      throw new InputError(`the far end sends 1 to ${LONGEST_ITEM} bytes at a time, not ${bytes.length}.`);
    }
    if (this.isFull) {
      throw new InputError(`the far end has ${MOST_ITEMS} ${this.name} waiting already. Let the guest take some.`);
    }
    this.state.items.push(concatenate([stream], bytes));
  }

  has(stream: number): boolean {
    return this.indexOf(stream) >= 0;
  }

  /** A stream's oldest item, and how many of its bytes have gone. */
  oldest(stream: number): { bytes: Uint8Array; sent: number } | undefined {
    const index = this.indexOf(stream);
    return index < 0 ? undefined : { bytes: this.state.items[index].subarray(1), sent: this.state.sent[stream] };
  }

  /** Up to `count` more bytes of a stream's oldest item. */
  take(stream: number, count: number): Uint8Array | undefined {
    const { items, sent } = this.state;
    const index = this.indexOf(stream);
    if (index < 0) return undefined;
    const bytes = items[index].subarray(1 + sent[stream], 1 + sent[stream] + count);
    sent[stream] += bytes.length;
    if (1 + sent[stream] >= items[index].length) {
      items.splice(index, 1);
      sent[stream] = 0;
    }
    return bytes;
  }

  /** Sends the oldest item again from its start. */
  rewind(stream: number): void {
    this.state.sent[stream] = 0;
  }

  private indexOf(stream: number): number {
    return this.state.items.findIndex((item) => item[0] === stream);
  }
}
