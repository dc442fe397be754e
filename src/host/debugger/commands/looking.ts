import { canonicalAddress } from '../../../bus/aliases.js';
import type { Side } from '../../../core/inspector.js';
import { Geometry, Line } from '../../../core/memory/tag-store.js';
import { Snapshotter } from '../../../recording/snapshot.js';
import { InputError } from '../../../text/errors.js';
import type { DebugCommand, Invocation } from '../command-table.js';
import { parseAddress, parseCount, parseVirtualAddress } from '../expressions.js';
import { cacheLookupView, cacheSearchView, cacheSetView, cacheSummary, dirtyLinesView } from '../views/caches.js';
import { codeView } from '../views/code.js';
import { consoleView } from '../views/console.js';
import { deviceListView, deviceNames, deviceView, registerNames } from '../views/devices.js';
import { memoryView } from '../views/memory.js';
import { registersView } from '../views/registers.js';
import { frameLine } from '../views/stops.js';
import { namedAddress } from '../views/text.js';
import { tlbView, walkView } from '../views/translation.js';
import { addressWords } from './completions.js';

const SIDES: readonly Side[] = ['data', 'instruction'];
const REGISTER_GROUPS = ['general', 'banked', 'system'] as const;
const MOST_LINES = 10_000;
const MOST_BYTES = 1 << 16;
/** The outermost calls may be billions of instructions old. This many take a few seconds to search. */
const USUAL_REACH = 30_000_000;

function choose<T extends string>(word: string, choices: readonly T[]): T {
  const choice = choices.find((each) => each.startsWith(word.toLowerCase()));
  if (choice) return choice;
  throw new InputError(`expected ${choices.join(' or ')}, but found "${word}".`);
}

function showRegisters({ debuggee, words: [word = 'general'] }: Invocation): string[] {
  const choice = choose(word, [...REGISTER_GROUPS, 'all']);
  return (choice === 'all' ? REGISTER_GROUPS : [choice]).flatMap((group) => registersView(debuggee, group));
}

function showCode({ debuggee, words }: Invocation): string[] {
  const { pc, thumb } = debuggee.machine.inspector;
  const instructionSet = words.find((word) => word === 'arm' || word === 'thumb');
  const [place, count = '10'] = words.filter((word) => word !== instructionSet);
  const lead = Math.min(thumb ? 8 : 16, pc, debuggee.symbols.at(pc)?.offset ?? pc);
  const start = place ? parseVirtualAddress(place, debuggee) : pc - lead;
  return codeView(
    debuggee,
    start,
    parseCount(count, 'a count', MOST_LINES),
    instructionSet && instructionSet === 'thumb',
  );
}

function showMemory({ debuggee, words: [place, length = '64'] }: Invocation, viewer: 'core' | 'bus'): string[] {
  return memoryView(
    debuggee.machine,
    parseAddress(place, debuggee),
    parseCount(length, 'a length', MOST_BYTES),
    viewer,
  );
}

function showValue({ debuggee, words }: Invocation): string[] {
  const { address: value } = parseAddress(words.join(''), debuggee);
  return [`${namedAddress(value, debuggee.symbols)}  ${value}${(value | 0) < 0 ? `  ${value | 0}` : ''}`];
}

async function showBacktrace({ debuggee, signal, print, words: [word] }: Invocation): Promise<string[]> {
  const timeline = debuggee.requireTimeline();
  const reach = word !== undefined && choose(word, ['all']) ? Number.POSITIVE_INFINITY : USUAL_REACH;
  let depth = 0;
  print(`#0  ${namedAddress(debuggee.machine.inspector.pc, debuggee.symbols)}`);
  const { end } = await timeline.backtrace({
    signal,
    reach,
    onFrame: (frame) => print(frameLine(debuggee, ++depth, frame)),
  });
  if (end === 'interrupted') return ['Interrupted.'];
  return end === 'reach' ? ['Any other frames are older than this search reached. "backtrace all" goes on.'] : [];
}

function showCache({ debuggee, words }: Invocation): string[] {
  const { machine } = debuggee;
  const named = SIDES.find((side) => side === words[0] || side[0] === words[0]);
  const [first, second] = named ? words.slice(1) : words;
  const side = named ?? 'data';
  if (first === undefined) return (named ? [named] : SIDES).flatMap((each) => cacheSummary(machine, each));
  if (first === 'dirty') return dirtyLinesView(machine);
  if (first === 'set') return cacheSetView(machine, side, parseCount(second ?? '', 'a set', Geometry.Sets - 1, 0));
  const { address, physical } = parseAddress(first, debuggee);
  if (!physical) return cacheLookupView(machine, side, address);
  const lineOf = (alias: number): number => canonicalAddress(machine.fabric, alias) & Line.AddressMask;
  return cacheSearchView(
    machine,
    side,
    (line) => line.physical !== undefined && lineOf(line.physical) === lineOf(address),
  );
}

function showDevice({ debuggee: { machine }, words }: Invocation): string[] {
  const [device, register] =
    words.length === 1 && !deviceNames(machine).includes(words[0]) ? words[0].split(/\.(?=[^.]*$)/) : words;
  return device === undefined ? deviceListView(machine) : deviceView(machine, device, register);
}

export const LOOKING: readonly DebugCommand[] = [
  {
    name: 'registers',
    aliases: ['r', 'regs'],
    usage: '[banked|system|all]',
    summary: "Show the core's registers",
    complete: () => [...REGISTER_GROUPS, 'all'],
    run: showRegisters,
  },
  {
    name: 'disassemble',
    aliases: ['dis'],
    usage: '[ADDR] [N] [arm|thumb]',
    summary: 'Show code as the core would fetch it',
    details: ['An instruction is marked stale if the instruction cache differs from what a load would get.'],
    complete: addressWords,
    run: showCode,
  },
  {
    name: 'memory',
    aliases: ['x'],
    usage: 'ADDR [BYTES]',
    summary: 'Show memory as the core sees it',
    details: ['That is through the TLB and the data cache. A star marks a word that differs on the bus.'],
    complete: addressWords,
    run: (invocation) => showMemory(invocation, 'core'),
  },
  {
    name: 'bus',
    usage: 'ADDR [BYTES]',
    summary: 'Show memory as DMA sees it',
    details: ['A star marks a word that differs in the data cache.'],
    complete: addressWords,
    run: (invocation) => showMemory(invocation, 'bus'),
  },
  { name: 'print', aliases: ['p'], usage: 'ADDR...', summary: 'Show a value', complete: addressWords, run: showValue },
  {
    name: 'backtrace',
    aliases: ['bt', 'where'],
    usage: '[all]',
    summary: 'Show the calls and exceptions that led here',
    details: [
      'They are found in the run itself, so it needs no debug information and no sound stack.',
      `It looks back ${USUAL_REACH / 1e6} million instructions, unless you ask for all.`,
    ],
    complete: () => ['all'],
    run: showBacktrace,
  },
  {
    name: 'cache',
    usage: '[SIDE] [ADDR|set N|dirty]',
    summary: 'Show the caches, or lines of one',
    details: [
      'SIDE is data (the default) or instruction. A virtual ADDR shows its set; a physical one, every copy of its line.',
    ],
    complete: (debuggee) => [...SIDES, 'set', 'dirty', ...addressWords(debuggee)],
    run: showCache,
  },
  {
    name: 'tlb',
    usage: '[data|instruction]',
    summary: 'Show the TLBs',
    complete: () => SIDES,
    run: ({ debuggee, words: [word] }) =>
      (word ? [choose(word, SIDES)] : SIDES).flatMap((side) => tlbView(debuggee.machine, side)),
  },
  {
    name: 'translate',
    aliases: ['walk'],
    usage: 'ADDR',
    summary: 'Walk the page tables, and compare the TLBs',
    complete: addressWords,
    run: ({ debuggee, words: [place] }) => walkView(debuggee.machine, parseVirtualAddress(place, debuggee)),
  },
  {
    name: 'device',
    aliases: ['dev', 'devices'],
    usage: '[NAME] [REGISTER]',
    summary: "List the devices, or decode one's registers",
    details: ['Looking has no side effect, even on a register that a read clears.'],
    complete: ({ machine }, [device]) => (device ? registerNames(machine, device) : deviceNames(machine)),
    run: showDevice,
  },
  {
    name: 'hash',
    summary: 'Show the hash of the whole machine',
    run: ({ debuggee: { timeline, machine } }) => [timeline?.replayer.hash() ?? Snapshotter.of(machine).hashes().hash],
  },
  {
    name: 'console',
    usage: '[LINES]',
    summary: 'Show the last lines of the console, up to here',
    run: ({ debuggee, words: [count = '10'] }) =>
      consoleView(debuggee.requireTimeline(), parseCount(count, 'a count', MOST_LINES)),
  },
];
