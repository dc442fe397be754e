import { z } from 'zod';
import type { RowOf } from '../../schema/tables.js';
import { InputError } from '../text/errors.js';
import { decodePayload, encodePayload } from './content.js';

export const enum Sampling {
  /** About half a millisecond: a thousand samples in a short boot, for one stop in some 100,000 instructions. */
  Cycles = 1 << 18,
  /** How many of the bus transactions after each sample have their address kept. */
  Addresses = 4,
  PageShift = 12,
  /** Zoom level L has a sample every `Cycles` times 2^L. */
  LevelStep = 2,
  TopLevel = 20,
}

export function stepAtOrBefore(cycle: number): number {
  return Math.floor(cycle / Sampling.Cycles) * Sampling.Cycles;
}

/** A coarse level is stored once it has this many entries. Until then a reader takes them from the finer levels. */
const COARSE_CHUNK_ENTRIES = 512;

/** A tick is a count of `Sampling.Cycles`, from the chunk's first cycle. */
const tick = z.int().nonnegative();
const payloadSchema = z.object({
  /** Tick, program counter, then the physical pages of the next bus transactions. Idle ticks are left out. */
  running: z.array(z.tuple([tick, z.uint32()], z.uint32())),
  /** Tick, channel kind, channel source and value, for each signal that differs from its last sample. */
  levels: z.array(z.tuple([tick, z.string(), z.string(), z.number()])),
  /** Kind, source and value of each signal that is not 0 as the chunk begins. */
  before: z.array(z.tuple([z.string(), z.string(), z.number()])),
});
type Payload = z.infer<typeof payloadSchema>;
export type Samples = Omit<Payload, 'before'>;

export interface SampleChunk extends Samples {
  readonly firstCycle: number;
  readonly lastCycle: number;
}

export function readSamples({ first_cycle, payload }: RowOf<'samples'>): Payload {
  try {
    return decodePayload(payload, payloadSchema);
  } catch {
    throw new InputError(`the samples from cycle ${first_cycle} are damaged; \`ixreplay index\` rebuilds them`);
  }
}

/** Gathers the samples of one zoom level into rows, and passes each row on to the next coarser level. */
export class SampleLevel {
  private firstCycle: number | undefined = undefined;
  private running: Samples['running'] = [];
  /** The last change of each signal in each of this level's periods. */
  private readonly changes = new Map<string, Samples['levels'][number]>();
  private readonly before = new Map<string, Payload['before'][number]>();
  private coarser: SampleLevel | undefined = undefined;

  constructor(private readonly level = 0) {}

  /** Returns the rows that are complete, of this level and of coarser ones. */
  add({ firstCycle, lastCycle, running, levels }: SampleChunk): RowOf<'samples'>[] {
    this.firstCycle ??= firstCycle;
    const ticksBefore = (firstCycle - this.firstCycle) / Sampling.Cycles;
    const periodOf = (tick: number): number => (firstCycle / Sampling.Cycles + tick) / 2 ** this.level;
    for (const [tick, ...sample] of running) {
      if (Number.isInteger(periodOf(tick))) this.running.push([ticksBefore + tick, ...sample]);
    }
    for (const [tick, kind, source, value] of levels) {
      this.changes.set(`${Math.floor(periodOf(tick))} ${kind} ${source}`, [ticksBefore + tick, kind, source, value]);
    }
    const isComplete = this.level === 0 || this.running.length + this.changes.size >= COARSE_CHUNK_ENTRIES;
    return isComplete ? this.seal(this.firstCycle, lastCycle) : [];
  }

  private seal(firstCycle: number, lastCycle: number): RowOf<'samples'>[] {
    const { level, running, before } = this;
    const levels = [...this.changes.values()];
    const payload = encodePayload({ running, levels, before: [...before.values()] });
    for (const [, kind, source, value] of levels) {
      if (value === 0) before.delete(`${kind} ${source}`);
      else before.set(`${kind} ${source}`, [kind, source, value]);
    }
    this.firstCycle = undefined;
    this.running = [];
    this.changes.clear();
    const row = { level, last_cycle: lastCycle, first_cycle: firstCycle, payload };
    if (level === Sampling.TopLevel) return [row];
    this.coarser ??= new SampleLevel(level + Sampling.LevelStep);
    return [row, ...this.coarser.add({ firstCycle, lastCycle, running, levels })];
  }
}
