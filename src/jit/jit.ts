import { Slot } from '../core/arena.js';
import type { Core } from '../core/core.js';
import { abortFetch, type Engine, Interpreter } from '../core/interpreter.js';
import { PageFlag } from '../core/memory/mmu.js';
import { Line } from '../core/memory/tag-store.js';
import { LONGEST_COMPILED_SLICE } from './budget.js';
import { OFFSET_MASK } from './code-page.js';
import { Compiler } from './compiler.js';
import { Dispatcher } from './dispatcher.js';
import { LineMatcher } from './line-matcher.js';
import { Runtime } from './runtime.js';
import { Sites } from './sites.js';
import { SlowPaths } from './slow-paths.js';
import { SpinSkipper } from './spin-skipper.js';

/** About where interpreting a block has cost as much as compiling it will. */
const DEFAULT_THRESHOLD = 48;
/** Times the threshold squared: the visits by the dispatcher that make it worth compiling a place again. */
const VISITS_TO_JOIN = 30;

/** Runs hot code as WebAssembly and the rest in the interpreter. The guest cannot tell which ran what. */
export class Jit implements Engine {
  private readonly interpreter: Interpreter;
  private readonly lines: LineMatcher;
  private readonly runtime: Runtime;
  private readonly compiler: Compiler;
  private readonly spinSkipper: SpinSkipper;

  constructor(
    private readonly core: Core,
    threshold: number = DEFAULT_THRESHOLD,
  ) {
    const sites = new Sites(core.sim.shared);
    this.interpreter = new Interpreter(core);
    this.spinSkipper = new SpinSkipper(core, this.interpreter);
    this.lines = new LineMatcher(core);
    const dispatcher = new Dispatcher(core.arena, 2 ** Math.ceil(Math.log2(VISITS_TO_JOIN * threshold ** 2)));
    const slowPaths = new SlowPaths(core, this.interpreter, this.lines, sites);
    this.runtime = new Runtime(core, this.lines, sites, slowPaths, dispatcher);
    this.compiler = new Compiler(core, this.runtime, this.lines, sites, threshold);
  }

  runSlice(): void {
    const { cpu, scoreboard, clock } = this.core;
    this.core.fabric.polled.forget();
    const untilNextLook = this.spinSkipper.trySkip();
    clock.endSliceBy(clock.now + Math.min(untilNextLook, LONGEST_COMPILED_SLICE));
    let atBlockStart = scoreboard.isClear;
    while (cpu[Slot.CyclesLeft] > 0) atBlockStart = atBlockStart ? this.startBlock() : this.interpreter.step();
  }

  /** Runs at least one instruction, compiled if it can be. Returns whether a block could start after that. */
  private startBlock(): boolean {
    const { core, lines, interpreter } = this;
    const { cpu, fetchUnit } = core;
    if (fetchUnit.hasPrefetched) return interpreter.step();
    if (core.stopsAtTrap()) return false;

    const address = cpu[Slot.Pc];
    core.instructionAddress = address;
    const line = fetchUnit.enterLine(address, core.privilege);
    if (line === Line.None) {
      abortFetch(core);
      return true;
    }
    const context = cpu[Slot.Context] | cpu[Slot.Thumb];
    const page = lines.pageOf(line);
    if (page === undefined) {
      this.compiler.forgetAll();
      return interpreter.runInstruction();
    }
    const entry = page.entryAt(address & OFFSET_MASK, context);
    if (entry === undefined) {
      this.compiler.noteVisit(page, address & OFFSET_MASK, context);
      return interpreter.runInstruction();
    }
    const wholePageAllowed = core.instructionMmu.pages[address >>> 12] & (PageFlag.UserRead * core.privilege);
    if (cpu[Slot.CyclesLeft] <= 0 || !wholePageAllowed || !lines.mark(line, address, page)) {
      return interpreter.runInstruction();
    }
    const { dispatcher } = this.runtime;
    const visits = dispatcher.visitsTo(address, context);
    dispatcher.remember(address, context, entry);
    // Only at powers of two, so that a place where joining gains nothing is tried less and less often.
    if (
      visits >= dispatcher.busyVisits &&
      (visits & (visits - 1)) === 0 &&
      this.compiler.join(page, address, context)
    ) {
      return interpreter.runInstruction();
    }
    this.runtime.dispatch();
    fetchUnit.forgetLine();
    return core.scoreboard.isClear;
  }
}
