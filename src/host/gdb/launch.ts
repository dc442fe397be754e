import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { formatOf } from '../../images/identify.js';
import { hex } from '../../sim/bits.js';
import { shellWord } from '../../text/wording.js';
import { splitAtSign } from '../files.js';
import type { Endpoint } from '../listen.js';
import { loadSymbolFile } from '../symbol-sources.js';

export type ByteOrder = 'big' | 'little';

/** An ELF file that GDB can take its symbols from. */
export interface GdbProgram {
  readonly path: string;
  readonly byteOrder: ByteOrder;
  /** How far it runs from where it was linked. */
  readonly offset: number;
}

const COMMANDS_FILE = fileURLToPath(new URL('../../../../src/host/gdb/commands.gdb', import.meta.url));
const ELF_BYTE_ORDER_AT = 5;
const ELF_BIG_ENDIAN = 2;

function programAt(source: string): GdbProgram | undefined {
  const [path, place] = splitAtSign(source);
  const header = new Uint8Array(ELF_BYTE_ORDER_AT + 1);
  try {
    if (!statSync(path).isFile()) return undefined;
    const file = openSync(path, 'r');
    readSync(file, header);
    closeSync(file);
  } catch {
    // It is only a suggestion for the user's command line.
    return undefined;
  }
  const byteOrder = header[ELF_BYTE_ORDER_AT] === ELF_BIG_ENDIAN ? 'big' : 'little';
  if (formatOf(header) !== 'elf') return undefined;
  return { path, byteOrder, offset: place === undefined ? 0 : loadSymbolFile(source).offset };
}

/** The first ELF file among some that the user has named. */
export function findProgram(paths: readonly string[]): GdbProgram | undefined {
  return paths.map(programAt).find((program) => program !== undefined);
}

function programWords({ path, offset }: GdbProgram): string[] {
  if (offset === 0) return [path];
  // GDB adds in 64 bits, so a move downwards needs its sign.
  const signed = `${offset < 0 ? '-' : ''}${hex(Math.abs(offset))}`;
  return ['-e', path, '-ex', `symbol-file -o ${signed} ${JSON.stringify(path)}`];
}

/** The command that starts a GDB for this server. */
export function gdbCommand({ host, port }: Endpoint, byteOrder: ByteOrder, program?: GdbProgram): string {
  const words = ['gdb-multiarch', '-q', ...(program ? programWords(program) : []), '-x', COMMANDS_FILE];
  return [...words, '-ex', `set endian ${byteOrder}`, '-ex', `target remote ${host}:${port}`].map(shellWord).join(' ');
}
