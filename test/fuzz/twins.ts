// Two machines that get the same accesses and inputs, and must stay alike although only one is left in peace.
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../../src/boards/board.js';
import type { BootPlan } from '../../src/boards/boot-plan.js';
import { type EngineName, Machine } from '../../src/boards/machine.js';
import { BusId } from '../../src/bus/buses.js';
import type { AccessSize } from '../../src/bus/target.js';
import { Snapshotter } from '../../src/recording/snapshot.js';
import { differingComponents } from '../../src/recording/snapshot-hash.js';
import type { Signal } from '../../src/sim/pins.js';
import type { Timer } from '../../src/sim/scheduler.js';
import { InputError } from '../../src/text/errors.js';
import type { Chooser } from './chooser.js';
import { runForged } from './forgery.js';

const MOST_TIMERS_IN_A_CYCLE = 10_000;

class Twin {
  readonly machine: Machine;
  readonly master;
  readonly snapshots: Snapshotter;
  readonly outputs: unknown[] = [];

  constructor(board: Board, plan: BootPlan, engine: EngineName) {
    const machine = new Machine(board, plan, { engine, jitThreshold: 1 });
    this.machine = machine;
    this.master = machine.fabric.master('fuzz', BusId.South);
    this.snapshots = Snapshotter.of(machine);
    machine.sim.pins.listen((signal) => this.outputs.push([machine.cycle, signal]));
    let [cycle, fired] = [-1, 0];
    for (const timer of (machine.sim.scheduler as unknown as { timers: Timer[] }).timers) {
      const { onDue } = timer;
      Object.assign(timer, {
        onDue(deadline: number) {
          [cycle, fired] = [machine.cycle, machine.cycle === cycle ? fired + 1 : 0];
          if (fired > MOST_TIMERS_IN_A_CYCLE) throw new Error(`time has stopped at the timer ${timer.name}`);
          onDue(deadline);
        },
      });
    }
  }
}

export class Twins {
  /** `KIND` and `KIND SOURCE` of every event so far, and the names of the warnings. */
  readonly seen = new Set<string>();
  private readonly plain: Twin;
  /** It is watched, peeked at, run in pieces and moved from machine to machine. */
  private disturbed: Twin;
  /** A machine that was left behind, with whatever it had derived. */
  private stale: Twin | undefined;

  constructor(
    private readonly dice: Chooser,
    private readonly board: Board,
    private readonly plan: BootPlan,
    private readonly disturbedEngine: EngineName = 'interpreter',
  ) {
    this.plain = new Twin(board, plan, 'interpreter');
    this.plain.machine.sim.warnings.listener = ({ name }) => this.seen.add(name);
    this.disturbed = this.watchedTwin();
  }

  /** For looking only. */
  get machine() {
    return this.plain.machine;
  }

  read(address: number, size: AccessSize = 4) {
    return this.access((twin) => twin.master.read(address >>> 0, size, twin.machine.cycle) >>> 0);
  }

  write(address: number, value: number, size: AccessSize = 4) {
    const narrowed = value & (-1 >>> (32 - 8 * size));
    this.access((twin) => twin.master.write(address >>> 0, size, narrowed, twin.machine.cycle));
  }

  burst(address: number, words: number[], isWrite: boolean) {
    this.access(({ master, machine }) => {
      const buffer = Int32Array.from(words);
      master[isWrite ? 'writeBurst' : 'readBurst'](address >>> 0, words.length, buffer, 0, machine.cycle);
      return buffer;
    });
  }

  setWords(address: number, words: number[]) {
    this.both(({ machine }) => words.map((word, index) => machine.fabric.poke(address + 4 * index, 4, word)));
  }

  /** Returns whether it was taken. One that is refused is not logged, so it must have changed nothing. */
  input(signal: Signal) {
    try {
      this.plain.machine.input(signal);
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
    this.disturbed.machine.input(signal);
    return true;
  }

  /** The disturbed twin stops on the way, often just after a timer, when its devices are in the middle of things. */
  runTo(cycle: number) {
    const { dice } = this;
    const { machine } = this.disturbed;
    const { scheduler } = machine.sim;
    if (scheduler.nextDeadline < cycle && dice.oneIn(2)) {
      for (let timers = 1 + dice.upTo(5); timers > 0 && scheduler.nextDeadline < cycle; timers--) {
        machine.run({ cycle: scheduler.nextDeadline });
      }
      if (dice.oneIn(2)) this.hop(false);
    } else if (cycle > machine.cycle) {
      machine.run({ cycle: machine.cycle + dice.below(cycle - machine.cycle) });
    }
    this.both((twin) => twin.machine.run({ cycle }));
  }

  wait(microseconds: number) {
    this.runTo(this.machine.cycle + this.machine.sim.clock.microseconds(microseconds));
  }

  /** Keeps the cores out of the way: one that spins on a masked interrupt would make waiting slow. */
  stopCores() {
    if (!this.machine.idle) this.both(({ machine }) => machine.core.holdInReset());
  }

  /** As a debugger would. */
  peek(address: number, size: AccessSize) {
    this.disturbed.machine.fabric.peek(address, size);
  }

  /** Compares the twins, and then goes on from a snapshot in another machine. */
  move(toFreshMachine: boolean) {
    const { disturbed } = this;
    for (const { target } of disturbed.machine.fabric.map.mappings) {
      for (const { name } of target.listRegisters?.() ?? []) target.peekRegister?.(name);
    }
    for (const channel of disturbed.machine.sim.probes.channels) channel.current?.();
    this.compare();
    this.hop(toFreshMachine);
  }

  /** Abuses the machine that was left behind, so that the next restore into it has all the more to undo. */
  forge(tries: number) {
    const { stale } = this;
    if (!stale) return;
    const { probes } = stale.machine.sim;
    const { sink } = probes;
    probes.sink = undefined;
    runForged(this.dice, stale.machine, stale.snapshots.origin.state, tries);
    probes.sink = sink;
    stale.outputs.length = 0;
  }

  compare() {
    this.both(({ outputs }) => outputs.splice(0));
    const [ours, theirs] = [this.plain, this.disturbed].map(({ snapshots }) => snapshots.hashes().componentHashes);
    const differing = differingComponents(this.plain.snapshots.allState, ours, theirs);
    if (differing.length > 0) throw new Error(`the twins differ in ${differing.join(', ')}`);
  }

  private hop(toFreshMachine: boolean) {
    const { disturbed } = this;
    this.disturbed = (!toFreshMachine && this.stale) || this.watchedTwin();
    this.stale = disturbed;
    this.disturbed.snapshots.restore(disturbed.snapshots.capture());
    if (this.disturbed.outputs.length > 0) throw new Error('a restore gave output');
    this.disturbed.outputs.push(...disturbed.outputs.splice(0));
  }

  private watchedTwin() {
    const twin = new Twin(this.board, this.plan, this.disturbedEngine);
    const { probes } = twin.machine.sim;
    const noted = new Uint8Array(probes.channels.length);
    // A sink would keep compiled code from its own fast paths.
    if (this.disturbedEngine === 'jit') return twin;
    probes.sink = (channel) => {
      if (noted[channel]) return;
      noted[channel] = 1;
      const { kind, source } = probes.channels[channel];
      this.seen.add(kind).add(`${kind} ${source}`);
    };
    return twin;
  }

  private access<T>(act: (twin: Twin) => T) {
    const [value] = this.both((twin) => [act(twin), twin.master.failed, twin.master.end] as const);
    this.runTo(this.plain.master.end);
    return value;
  }

  private both<T>(act: (twin: Twin) => T) {
    const [ours, theirs] = [act(this.plain), act(this.disturbed)];
    if (isDeepStrictEqual(ours, theirs)) return ours;
    throw new Error(
      `the twins gave ${JSON.stringify(ours)?.slice(0, 300)} and ${JSON.stringify(theirs)?.slice(0, 300)}`,
    );
  }
}
