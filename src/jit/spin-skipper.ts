import { BusId } from '../bus/buses.js';
import { Address, Size, Slot } from '../core/arena.js';
import type { Core } from '../core/core.js';
import { Inspector } from '../core/inspector.js';
import type { Interpreter } from '../core/interpreter.js';
import { Geometry } from '../core/memory/tag-store.js';
import { Op } from '../isa/instruction.js';
import { Channels } from '../sim/probes.js';

const LONGEST_TURN = 64;
/** Cycles between looks. The gap doubles with each failure, so a loop is found again soon after an interrupt. */
const SHORTEST_GAP = 1 << 12;
const LONGEST_GAP = 1 << 20;
const SLOTS_THAT_MOVE_ON: readonly number[] = [Slot.R15, Slot.Instructions, Slot.CyclesLeft];

/**
 * Skips over a loop whose every turn is the same, such as the idle loop of a kernel that polls a flag. If one turn
 * causes no event and leaves the registers, the branch buffer and memory as it found them, all turns will do so until
 * the slice ends, since nothing outside the core acts during a slice. Only the clock has to move.
 */
export class SpinSkipper {
  private readonly inspector: Inspector;
  private readonly branchBuffer: Int32Array;
  private readonly before = new Int32Array(Slot.Count);
  private gap = LONGEST_GAP;
  private lastLook = 0;

  constructor(
    private readonly core: Core,
    private readonly interpreter: Interpreter,
  ) {
    this.inspector = new Inspector(core);
    this.branchBuffer = core.arena.words(Address.BranchBuffer, Size.BranchBufferEntries);
  }

  /** It may run some instructions, whether or not it skips any. Returns the cycles until its next look. */
  trySkip(): number {
    const { clock, debugTrap } = this.core;
    if (debugTrap !== undefined) return Number.POSITIVE_INFINITY;
    if (Math.abs(clock.now - this.lastLook) >= this.gap) {
      this.lastLook = clock.now;
      this.gap = this.runTurn() && this.skipTurns() ? 0 : Math.min(2 * this.gap + SHORTEST_GAP, LONGEST_GAP);
    }
    return Math.max(this.gap, SHORTEST_GAP);
  }

  /** Runs one more turn, watching all that `runTurn` does not, and then skips as many as fit. */
  private skipTurns(): boolean {
    const { cpu, clock, fabric, bus, sim, instructionCache } = this.core;
    if (fabric.freeAt[BusId.South] + bus.returnCycles > clock.now) return false;
    const row = sim.probes.currentRow();
    const counts = sim.probes.counts.subarray(row, row + Channels.Max);
    // Lines from the mini instruction cache pass through the fetch buffers with no event.
    const watched = [counts, this.branchBuffer, instructionCache.tags.tags.subarray(Geometry.MainLines)];
    const copies = watched.map((words) => words.slice());
    if (!this.runTurn()) return false;
    // The turn's events would be in another bucket, so this look tells nothing, and is no failure.
    if (sim.probes.currentRow() !== row) return true;
    if (!watched.every((words, index) => isSame(words, copies[index]))) return false;

    const cycles = this.before[Slot.CyclesLeft] - cpu[Slot.CyclesLeft];
    const turns = Math.floor(cpu[Slot.CyclesLeft] / cycles);
    cpu[Slot.CyclesLeft] -= turns * cycles;
    cpu[Slot.Instructions] += turns * (cpu[Slot.Instructions] - this.before[Slot.Instructions]);
    return true;
  }

  /** Runs until the registers are as they were. Returns false if they never are, or if memory changes. */
  private runTurn(): boolean {
    const { cpu } = this.core;
    const { before } = this;
    const sliceEnd = this.core.clock.sliceEnd[0];
    before.set(cpu);
    for (let count = 0; count < LONGEST_TURN; count++) {
      if (cpu[Slot.CyclesLeft] <= 0 || !this.stepChangingNoMemory()) return false;
      if (
        cpu[Slot.Pc] === before[Slot.Pc] &&
        cpu.every((value, slot) => value === before[slot] || SLOTS_THAT_MOVE_ON.includes(slot))
      ) {
        return cpu[Slot.CyclesLeft] > 0 && this.core.clock.sliceEnd[0] === sliceEnd;
      }
    }
    return false;
  }

  private stepChangingNoMemory(): boolean {
    const { inspector } = this;
    const instruction = inspector.nextInstruction();
    if (!instruction || instruction.op > Op.WriteStatus || instruction.usesSpsr || instruction.asUser) return false;
    if (this.core.fetchUnit.hasPrefetched) return false;
    const access = inspector.nextAccess(instruction);
    const stored = access?.writes ? inspector.bytes(access.address, access.length) : undefined;
    this.interpreter.runInstruction();
    return !access || !stored || isSame(stored, inspector.bytes(access.address, access.length));
  }
}

function isSame(first: Int32Array | Uint8Array, second: Int32Array | Uint8Array): boolean {
  for (let index = 0; index < first.length; index++) if (first[index] !== second[index]) return false;
  return true;
}
