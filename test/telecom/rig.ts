import { expect } from 'vitest';
import { InputError } from '../../src/text/errors.js';
import { npeBase, Rig } from '../network/rig.js';
import type { GuestOptions } from '../support/guest.js';
import type { Message } from './messages.js';

/** NPE-A, started, with the test as its driver. */
export class TelecomRig extends Rig {
  private nextFree = 0x1000;

  constructor(queues: number[], options: GuestOptions = {}) {
    super(options);
    for (const queue of queues) this.configureQueue(queue);
    this.startNpe(0);
  }

  /** Returns the last one's reply, or zeros. */
  tell(messages: Message[]) {
    for (const message of messages) {
      for (const word of message) this.write(npeBase(0) + 0x38, word);
      this.run(1.2);
    }
    return this.reply(0);
  }

  allocate(bytes: number) {
    const address = this.nextFree;
    this.nextFree += (bytes + 63) & ~63;
    return address;
  }

  give(kind: string, port: string, data: ArrayLike<number>) {
    this.machine.input({ kind, port, data: Uint8Array.from(data) });
  }

  outputs(wanted: string) {
    return this.sent.filter(({ kind }) => kind === wanted).map(({ data }) => data);
  }

  /** Gives each value inside a component's parts extreme contents in turn. */
  expectToSurviveForgeries(component: string) {
    const { state } = this.machine.sim;
    const saved = state.save();
    const outcomes = new Set<string>();
    for (const [part, values] of Object.entries(saved[component])) {
      for (const [index, value] of (values as Uint8Array[]).entries()) {
        const numbers = value.length === 8 ? [0, 7, 255, 65_535, 2 ** 53 - 1] : [];
        const forgeries = numbers.map((number) => new Uint8Array(Float64Array.of(number).buffer));
        for (const forged of [...forgeries, value.map(() => 0xff), value.map(() => 0)]) {
          if (Buffer.compare(forged, value) === 0) continue;
          try {
            state.restore({ ...saved, [component]: { ...saved[component], [part]: values.with(index, forged) } });
          } catch (error) {
            if (!(error instanceof InputError)) throw error;
            outcomes.add('refused');
            continue;
          }
          this.run(400);
          state.restore(state.save());
          outcomes.add('ran');
        }
      }
    }
    expect(outcomes).toEqual(new Set(['refused', 'ran']));
  }
}
