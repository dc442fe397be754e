import type { Machine } from '../boards/machine.js';
import { Bucket } from '../sim/probes.js';
import { CountsCollector } from './counts-collector.js';
import { SampleLevel, Sampling, stepAtOrBefore } from './sample-chunks.js';
import { Sampler } from './sampler.js';
import type { RowWriter } from './writer.js';

/** In instructions: what a stretch of time costs a replay just by having something in it, such as a timer's tick. */
const WORK_PER_BUCKET = 1000;
/** A busy cycle counts as this much of an instruction, since a guest that stalls a lot is on the slow paths. */
const WORK_PER_CYCLE = 1 / 4;
/** A guest that runs through much code makes a fresh process interpret and compile much. */
const WORK_PER_INSTRUCTION_MISS = 100;
/** An idle kernel wakes to run much code just once, which the host is slow at too. These misses are its measure. */
const WORK_PER_WAKING_MISS = 300;

/** Watches a run for the overview that a recording keeps. Stop at `nextStop`, and call `observe` after every run. */
export class Activity {
  private readonly counts: CountsCollector;
  private readonly sampler: Sampler;
  private readonly samples = new SampleLevel();
  private nextStep: number;
  /** The instruction count, if the core was idle exactly at the last step. */
  private idleAt: number | undefined;

  constructor(private readonly machine: Machine) {
    this.counts = new CountsCollector(machine.sim.probes, machine.cycle);
    this.sampler = new Sampler(machine, this.counts.wasActive);
    this.nextStep = stepAtOrBefore(machine.cycle) + Sampling.Cycles;
  }

  /** Steps in which nothing can happen are skipped, so idle time is free. Infinity if nothing ever will. */
  get nextStop(): number {
    const { machine, nextStep } = this;
    if (!machine.idle || machine.instruction !== this.idleAt) return nextStep;
    return Math.max(nextStep, stepAtOrBefore(machine.sim.scheduler.nextDeadline - 1));
  }

  /** A measure of the time that a replay takes to get here. At a step it depends on the guest alone. */
  get work(): number {
    const { busyCycles, busyBuckets, wakingMisses, instructionMisses } = this.counts;
    const overheads = busyCycles * WORK_PER_CYCLE + busyBuckets * WORK_PER_BUCKET + wakingMisses * WORK_PER_WAKING_MISS;
    return this.machine.instruction + overheads + instructionMisses * WORK_PER_INSTRUCTION_MISS;
  }

  /** Returns whether a step has been reached. */
  observe(): boolean {
    const { cycle, instruction, idle } = this.machine;
    if (cycle < this.nextStep) return false;
    this.counts.collect(cycle, this.nextStep);
    this.sampler.sample();
    this.nextStep = stepAtOrBefore(cycle) + Sampling.Cycles;
    this.idleAt = idle && cycle % Sampling.Cycles === 0 ? instruction : undefined;
    return true;
  }

  /** The machine will not run again, so the bucket that it is in is complete too. */
  finish(): void {
    this.sampler.stopCatching();
    this.counts.collect(this.machine.cycle + Bucket.Cycles, this.nextStep);
  }

  store(rows: RowWriter): void {
    rows.put('counts', this.counts.drain());
    const chunk = this.sampler.drain();
    if (chunk) rows.put('samples', this.samples.add(chunk));
  }
}
