import type { Machine } from '../../../boards/machine.js';
import { tlbContents } from '../../../core/cache-contents.js';
import type { Side, Translation } from '../../../core/inspector.js';
import { describePolicy, policyOf } from '../../../core/memory/cache-policy.js';
import { PageFlag } from '../../../core/memory/mmu.js';
import { domainOf, pageSizeOf, permissionAt } from '../../../core/memory/page-walk.js';
import { TlbEntry } from '../../../core/memory/tlb.js';
import { Control, Cp15, modify } from '../../../core/system-registers.js';
import { hex } from '../../../sim/bits.js';
import { formatBytes } from '../../../text/units.js';
import { describeFault } from './registers.js';
import { columns } from './text.js';

const FIRST_LEVEL_KINDS = ['fault', 'coarse table', 'section', 'fine table'];
const FINE_TABLE = 3;
const SECOND_LEVEL_KINDS = ['fault', 'large page', 'small page', 'extended small page'];
const DOMAIN_ACCESSES = ['no access', 'client', 'reserved', 'manager'];

export function tlbView({ core }: Machine, side: Side): string[] {
  const rows = tlbContents(core, side).map((entry) => [
    String(entry.entry),
    hex(entry.address),
    hex(entry.physical),
    formatBytes(entry.size),
    String(entry.domain),
    entry.permissions.join(''),
    entry.policy + (entry.locked ? ', locked' : ''),
  ]);
  if (rows.length === 0) return [`the ${side} TLB is empty`];
  return [`${side} TLB:`, ...columns([['entry', 'virtual', 'physical', 'size', 'domain', 'AP', 'policy'], ...rows])];
}

function describeMapping({ core }: Machine, virtual: number, { attributes }: Translation): string[][] {
  const flags = core.dataMmu.flagsFor(attributes, virtual);
  const rights = (read: PageFlag, write: PageFlag): string =>
    flags & write ? 'read and write' : flags & read ? 'read only' : 'no access';
  const domain = domainOf(attributes);
  const privileged = rights(PageFlag.PrivilegedRead, PageFlag.PrivilegedWrite);
  const user = rights(PageFlag.UserRead, PageFlag.UserWrite);
  return [
    ['page', `${formatBytes(1 << pageSizeOf(attributes))}, ${describePolicy(policyOf(core.cp15, attributes))}`],
    ['domain', `${domain}, ${DOMAIN_ACCESSES[(core.cp15[Cp15.Domains] >>> (2 * domain)) & 3]}`],
    ['access', `AP ${permissionAt(attributes, virtual)}; privileged: ${privileged}; user: ${user}`],
  ];
}

function describeTlb({ inspector, core }: Machine, side: Side, virtual: number, walked?: Translation): string[] {
  const entry = inspector.mmuOf(side).tlb.find(modify(core.cp15, virtual));
  const held = inspector.translate(virtual, side);
  if (entry === TlbEntry.None || !held) return [`${side} TLB`, 'no entry'];
  const agrees = held.physical === walked?.physical && held.attributes === walked.attributes;
  const stale = agrees ? '' : `, STALE: it differs from the tables, and gives phys:${hex(held.physical)}`;
  return [`${side} TLB`, `entry ${entry}${stale}`];
}

/** A walk of the page tables in memory, and whether the TLBs agree with it. */
export function walkView(machine: Machine, virtual: number): string[] {
  const { inspector, core } = machine;
  if ((core.cp15[Cp15.Control] & Control.Mmu) === 0) {
    return [`${hex(virtual)} -> phys:${hex(modify(core.cp15, virtual))} (the MMU is off)`];
  }
  const { descriptors, fault, translation } = inspector.walk(virtual);
  const inFineTable = ((descriptors[0].value ?? 0) & 3) === FINE_TABLE;
  const levels = descriptors.map(({ address, value }, level) => {
    const kinds =
      level === 0 ? FIRST_LEVEL_KINDS : inFineTable ? SECOND_LEVEL_KINDS.with(3, 'tiny page') : SECOND_LEVEL_KINDS;
    const content = value === undefined ? 'a bus error' : `${hex(value)}, ${kinds[value & 3]}`;
    return [`level ${level + 1}`, `phys:${hex(address)} holds ${content}`];
  });
  const details = columns([
    ...levels,
    ...(translation ? describeMapping(machine, virtual, translation) : []),
    describeTlb(machine, 'data', virtual, translation),
    describeTlb(machine, 'instruction', virtual, translation),
  ]);
  const result = translation ? `phys:${hex(translation.physical)}` : describeFault(fault);
  return [`${hex(virtual)} -> ${result}`, ...details.map((line) => `  ${line}`)];
}
