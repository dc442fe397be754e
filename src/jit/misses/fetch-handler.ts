import { Size, Slot } from '../../core/arena.js';
import { Attribute } from '../../core/memory/page-walk.js';
import { Geometry, Line } from '../../core/memory/tag-store.js';
import { Control, Cp15 } from '../../core/system-registers.js';
import { OFFSET_MASK, PAGE_BYTES } from '../code-page.js';
import { type LineMatcher, MARK_ADDRESS_MASK, UNMARKED } from '../line-matcher.js';
import { HELPER_NAMES, Helper } from '../linkage.js';
import { Access, MayTrap, Site } from '../sites.js';
import type { ModuleBuilder } from '../wasm/module-builder.js';
import { Type } from '../wasm/opcodes.js';
import { type Callable, Routine } from '../wasm/routine.js';
import { element, memoryAt, type Place, type Value } from '../wasm/value.js';
import { Handler, type HandlerParts } from './handler.js';
import { Tags } from './tags.js';
import { translateListed } from './translation.js';
import { mayCoverCode } from './trap-filter.js';

/** In bytes: an LDM or STM of every register. */
const LONGEST_ACCESS = 64;

/** The miss handler of the instruction side: what `InstructionCache` and `LineMatcher` do for a cached page. */
export class FetchHandler {
  private readonly tags: Tags;

  constructor(
    private readonly parts: HandlerParts,
    private readonly matcher: LineMatcher,
  ) {
    this.tags = new Tags(parts.core.instructionCache.tags);
  }

  /** The page is sure to be listed, as compiled code is running in it. */
  define(builder: ModuleBuilder): Callable {
    const name = HELPER_NAMES[Helper.EnterLine];
    return Routine.define(builder, name, [Type.I64, Type.I32], Type.I64, (routine, budget, site) =>
      this.enterLine(routine, budget, site),
    );
  }

  private enterLine(routine: Routine, budget: Place, site: Place): void {
    const { parts } = this;
    const { core, bridges } = parts;
    const handler = new Handler(routine, parts, budget, site, bridges.enterLine);
    handler.giveUpIf(budget.lt(0));
    const offset = handler.field(Site.Offset).and(Line.AddressMask);
    const address = routine.let(element(core.cpu, Slot.Pc).and(~OFFSET_MASK).or(offset));
    // A trap stops before the fetch, so it must first be asked about an instruction that could interest it.
    routine.if(element(core.trapFilter.active), () => {
      handler.giveUpIf(mayCoverCode(core.trapFilter, address).or(this.mayTrapInstruction(routine, handler)));
    });
    const line = this.tags.find(routine, address);
    routine.if(line.eq(Line.None), () => routine.set(line, this.fill(routine, handler, address)));
    const page = routine.let(handler.field(Site.Page));
    handler.leaveIf(this.differs(routine, line, page, offset), bridges.afterFetch);
    this.mark(routine, line, address, page);
    handler.finish(bridges.afterFetch);
  }

  /** The trap covers no page that is listed. */
  private mayTrapInstruction(routine: Routine, handler: Handler): Value {
    const { cpu, dataMmu } = this.parts.core;
    const access = routine.let(handler.field(Site.Access));
    const base = element(cpu, access.shr(Access.Base).and(15));
    const first = routine.let(base.plus(handler.field(Site.AddressFromBase)));
    const isUnlisted = (address: Value): Value => element(dataMmu.pages, address.shr(12)).isZero();
    const kind = access.shr(Access.MayTrap);
    return kind.eq(MayTrap.ByAddress).choose(isUnlisted(first).or(isUnlisted(first.plus(LONGEST_ACCESS - 1))), kind);
  }

  private fill(routine: Routine, handler: Handler, address: Value): Place {
    const { tags } = this;
    const { core, timing } = this.parts;
    const { channels, physicalAddresses } = core.instructionCache;
    const { physical, attributes } = translateListed(routine, core.instructionMmu, address, (hard) =>
      handler.giveUpIf(hard),
    );
    handler.giveUpIf(timing.isOutsideSdram(physical));
    const buffersInUse = tags.isValid(Geometry.MainLines).or(tags.isValid(Geometry.MainLines + 1));
    const cacheIsOff = element(core.cp15, Cp15.Control).and(Control.InstructionCache).isZero();
    handler.giveUpIf(
      attributes.and(Attribute.Cacheable).isZero().or(cacheIsOff).or(buffersInUse).or(element(core.miniCache.inUse)),
    );

    timing.count(routine, channels.miss);
    const line = tags.peekVictim(routine, address);
    tags.advanceVictim(routine, address);
    routine.if(tags.isValid(line), () => {
      timing.count(routine, channels.evict);
      tags.invalidate(routine, line);
      this.unmark(routine, line);
      routine.set(element(this.matcher.pageOfLine, line), 0);
    });
    const arrival = timing.read(routine, physical, Line.Words);
    routine.copy(this.dataOf(line), timing.inSdram(physical), Line.Bytes);
    timing.count(routine, channels.fill);
    timing.setNow(routine, arrival);
    routine.set(element(physicalAddresses, line), physical);
    tags.assign(routine, line, address);
    return line;
  }

  /** Compares all eight words, where `CodePage.accept` cares only for those that were compiled. */
  private differs(routine: Routine, line: Value, page: Value, offset: Value): Value {
    const cached = routine.let(this.dataOf(line));
    const compiled = routine.let(page.times(PAGE_BYTES).plus(offset).plus(this.matcher.pageWords.byteOffset));
    return [0, 8, 16, 24]
      .map((at) => memoryAt('pair', at, cached).xor(memoryAt('pair', at, compiled)))
      .reduce((all, bits) => all.or(bits))
      .ne(0);
  }

  private mark(routine: Routine, line: Value, address: Value, page: Value): void {
    const { marks, markOfLine, pageOfLine } = this.matcher;
    const index = routine.let(address.shr(Line.Shift).and(Size.CodeLookupEntries - 1));
    this.unmark(routine, line);
    routine.set(element(marks, index), address.and(MARK_ADDRESS_MASK).or(page));
    routine.set(element(markOfLine, line), index);
    routine.set(element(pageOfLine, line), page);
  }

  private unmark(routine: Routine, line: Value): void {
    const index = element(this.matcher.markOfLine, line);
    routine.if(index.ne(UNMARKED), () => {
      routine.set(element(this.matcher.marks, index), 0);
      routine.set(index, UNMARKED);
    });
  }

  private dataOf(line: Value): Value {
    return line.shl(Line.Shift).plus(this.parts.core.instructionCache.words.byteOffset);
  }
}
