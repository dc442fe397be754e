import { CORE } from '../../../bus/witness.js';
import { MODE_NAMES } from '../../../core/register-file.js';
import { Cp15 } from '../../../core/system-registers.js';
import type { Frame } from '../../../replay/timeline/call-tracker.js';
import type { CatchHit, Hit, WatchHit } from '../../../replay/timeline/stop-points.js';
import { hex } from '../../../sim/bits.js';
import { formatSeconds } from '../../../text/units.js';
import type { Debuggee } from '../debuggee.js';
import { currentInstruction } from './code.js';
import { describeFault } from './registers.js';
import { namedAddress } from './text.js';

export function positionView(debuggee: Debuggee): string[] {
  const { instruction, cycle, idle, sim, core, inspector } = debuggee.machine;
  const state = [MODE_NAMES[core.registers.mode], ...(inspector.thumb ? ['Thumb'] : []), ...(idle ? ['idle'] : [])];
  return [
    `instruction ${instruction}, cycle ${cycle}, ${formatSeconds(cycle / sim.clock.coreHz)} (${state.join(', ')})`,
    `=> ${currentInstruction(debuggee)}`,
  ];
}

function describeAccess({ symbols }: Debuggee, { point, address, writes, master }: WatchHit): string {
  const place = point.physical ? `phys:${hex(address)}` : namedAddress(address, symbols);
  if (master === CORE) return `the next instruction ${writes ? 'writes' : 'reads'} ${place}`;
  return `${master} has just ${writes ? 'written' : 'read'} ${place}`;
}

function describeException({ machine, symbols }: Debuggee, { exception, from }: CatchHit): string {
  const { cp15 } = machine.core;
  const origin = `${exception} at ${namedAddress(from, symbols)}`;
  if (exception === 'irq' || exception === 'fiq') {
    const pending = machine.peripherals.pendingSources(exception);
    const sources = Array.from({ length: 32 }, (_, source) => source).filter((source) => pending & (1 << source));
    return `${origin}, from source ${sources.join(', ')}`;
  }
  if (exception !== 'data-abort' && exception !== 'prefetch-abort') return origin;
  const address = exception === 'data-abort' ? `, FAR ${namedAddress(cp15[Cp15.FaultAddress], symbols)}` : '';
  return `${origin}: ${describeFault(cp15[Cp15.FaultStatus])}${address}`;
}

export function describeHit(debuggee: Debuggee, hit: Hit): string {
  const numbered = debuggee.numberedPoints.find(({ point }) => point === hit.point);
  const name = `${hit.kind} ${numbered?.number ?? ''}`.trimEnd();
  if (hit.kind === 'breakpoint') return name;
  return `${name}: ${hit.kind === 'watchpoint' ? describeAccess(debuggee, hit) : describeException(debuggee, hit)}`;
}

export function frameLine({ symbols }: Debuggee, depth: number, { entered, site, instruction }: Frame): string {
  return `${`#${depth}`.padEnd(4)}${namedAddress(site, symbols)}, ${entered} at instruction ${instruction}`;
}
