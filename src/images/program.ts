import type { BootPlan } from '../boards/boot-plan.js';
import { hex } from '../sim/bits.js';
import { InputError } from '../text/errors.js';
import { CodeOrder, codeOrderOf } from './code-order.js';
import { ElfFile, type ElfSegment } from './elf.js';
import { parseIntelHex, parseSRecords } from './hex-records.js';
import type { Format } from './identify.js';
import type { ImageFile, Notify, Segment } from './image-file.js';
import { parseUImageProgram } from './uimage.js';

/** How the core starts when no boot loader runs. */
export type Start = Required<Pick<BootPlan, 'bigEndian' | 'entry'>>;

export interface ProgramSegment extends Segment {
  /** With the zeroed data that follows `bytes`. */
  readonly memoryBytes?: number;
}

/** The contents of a file, at physical addresses. */
export interface Program {
  readonly name: string;
  /** At least one, none empty, in order of address. */
  readonly segments: readonly ProgramSegment[];
  /** Physical. Absent: the lowest address. */
  readonly entry?: number;
  /** Only an ELF file states it. */
  readonly bigEndian?: boolean;
}

/** The MMU is off at the start, so an entry point that is a virtual address must be translated. */
function physicalEntry(entry: number, segments: readonly ElfSegment[]): number {
  const mapped = segments.find(({ virtual, bytes }) => entry >= virtual && entry < virtual + bytes.length);
  return mapped ? entry - mapped.virtual + mapped.physical : entry;
}

function elfProgram(file: ImageFile, notify: Notify): Program {
  const elf = new ElfFile(file);
  const all = elf.segments();
  if (elf.needsLaterArchitecture()) {
    notify(`${file.name} is built for ARMv6 or later, and may use instructions that the XScale lacks.`);
  }
  const segments = all
    // Data that the program copies elsewhere has its zeroed part there too.
    .map(({ physical, virtual, bytes, memoryBytes }) => ({
      address: physical,
      bytes,
      memoryBytes: physical === virtual ? memoryBytes : undefined,
    }))
    .sort((a, b) => a.address - b.address);
  const overlap = segments.find(({ address, bytes }, index) => address + bytes.length > segments[index + 1]?.address);
  if (overlap) throw new InputError(`${file.name} has a segment at ${hex(overlap.address)} that overlaps the next.`);
  return { name: file.name, segments, entry: physicalEntry(elf.entry, all), bigEndian: elf.bigEndian };
}

export function rawProgram({ name, bytes }: ImageFile, address: number): Program {
  return { name, segments: [{ address, bytes }] };
}

/** Undefined for a format that holds no addresses. */
export function readProgram(file: ImageFile, format: Format, notify: Notify): Program | undefined {
  if (format === 'elf') return elfProgram(file, notify);
  if (format === 's-record' || format === 'intel-hex') {
    const { segments, entry } = format === 's-record' ? parseSRecords(file) : parseIntelHex(file);
    // Tools write an entry point of 0 when they know none.
    return { name: file.name, segments, entry: entry === 0 ? undefined : entry };
  }
  if (format !== 'uimage') return undefined;
  const { file: contents, address, entryOffset } = parseUImageProgram(file);
  return address === undefined ? undefined : { ...rawProgram(contents, address), entry: address + entryOffset };
}

/** The same contents, with the lowest of them at `address`. */
export function movedTo(program: Program, address: number): Program {
  const shift = address - program.segments[0].address;
  return {
    ...program,
    segments: program.segments.map((segment) => ({ ...segment, address: segment.address + shift })),
    entry: program.entry === undefined ? undefined : program.entry + shift,
  };
}

/** A file that does not state its byte order is big-endian, unless the code at its entry point says otherwise. */
export function startOf({ name, segments, entry = segments[0].address, bigEndian }: Program): Start {
  const segment = segments.find(({ address, bytes }) => entry >= address && entry < address + bytes.length);
  if (!segment) throw new InputError(`${name} has its entry point at ${hex(entry)}, where it loads nothing.`);
  if (entry % 4 === 2) throw new InputError(`${name} has its entry point at ${hex(entry)}, which is not aligned.`);
  const code = segment.bytes.subarray(entry % 2 === 1 ? 0 : entry - segment.address);
  return {
    bigEndian: bigEndian ?? codeOrderOf(code) !== CodeOrder.LittleEndian,
    entry: { address: entry, registers: [] },
  };
}
