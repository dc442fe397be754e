import { expect } from 'vitest';
import { MAC0, Rig } from './rig.js';

export const [RECEIVED, TRANSMIT, FREE, DONE] = [4, 24, 27, 31];
export const [TX_CONTROL, RX_CONTROL] = [MAC0, MAC0 + 0x10];
export const OWN = '02:00:00:00:00:01';
export const descriptorAt = (index: number) => 0x8000 + 32 * index;
export const bufferAt = (index: number) => 0x1_0000 + 0x800 * index + 2;

/** A driver for the first Ethernet port. */
export class Port extends Rig {
  private used = 0;

  constructor(...options: ConstructorParameters<typeof Rig>) {
    super(...options);
    for (const queue of [RECEIVED, TRANSMIT, FREE, DONE]) this.configureQueue(queue);
    this.startNpe(1);
    this.write(TX_CONTROL, 0x19);
    this.write(RX_CONTROL, 0x01);
    this.write(MAC0 + 0x1fc, 0x10);
  }

  give(count: number, size = 0x700) {
    for (let index = 0; index < count; index++, this.used++) {
      this.setWords(descriptorAt(this.used), [0, size << 16, bufferAt(this.used)]);
      this.put(FREE, descriptorAt(this.used));
    }
  }

  /** Queues a frame in buffers of the given sizes, and returns its first descriptor. */
  send(frame: Uint8Array, sizes = [frame.length]) {
    const head = descriptorAt(this.used);
    let offset = 0;
    for (const [index, size] of sizes.entries()) {
      const next = index + 1 < sizes.length ? descriptorAt(this.used + 1) : 0;
      this.setWords(descriptorAt(this.used), [next, (size << 16) | (index ? 0 : frame.length), bufferAt(this.used)]);
      this.setBytes(bufferAt(this.used++), frame.subarray(offset, offset + size));
      offset += size;
    }
    this.put(TRANSMIT, head);
    return head;
  }

  collect(queue = RECEIVED) {
    this.run(500);
    return this.drain(queue).map((entry) => {
      const parts = [];
      for (let at = entry & ~31; at !== 0; at = this.words(at, 1)[0]) {
        const [, lengths, data] = this.words(at, 3);
        parts.push(...this.bytes(data, lengths >>> 16));
      }
      expect(parts.length).toBe(this.words(entry & ~31, 2)[1] & 0xffff);
      return Uint8Array.from(parts);
    });
  }

  mdio(phy: number, register: number, value?: number, mac = MAC0) {
    const command = 2 ** 31 + ((value === undefined ? 0 : (1 << 26) | value) | (phy << 21) | (register << 16));
    for (const index of [0, 1, 2, 3]) this.write(mac + 0x80 + 4 * index, (command >>> (8 * index)) & 0xff);
    this.run(20);
    expect(this.read(mac + 0x8c) & 0x80).toBe(0x80);
    this.run(20);
    expect(this.read(mac + 0x8c) & 0x80).toBe(0);
    return this.read(mac + 0x9c) ? 'no answer' : this.read(mac + 0x90) | (this.read(mac + 0x94) << 8);
  }

  counters() {
    this.message(1, 0x0500_0000, 0x4000);
    return Object.fromEntries([...this.words(0x4000, 22).entries()].filter(([, count]) => count > 0));
  }
}
