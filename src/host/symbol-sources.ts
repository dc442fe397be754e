import { basename } from 'node:path';
import { LARGEST_IMAGE } from '../images/boot.js';
import { readSymbols } from '../images/symbol-files.js';
import type { SymbolRecord, SymbolTable } from '../images/symbols.js';
import type { SymbolFile } from '../recording/annotations.js';
import { symbolTableOf } from '../recording/annotations.js';
import type { Recording } from '../recording/recording.js';
import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { readUserFile, splitAtSign } from './files.js';

export interface LoadedSymbols extends SymbolFile {
  readonly path: string;
  /** How far the symbols were moved from where they were linked. It may be negative. */
  readonly offset: number;
}

function startOfCode(symbols: readonly SymbolRecord[], path: string): number {
  const code = symbols.filter(({ kind }) => kind === 'code' || kind === 'thumb');
  if (code.length === 0) throw new InputError(`${path} has no symbols in code, so it cannot be moved with @.`);
  return code.reduce((lowest, { address }) => Math.min(lowest, address), code[0].address);
}

/** Reads `FILE`, or `FILE@ADDR` for a program that has moved itself so that its code starts at ADDR. */
export function loadSymbolFile(source: string): LoadedSymbols {
  const [path, place] = splitAtSign(source);
  const linked = readSymbols(readUserFile(path, { limit: LARGEST_IMAGE, what: 'a symbol file' }));
  if (place === undefined) return { path, offset: 0, name: basename(path), symbols: linked };
  const start = Number(place);
  if (!/^(0x[\da-f]+|\d+)$/i.test(place) || start > 0xffff_ffff) {
    throw new InputError(`"${place}" in ${source} is not an address. Write it like ${path}@0x01f30000.`);
  }
  const offset = start - startOfCode(linked, path);
  const symbols = linked.map((symbol) =>
    symbol.kind === 'absolute' ? symbol : { ...symbol, address: (symbol.address + offset) >>> 0 },
  );
  return { path, offset, name: `${basename(path)}@${hex(start)}`, symbols };
}

/** Those of a recording, and of some more files. */
export function symbolsFor(recording: Recording, sources: readonly string[] = []): SymbolTable {
  return symbolTableOf([...recording.symbolFiles(), ...sources.map(loadSymbolFile)]);
}
