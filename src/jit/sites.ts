import { Context } from '../core/arena.js';
import { multipleStart, multipleStep } from '../core/execute/addressing.js';
import { PageFlag } from '../core/memory/mmu.js';
import type { TimedInstruction } from '../core/timed-instruction.js';
import { Op, Operand, Reg } from '../isa/instruction.js';
import type { Allocator } from '../sim/allocator.js';
import { longestMultiplyWait, type Step } from './block.js';
import type { CodePage } from './code-page.js';
import { Helper } from './linkage.js';

/** The words of one site's record. */
export const enum Site {
  Helper,
  Offset,
  /** The id of its `CodePage`. */
  Page,
  /** What the block has charged in advance: from the instruction's issue or, for a fetch, from before its wait. */
  Cycles,
  Instructions,
  /** For a load or store: its `Access` fields, one bit for each register that it moves, and what it writes back. */
  Access,
  Registers,
  BaseFromAddress,
  AddressFromBase,
  /** For a load into the PC. */
  Penalty,
  Words,
}

/** What a miss handler needs to know of a load or store: each field's lowest bit. Each has four bits. */
export const enum Access {
  /** The `PageFlag` that allows it. */
  Flag = 0,
  Width = 4,
  /** The address bits that must be zero. */
  Alignment = 8,
  /** XORed with an address to find a byte or halfword in a word that is in the host's order. */
  LaneFlip = 12,
  Signed = 16,
  WritesBack = 20,
  Base = 24,
  MayTrap = 28,
}

/** Whether a debug trap may want to stop before an instruction that lies in no line of its own interest. */
export const enum MayTrap {
  Never,
  /** If it covers the bytes at the base register plus `Site.AddressFromBase`. */
  ByAddress,
  Always,
}

const MOST_SITES = 400_000;
/** One for its fetch, and one for what it does. */
const SITES_PER_INSTRUCTION = 2;

/** The places where compiled code can call a slow path, each with what it takes to recover the exact state there. */
export class Sites {
  readonly records: Int32Array;
  readonly steps: Step[] = [];

  constructor(shared: Allocator) {
    this.records = shared.array(Int32Array, MOST_SITES * Site.Words);
  }

  get count(): number {
    return this.steps.length;
  }

  hasRoomFor(instructionCount: number): boolean {
    return this.count + SITES_PER_INSTRUCTION * instructionCount <= MOST_SITES;
  }

  add(helper: Helper, step: Step, page: CodePage, context: number): number {
    const { instruction, cyclesToEnd } = step;
    const site = this.steps.push(step) - 1;
    const at = site * Site.Words;
    const { records } = this;
    records[at + Site.Helper] = helper;
    records[at + Site.Offset] = step.offset;
    records[at + Site.Page] = page.id;
    records[at + Site.Cycles] = cyclesToEnd - (helper === Helper.EnterLine ? 0 : step.wait + longestMultiplyWait(step));
    records[at + Site.Instructions] = step.instructionsToEnd;
    records[at + Site.Access] = describeAccess(instruction, context);
    records[at + Site.Registers] = instruction.list || (isPair(instruction) ? 3 : 1) << instruction.rd;
    records[at + Site.AddressFromBase] = addressFromBase(instruction);
    records[at + Site.BaseFromAddress] = baseStep(instruction) - records[at + Site.AddressFromBase];
    records[at + Site.Penalty] = instruction.penalty;
    return site;
  }

  clear(): void {
    this.steps.length = 0;
  }
}

/** What a write-back adds to the base. A register offset counts as 0, which is right only when it applies first. */
function baseStep(instruction: TimedInstruction): number {
  const { list, up, immediate } = instruction;
  return list !== 0 ? multipleStep(instruction) : up ? immediate : -immediate;
}

function addressFromBase(instruction: TimedInstruction): number {
  if (instruction.list !== 0) return multipleStart(instruction);
  return instruction.preIndexed ? baseStep(instruction) : 0;
}

function mayTrap({ op, operand, rn, leavesSequence }: TimedInstruction, context: number): MayTrap {
  if (leavesSequence && context & Context.TrapsCalls) return MayTrap.Always;
  if (op >= Op.Load && op <= Op.Preload) {
    return operand === Operand.Immediate && rn !== Reg.Pc ? MayTrap.ByAddress : MayTrap.Always;
  }
  return op === Op.LoadCoprocessor || op === Op.StoreCoprocessor ? MayTrap.Always : MayTrap.Never;
}

function isPair({ op }: TimedInstruction): boolean {
  return op === Op.LoadDouble || op === Op.StoreDouble;
}

function describeAccess(instruction: TimedInstruction, context: number): number {
  const { op, width, asUser } = instruction;
  const isStore = op === Op.Store || op === Op.StoreDouble || op === Op.StoreMultiple;
  const flag = (isStore ? PageFlag.UserWrite : PageFlag.UserRead) * (context & Context.Privileged && !asUser ? 2 : 1);
  const alignment = op === Op.Preload ? 0 : isPair(instruction) ? 7 : width - 1;
  return (
    (flag << Access.Flag) |
    (width << Access.Width) |
    (alignment << Access.Alignment) |
    ((context & Context.BigEndian ? 4 - width : 0) << Access.LaneFlip) |
    (Number(instruction.signed) << Access.Signed) |
    (Number(instruction.writesBack) << Access.WritesBack) |
    (instruction.rn << Access.Base) |
    (mayTrap(instruction, context) << Access.MayTrap)
  );
}
