import type { ExceptionName, StopPoint, WatchedAccess } from '../../../replay/timeline/stop-points.js';
import { CATCHABLE } from '../../../replay/timeline/stop-points.js';
import { hex } from '../../../sim/bits.js';
import { InputError } from '../../../text/errors.js';
import { formatBytes } from '../../../text/units.js';
import type { DebugCommand, Invocation } from '../command-table.js';
import type { Debuggee, NumberedPoint } from '../debuggee.js';
import { parseAddress, parseCondition, parseCount, parseVirtualAddress } from '../expressions.js';
import { namedAddress } from '../views/text.js';
import { addressWords } from './completions.js';

const CATCH_WORDS = new Map<string, readonly ExceptionName[]>([
  ...CATCHABLE.map((name): [string, ExceptionName[]] => [name, [name]]),
  ['svc', ['swi']],
  ['interrupt', ['irq', 'fiq']],
  ['fault', ['undefined', 'prefetch-abort', 'data-abort']],
  ['all', CATCHABLE],
]);
const CONDITION_HELP = 'After "if", a hit counts only when the condition holds: r0 == 5, *count > 0x10, cpsr & 0x80.';

type Describe = (words: string[], debuggee: Debuggee) => [point: StopPoint, description: string];

const listed = ({ number, point, description }: NumberedPoint): string => `${point.kind} ${number}: ${description}`;

/** Sets the point that the words before any `if` describe. */
function setPoint({ debuggee, words }: Invocation, mostWords: number, describe: Describe): string[] {
  const split = words.includes('if') ? words.indexOf('if') : words.length;
  if (split > mostWords) throw new InputError(`expected "if" or the end of the line, but found "${words[mostWords]}".`);
  const [point, description] = describe(words.slice(0, split), debuggee);
  if (split === words.length) return [listed(debuggee.addPoint(point, description))];
  const text = words.slice(split + 1).join(' ');
  return [
    listed(debuggee.addPoint({ ...point, condition: parseCondition(text, debuggee) }, `${description} if ${text}`)),
  ];
}

function watchCommand(name: string, access: WatchedAccess, what: string): DebugCommand {
  const describe: Describe = ([place = '', lengthText], debuggee) => {
    const { address, physical } = parseAddress(place, debuggee);
    const symbol = debuggee.symbols.find(place);
    const ownSize = symbol?.kind === 'data' ? symbol.size : 0;
    const length = lengthText ? parseCount(lengthText, 'a length', 2 ** 32 - 1) : ownSize || 4;
    const start = physical ? `phys:${hex(address)}` : namedAddress(address, debuggee.symbols);
    return [{ kind: 'watchpoint', address, length, access, physical }, `${what} ${formatBytes(length)} at ${start}`];
  };
  return {
    name,
    usage: 'ADDR [BYTES] [if ...]',
    summary: `Stop at ${what} memory`,
    details: [
      'It stops before the instruction that makes the access, in either direction.',
      'A physical address also sees the core through any mapping, and DMA, just after it happens.',
      'BYTES is the size of the variable, or 4.',
      CONDITION_HELP,
    ],
    complete: addressWords,
    run: (invocation) => setPoint(invocation, 2, describe),
  };
}

const describeBreakpoint: Describe = ([place = 'pc'], debuggee) => {
  const address = (parseVirtualAddress(place, debuggee) & ~1) >>> 0;
  return [{ kind: 'breakpoint', address }, namedAddress(address, debuggee.symbols)];
};

const describeCatchpoint: Describe = (words) => {
  const exceptions = (words.length > 0 ? words : ['fault']).flatMap((word) => {
    const names = CATCH_WORDS.get(word.toLowerCase());
    if (names) return names;
    throw new InputError(`"${word}" is not an exception. Use one of: ${[...CATCH_WORDS.keys()].join(', ')}.`);
  });
  return [{ kind: 'catchpoint', exceptions }, [...new Set(exceptions)].join(', ')];
};

function deletePoints({ debuggee, words }: Invocation): string[] {
  const { numberedPoints } = debuggee;
  const unknown = words.find((word) => !numberedPoints.some(({ number }) => String(number) === word));
  if (unknown) throw new InputError(`no stop point has the number ${unknown}. "stops" lists them.`);
  debuggee.numberedPoints = numberedPoints.filter(({ number }) => words.length > 0 && !words.includes(String(number)));
  return [];
}

export const STOPPING: readonly DebugCommand[] = [
  {
    name: 'break',
    aliases: ['b'],
    usage: '[ADDR] [if ...]',
    summary: 'Stop at an instruction',
    details: [CONDITION_HELP],
    complete: addressWords,
    run: (invocation) => setPoint(invocation, 1, describeBreakpoint),
  },
  watchCommand('watch', 'write', 'writes to'),
  watchCommand('rwatch', 'read', 'reads of'),
  watchCommand('awatch', 'access', 'accesses to'),
  {
    name: 'catch',
    usage: '[KIND...] [if ...]',
    summary: 'Stop at an exception or interrupt',
    details: [
      `KIND is one of: ${[...CATCH_WORDS.keys()].join(', ')}.`,
      'The default is fault: an undefined instruction or an abort. It stops at the vector.',
      CONDITION_HELP,
    ],
    complete: () => [...CATCH_WORDS.keys()],
    run: (invocation) => setPoint(invocation, CATCH_WORDS.size, describeCatchpoint),
  },
  {
    name: 'stops',
    summary: 'List the stop points',
    run: ({ debuggee: { numberedPoints } }) =>
      numberedPoints.length > 0 ? numberedPoints.map(listed) : ['None is set.'],
  },
  { name: 'delete', aliases: ['d'], usage: '[N...]', summary: 'Delete these stop points, or all', run: deletePoints },
];
