import { Line } from '../core/memory/tag-store.js';
import type { SymbolTable } from '../images/symbols.js';
import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import type { Describer } from './describe.js';
import type { TraceEvent } from './tracer.js';

/** Both ends belong to it. */
export interface AddressRange {
  readonly first: number;
  readonly last: number;
  readonly physical: boolean;
}

/** The smallest page. Translation never changes an address's bits below this. */
const TINY_PAGE = 1024;
/** A larger virtual range is not translated: that would walk the page tables many times for each event. */
const LARGEST_TRANSLATED = 64 * 1024;

/** The function at an address or, with no symbol there, its 4 KB of code, such as `0x00008xxx`. */
export function functionAt(symbols: SymbolTable, address: number): string {
  return symbols.at(address)?.symbol.name ?? `${hex(address >>> 12, 5)}xxx`;
}

/** A System.map gives no sizes, so a symbol reaches as far as the table still answers with it. */
function lastByteOf(symbols: SymbolTable, name: string): number | undefined {
  const symbol = symbols.find(name);
  if (!symbol) return undefined;
  if (symbol.size > 0) return symbol.address + symbol.size - 1;
  const owner = symbols.at(symbol.address)?.symbol;
  let last = symbol.address;
  for (let reach = 1 << 20; owner?.address === symbol.address && reach >= 1; reach /= 2) {
    if (symbols.at(last + reach)?.symbol === owner) last += reach;
  }
  return last;
}

/** `ADDR`, `ADDR..ADDR`, a symbol for all its bytes, or `0x8xxx`; each may follow `phys:`. */
export function parseAddressRange(text: string, symbols: SymbolTable): AddressRange {
  const [, prefix, rest] = /^\s*(phys:)?(.*?)\s*$/is.exec(text) as string[];
  const physical = prefix !== undefined;
  const [, digits, wild] = /^(0x[\da-f]+)(x+)$/i.exec(rest) ?? [];
  const ends = digits ? ['0', 'f'].map((digit) => digits + digit.repeat(wild.length)) : rest.split('..');
  if (ends.length > 2) throw new InputError(`"${text}" is not a range. Write it like 0x8000..0x80ff.`);
  const end = ends[ends.length - 1];
  const [first, last] = [symbols.resolve(ends[0]), lastByteOf(symbols, end) ?? symbols.resolve(end)];
  if (last < first) throw new InputError(`the range ${text} ends before it begins.`);
  return { first, last, physical };
}

/** A virtual range matches the event's addresses as they are written, and its physical one as the MMU now maps it. */
export function touches(describer: Describer, { channel, spec, values }: TraceEvent, range: AddressRange): boolean {
  const { fields, size, address } = describer.layouts[channel];
  const ofLine = fields.some(({ name }) => name === 'line');
  const lineBytes = spec.kind.endsWith('.writeback') ? Line.Bytes / 2 : Line.Bytes;
  const length = size >= 0 ? values[size] : ofLine ? lineBytes : 1;
  const overlaps = (start: number): boolean => start <= range.last && start + length > range.first;
  for (let index = 0; index < fields.length; index++) {
    const { type } = fields[index];
    if ((type === 'physical' || (type === 'virtual' && !range.physical)) && overlaps(values[index] >>> 0)) return true;
  }
  if (range.physical || fields[address]?.type !== 'physical' || range.last - range.first >= LARGEST_TRANSLATED)
    return false;
  const physical = values[address] >>> 0;
  const { inspector } = describer.machine;
  for (let page = range.first - (range.first % TINY_PAGE); page <= range.last; page += TINY_PAGE) {
    const virtual = page + (physical % TINY_PAGE);
    if (overlaps(virtual) && inspector.translate(virtual | 0)?.physical === physical) return true;
  }
  return false;
}
