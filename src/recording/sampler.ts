import type { Machine } from '../boards/machine.js';
import { isTransaction } from '../bus/master.js';
import type { EventSink } from '../sim/probes.js';
import { type SampleChunk, type Samples, Sampling, stepAtOrBefore } from './sample-chunks.js';

/** Notes what counts cannot tell an overview: what the core runs, where the buses go, and the level of each signal. */
export class Sampler {
  private samples: Samples = { running: [], levels: [] };
  private firstCycle: number | undefined = undefined;
  private lastCycle = 0;
  private isCatching = false;
  /** From a reset until the core is seen running. */
  private mayBeResetting = true;
  private readonly lastLevels: (number | undefined)[] = [];
  private readonly levelChannels: readonly number[];
  private readonly resetChannel: number;
  private readonly isTransaction: readonly boolean[];

  constructor(
    private readonly machine: Machine,
    /** By channel: whether it has had an event since its last sample. */
    private readonly wasActive: Uint8Array,
  ) {
    const { channels } = machine.sim.probes;
    this.levelChannels = channels.flatMap(({ current }, channel) => (current ? [channel] : []));
    this.isTransaction = channels.map(isTransaction);
    this.resetChannel = channels.findIndex(({ kind }) => kind === 'cpu.reset');
    this.sample();
  }

  /** Call it once in each step of `Sampling.Cycles`, as near to its start as can be. */
  sample(): void {
    const { machine } = this;
    this.lastCycle = stepAtOrBefore(machine.cycle);
    this.firstCycle ??= this.lastCycle;
    const now = (this.lastCycle - this.firstCycle) / Sampling.Cycles;
    this.sampleLevels(now);
    if (machine.idle) {
      this.stopCatching();
      return;
    }
    this.samples.running.push([now, machine.inspector.pc]);
    this.setCatching(true);
  }

  /**
   * The samples since the last call, if there are any. One that still waits for its addresses is kept for the next
   * call: the host's clock decides when this is called, and must not decide what is sampled.
   */
  drain(): SampleChunk | undefined {
    const { samples, firstCycle } = this;
    if (firstCycle === undefined) return undefined;
    const waits = this.isCatching;
    const lastCycle = this.lastCycle - (waits ? Sampling.Cycles : 0);
    const lastTick = (lastCycle - firstCycle) / Sampling.Cycles;
    this.samples = { running: takeAfter(samples.running, lastTick), levels: takeAfter(samples.levels, lastTick) };
    this.firstCycle = waits ? this.lastCycle : undefined;
    if (samples.running.length + samples.levels.length === 0) return undefined;
    return { firstCycle, lastCycle, ...samples };
  }

  /** The last sample makes do with the addresses that it has. */
  stopCatching(): void {
    this.setCatching(false);
  }

  /** As a tap, since the sink belongs to debuggers, which save and restore it. */
  private setCatching(isOn: boolean): void {
    if (isOn !== this.isCatching) this.machine.sim.probes.setTap(this.catchAddress, isOn);
    this.isCatching = isOn;
  }

  private sampleLevels(now: number): void {
    const { wasActive } = this;
    // A reset changes levels with no event for each, and the core is idle until it is over.
    this.mayBeResetting ||= wasActive[this.resetChannel] !== 0;
    if (this.mayBeResetting) wasActive.fill(1);
    wasActive[this.resetChannel] = 0;
    this.mayBeResetting &&= this.machine.idle;
    for (const channel of this.levelChannels) {
      if (!wasActive[channel]) continue;
      wasActive[channel] = 0;
      const { kind, source, current } = this.machine.sim.probes.channels[channel];
      const value = current?.() ?? 0;
      if (value !== this.lastLevels[channel]) this.samples.levels.push([now, kind, source, value]);
      this.lastLevels[channel] = value;
    }
  }

  private readonly catchAddress: EventSink = (channel, values) => {
    if (!this.isTransaction[channel]) return;
    const sample = this.samples.running[this.samples.running.length - 1];
    if (sample.push(values[0] >>> Sampling.PageShift) === 2 + Sampling.Addresses) this.stopCatching();
  };
}

/** Removes the entries of the tick after `lastTick`, and makes them those of a chunk's first. */
function takeAfter<Entry extends [number, ...unknown[]]>(entries: Entry[], lastTick: number): Entry[] {
  const first = entries.findIndex(([tick]) => tick > lastTick);
  const taken = first < 0 ? [] : entries.splice(first);
  for (const entry of taken) entry[0] = 0;
  return taken;
}
