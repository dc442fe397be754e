import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';

export const MOST_SYMBOLS = 1_000_000;
export const SYMBOL_KINDS = ['code', 'thumb', 'data', 'absolute'] as const;

/** Plain data, as a recording keeps it. */
export interface SymbolRecord {
  /** ELF's `$a`, `$t` and `$d` are kept too. They mark where ARM code, Thumb code and data begin, and name nothing. */
  readonly name: string;
  /** Virtual, unsigned, and without the Thumb bit. */
  readonly address: number;
  /** 0 if unknown. */
  readonly size: number;
  /** `code` is ARM, or of an unknown instruction set. An `absolute` symbol is a constant, and describes no address. */
  readonly kind: (typeof SYMBOL_KINDS)[number];
  readonly local: boolean;
}

export interface SymbolMatch {
  readonly symbol: SymbolRecord;
  readonly offset: number;
}

export type Contents = 'arm' | 'thumb' | 'data';

const MAPPING_SYMBOL = /^\$[atd](\.|$)/;
const MAPPED_CONTENTS: Record<string, Contents> = { a: 'arm', t: 'thumb', d: 'data' };
/** A symbol of unknown size reaches to the next one, unless that is so far off that it belongs to other memory. */
const LONGEST_GAP = 1 << 20;
const REACH_BEFORE_A_GAP = 4096;

/** The index of the last symbol at or below the address, or -1. */
function lastAtOrBelow(sorted: readonly SymbolRecord[], address: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle].address <= address) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Of the names at one address, a reader wants the function's, not a linker's mark such as `__init_begin`. */
function rank({ name, size, local }: SymbolRecord): number {
  return (size > 0 ? 4 : 0) + (/^[_.$]/.test(name) ? 0 : 2) + (local ? 0 : 1);
}

/** Names for addresses, and addresses for names. To merge files, pass one list for each: earlier lists win ties. */
export class SymbolTable {
  readonly records: readonly SymbolRecord[];
  private readonly byName = new Map<string, SymbolRecord>();
  /** Sorted, with one symbol for each address, and without the labels inside symbols of known size. */
  private readonly places: SymbolRecord[] = [];
  /** For each place, the one that encloses it. */
  private readonly enclosing = new Map<SymbolRecord, SymbolRecord>();
  private readonly mappings: SymbolRecord[];

  constructor(...lists: readonly (readonly SymbolRecord[])[]) {
    this.records = lists.flat();
    const isMapping = ({ name }: SymbolRecord): boolean => MAPPING_SYMBOL.test(name);
    this.mappings = this.records.filter(isMapping).sort((a, b) => a.address - b.address);
    const named = this.records.filter((record) => !isMapping(record));
    for (const record of named) {
      const other = this.byName.get(record.name);
      if (!other || (other.local && !record.local)) this.byName.set(record.name, record);
    }
    this.index(named.filter(({ kind }) => kind !== 'absolute'));
  }

  /** How many different names there are. */
  get size(): number {
    return this.byName.size;
  }

  names(): string[] {
    return [...this.byName.keys()];
  }

  /** A global symbol hides local ones of its name. */
  find(name: string): SymbolRecord | undefined {
    return this.byName.get(name);
  }

  /** The symbol that holds an address, which may be signed. */
  at(anyAddress: number): SymbolMatch | undefined {
    const address = anyAddress >>> 0;
    const index = lastAtOrBelow(this.places, address);
    let symbol: SymbolRecord | undefined = this.places[index];
    if (symbol?.size === 0) {
      const gap = (this.places[index + 1]?.address ?? Number.POSITIVE_INFINITY) - symbol.address;
      if (gap > LONGEST_GAP && address - symbol.address >= REACH_BEFORE_A_GAP) return undefined;
    } else {
      while (symbol && address >= symbol.address + symbol.size) symbol = this.enclosing.get(symbol);
    }
    return symbol && { symbol, offset: address - symbol.address };
  }

  /** `name` or `name+0x10`. */
  describe(address: number): string | undefined {
    const match = this.at(address);
    return match && (match.offset === 0 ? match.symbol.name : `${match.symbol.name}+${hex(match.offset, 1)}`);
  }

  /** The address that `0x8000`, `32768`, `name`, `name+0x10` or `name-4` stands for. */
  resolve(expression: string): number {
    const text = expression.trim();
    const whole = this.find(text);
    if (whole) return whole.address;
    const offset = /([+-])\s*(0x[\da-f]+|\d+)$/i.exec(text);
    const base = this.resolveTerm(text.slice(0, offset?.index).trim(), text);
    const address = offset ? base + (offset[1] === '-' ? -1 : 1) * Number(offset[2]) : base;
    if (address < 0 || address > 0xffff_ffff) throw new InputError(`${text} is outside the 32-bit address space.`);
    return address;
  }

  /** What an address holds, if the symbols tell. A System.map cannot tell ARM from Thumb. */
  contentsAt(address: number): Contents | undefined {
    const symbol = this.at(address)?.symbol;
    if (!symbol) return undefined;
    if (symbol.kind === 'data') return 'data';
    const mapping: SymbolRecord | undefined = this.mappings[lastAtOrBelow(this.mappings, address >>> 0)];
    const mapped = mapping && MAPPED_CONTENTS[mapping.name[1]];
    if (mapping && mapping.address >= symbol.address) return mapped;
    if (symbol.kind === 'thumb') return 'thumb';
    // A mark is made only where the contents change, so one from before the symbol may still hold.
    return mapped === 'data' ? undefined : mapped;
  }

  private resolveTerm(term: string, expression: string): number {
    if (/^(0x[\da-f]+|\d+)$/i.test(term)) return Number(term);
    const symbol = this.find(term);
    if (symbol) return symbol.address;
    if (/^[\da-f]{8}$/i.test(term)) throw new InputError(`no symbol is named "${term}". Did you mean 0x${term}?`);
    if (!/^[a-z_.$][^+]*$/i.test(term)) {
      throw new InputError(`"${expression}" is not an address. Write it like 0x8000, main or main+0x10.`);
    }
    const hint = this.size === 0 ? ' No symbols are loaded: give --symbols FILE.' : didYouMean(term, this.names());
    throw new InputError(`no symbol is named "${term}".${hint}`);
  }

  private index(symbols: SymbolRecord[]): void {
    const open: SymbolRecord[] = [];
    for (const symbol of symbols.sort((a, b) => a.address - b.address || rank(b) - rank(a))) {
      if (this.places.at(-1)?.address === symbol.address) continue;
      while (open.length > 0 && open[open.length - 1].address + open[open.length - 1].size <= symbol.address) {
        open.pop();
      }
      const outer = open.at(-1);
      if (outer && symbol.size === 0) continue;
      if (outer) this.enclosing.set(symbol, outer);
      this.places.push(symbol);
      open.push(symbol);
    }
  }
}
