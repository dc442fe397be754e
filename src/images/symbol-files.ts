import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { withoutControls } from '../text/wording.js';
import { ElfFile, type ElfSymbol, LONGEST_SYMBOL_NAME } from './elf.js';
import { identify, wrongFormat } from './identify.js';
import type { ImageFile } from './image-file.js';
import { MOST_SYMBOLS, type SymbolRecord } from './symbols.js';
import { lineError, textLines } from './text.js';

/** Address, size (`nm -S`), type and name. A name may hold spaces (`nm -C`). */
const MAP_LINE = /^(?:0x)?([\da-f]+)\s+(?:([\da-f]{8,16})\s+)?([a-z?])\s+(\S.*)$/i;
/** An undefined symbol, which has no address. */
const UNDEFINED_LINE = /^[uvw]\s+\S/i;
const LONGEST_MAP_LINE = 4096;
const MOST_NAME_BYTES = 64 << 20;

function fromElf({ name, value, size, type, local, section }: ElfSymbol): SymbolRecord {
  const thumb = type === 'thumb-function' || (type === 'function' && (value & 1) === 1);
  if (thumb) return { name, address: value - (value & 1), size, kind: 'thumb', local };
  const kind = type === 'function' ? 'code' : type === 'object' ? 'data' : section;
  return { name, address: value, size, kind, local };
}

function* elfRecords(file: ImageFile): Generator<SymbolRecord> {
  for (const symbol of new ElfFile(file).symbols()) yield fromElf(symbol);
}

function* mapRecords(file: ImageFile): Generator<SymbolRecord> {
  for (const line of textLines(file)) {
    if (line.text.startsWith('#') || UNDEFINED_LINE.test(line.text)) continue;
    const match = line.text.length <= LONGEST_MAP_LINE ? MAP_LINE.exec(line.text) : null;
    if (!match) throw lineError(file, line, 'expected an address, a type and a name, like "c0008000 T stext".');
    const [, digits, sizeDigits = '0', type, rest] = match;
    // A 64-bit nm may extend the sign of an address.
    const address = Number.parseInt(digits.replace(/^f{8}(?=[89a-f].{7}$)/i, ''), 16);
    const size = Number.parseInt(sizeDigits, 16);
    if (Math.max(address, size) > 0xffff_ffff) {
      throw lineError(file, line, `${digits} is not a 32-bit address. Is this the map of another machine?`);
    }
    if (/[nu]/i.test(type)) continue;
    // /proc/kallsyms puts a module's name after a tab, and `nm -l` a source line.
    const name = rest.split('\t')[0].slice(0, LONGEST_SYMBOL_NAME);
    const kind = /[tw]/i.test(type) ? 'code' : /a/i.test(type) ? 'absolute' : 'data';
    yield { name, address, size, kind, local: type === type.toLowerCase() };
  }
}

/** The symbols of an ELF file, a System.map, a copy of /proc/kallsyms or the output of `nm`. There may be none. */
export function symbolsIn(file: ImageFile): SymbolRecord[] {
  const format = identify(file);
  if (!['elf', 'text', 'raw'].includes(format)) throw wrongFormat(file, format, 'an ELF file or a System.map');
  const records: SymbolRecord[] = [];
  let nameBytes = 0;
  for (const record of format === 'elf' ? elfRecords(file) : mapRecords(file)) {
    nameBytes += record.name.length;
    // Names are the guest's text, and reports print them.
    if (records.push({ ...record, name: withoutControls(record.name) }) > MOST_SYMBOLS || nameBytes > MOST_NAME_BYTES) {
      const limit = `${MOST_SYMBOLS} symbols, with ${formatBytes(MOST_NAME_BYTES)} of names`;
      throw new InputError(`${file.name} has more than the limit of ${limit}.`);
    }
  }
  return records;
}

/** As `symbolsIn`, for a file that the user gave for its symbols: it must have some. */
export function readSymbols(file: ImageFile): SymbolRecord[] {
  const records = symbolsIn(file);
  if (records.length === 0) throw new InputError(`${file.name} has no symbols. Use a file that was not stripped.`);
  return records;
}
