import { InputError } from '../text/errors.js';
import { asBuffer, BinaryReader, damaged, hasBytesAt, type ImageFile } from './image-file.js';

// Field offsets and values are those of the System V ABI's ELF32, and of "ELF for the Arm Architecture".
const HEADER_BYTES = 52;
const CLASS_32 = 1;
const DATA_BIG_ENDIAN = 2;
const TYPE_OBJECT = 1;
const TYPE_CORE = 4;
const MACHINE_ARM = 40;
const FLAG_BE8 = 0x0080_0000;
const PROGRAM_LOAD = 1;
const PROGRAM_INTERPRETER = 3;
const SECTION_SYMBOLS = 2;
const SECTION_NO_BITS = 8;
const SECTION_DYNAMIC_SYMBOLS = 11;
const SECTION_ARM_ATTRIBUTES = 0x7000_0003;
const SECTION_FLAG_ALLOCATED = 2;
const SECTION_FLAG_CODE = 4;
const SECTION_INDEX_ABSOLUTE = 0xfff1;
const FIRST_ATTRIBUTE = 16;
const STRING_ATTRIBUTES = [4, 5, 67];
const ATTRIBUTE_ARCHITECTURE = 6;
const ARCHITECTURE_V5TEJ = 5;
const SYMBOL_BYTES = 16;
const SYMBOL_TYPES = new Map<number, ElfSymbol['type']>([
  [0, 'label'],
  [1, 'object'],
  [2, 'function'],
  // Tools from before the EABI mark Thumb code with types of its own, and leave bit 0 of the address clear.
  [13, 'thumb-function'],
  [15, 'label'],
]);
const OTHER_MACHINES = new Map([
  [2, 'SPARC'],
  [3, 'x86'],
  [4, 'm68k'],
  [8, 'MIPS'],
  [20, 'PowerPC'],
  [21, 'PowerPC'],
  [42, 'SuperH'],
  [62, 'x86-64'],
  [83, 'AVR'],
  [94, 'Xtensa'],
  [183, 'AArch64'],
  [243, 'RISC-V'],
]);
/** Longer names are cut, so that a table of overlapping names cannot take unbounded memory. */
export const LONGEST_SYMBOL_NAME = 512;

export interface ElfSegment {
  readonly physical: number;
  readonly virtual: number;
  /** Where `bytes` starts in the file. */
  readonly offset: number;
  readonly bytes: Uint8Array;
  /** With the zeroed data that follows `bytes`. */
  readonly memoryBytes: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly value: number;
  readonly size: number;
  readonly type: 'label' | 'object' | 'function' | 'thumb-function';
  readonly local: boolean;
  readonly section: 'code' | 'data' | 'absolute';
}

interface Section {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

/** To align a segment to a page, a linker may start it at the file's own headers, which belong in no image. */
function withoutHeaders(segment: ElfSegment, headerBytes: number): ElfSegment {
  if (segment.offset !== 0) return segment;
  return {
    physical: segment.physical + headerBytes,
    virtual: segment.virtual + headerBytes,
    offset: headerBytes,
    bytes: segment.bytes.subarray(headerBytes),
    memoryBytes: segment.memoryBytes - headerBytes,
  };
}

/** A linked 32-bit ARM ELF file that an XScale can run. The constructor refuses any other. */
export class ElfFile {
  readonly bigEndian: boolean;
  /** A virtual address. Bit 0 selects Thumb. */
  readonly entry: number;
  private readonly reader: BinaryReader;
  private readonly sections: Section[];

  constructor(readonly file: ImageFile) {
    this.bigEndian = file.bytes[5] === DATA_BIG_ENDIAN;
    const reader = new BinaryReader(file, this.bigEndian);
    this.reader = reader;
    reader.need(HEADER_BYTES);
    this.checkTarget();
    this.entry = reader.word(24);
    this.sections = this.table(reader.word(32), reader.half(46), reader.half(48), 40).map((at) => ({
      type: reader.word(at + 4),
      flags: reader.word(at + 8),
      offset: reader.word(at + 16),
      size: reader.word(at + 20),
      link: reader.word(at + 24),
    }));
  }

  /** What a loader copies to memory: at least one segment, and none that is only zeroed. */
  segments(): ElfSegment[] {
    const { reader, file } = this;
    const headers = this.table(reader.word(28), reader.half(42), reader.half(44), 32);
    if (headers.some((at) => reader.word(at) === PROGRAM_INTERPRETER)) {
      throw new InputError(`${file.name} is a dynamically linked program, which needs an operating system to run.`);
    }
    const segments = headers
      .filter((at) => reader.word(at) === PROGRAM_LOAD && reader.word(at + 20) > 0)
      .map((at): ElfSegment => {
        const [offset, virtual, physical, fileBytes, memoryBytes] = [4, 8, 12, 16, 20].map((field) =>
          reader.word(at + field),
        );
        if (fileBytes > memoryBytes) throw damaged(file, 'a segment is larger in the file than in memory');
        const bytes = fileBytes === 0 ? new Uint8Array() : reader.slice(offset, fileBytes);
        return { physical, virtual, offset, bytes, memoryBytes };
      });
    // Some linkers leave every physical address zero.
    const unset = segments.length > 1 && segments.every(({ physical }) => physical === 0);
    const headerBytes = this.firstSectionOffset();
    const loaded = segments
      .map((segment) => withoutHeaders(unset ? { ...segment, physical: segment.virtual } : segment, headerBytes))
      .filter(({ bytes }) => bytes.length > 0);
    if (loaded.length === 0) throw new InputError(`${file.name} holds nothing to load.`);
    return loaded;
  }

  /** The defined functions, objects and labels. */
  *symbols(): Generator<ElfSymbol> {
    const { reader, sections } = this;
    const table =
      sections.find(({ type }) => type === SECTION_SYMBOLS) ??
      sections.find(({ type }) => type === SECTION_DYNAMIC_SYMBOLS);
    if (!table) return;
    const strings = sections[table.link];
    if (!strings) throw damaged(this.file, 'its symbols have no table of names');
    const names = asBuffer(reader.slice(strings.offset, strings.size));
    reader.need(table.offset + table.size);
    for (let at = table.offset; at + SYMBOL_BYTES <= table.offset + table.size; at += SYMBOL_BYTES) {
      const info = reader.byte(at + 12);
      const type = SYMBOL_TYPES.get(info & 0xf);
      const section = this.sectionKind(reader.half(at + 14));
      if (!type || !section) continue;
      const start = reader.word(at);
      const field = names.subarray(start, start + LONGEST_SYMBOL_NAME);
      const end = field.indexOf(0);
      const name = field.toString('utf8', 0, end < 0 ? field.length : end);
      if (name === '') continue;
      yield { name, value: reader.word(at + 4), size: reader.word(at + 8), type, local: info >> 4 === 0, section };
    }
  }

  /** Whether its build attributes say that it may use instructions from after ARMv5. */
  needsLaterArchitecture(): boolean {
    const section = this.sections.find(({ type }) => type === SECTION_ARM_ATTRIBUTES);
    if (!section) return false;
    const bytes = asBuffer(this.reader.slice(section.offset, section.size));
    if (!hasBytesAt(bytes, 5, 'aeabi\0')) return false;
    // The architecture comes first among the attributes, but for some that are strings.
    let at = FIRST_ATTRIBUTE;
    while (at > 0 && STRING_ATTRIBUTES.includes(bytes[at])) at = bytes.indexOf(0, at) + 1;
    return bytes[at] === ATTRIBUTE_ARCHITECTURE && bytes[at + 1] > ARCHITECTURE_V5TEJ;
  }

  private sectionKind(index: number): ElfSymbol['section'] | undefined {
    if (index === SECTION_INDEX_ABSOLUTE) return 'absolute';
    const flags = this.sections[index]?.flags ?? 0;
    if (!(flags & SECTION_FLAG_ALLOCATED)) return undefined;
    return flags & SECTION_FLAG_CODE ? 'code' : 'data';
  }

  /** Where in the file the first loaded section starts; 0 if no section says. */
  private firstSectionOffset(): number {
    const offsets = this.sections
      .filter(({ type, flags, size }) => flags & SECTION_FLAG_ALLOCATED && type !== SECTION_NO_BITS && size > 0)
      .map(({ offset }) => offset);
    return offsets.sort((a, b) => a - b)[0] ?? 0;
  }

  /** The offsets of a table's entries. */
  private table(offset: number, entryBytes: number, count: number, expectedBytes: number): number[] {
    if (count === 0 || offset === 0) return [];
    if (entryBytes !== expectedBytes) throw damaged(this.file, 'its header gives a wrong size for a table entry');
    this.reader.need(offset + count * entryBytes);
    return Array.from({ length: count }, (_, index) => offset + index * entryBytes);
  }

  private checkTarget(): void {
    const { reader } = this;
    const { name } = this.file;
    const machine = reader.half(18);
    if (machine !== MACHINE_ARM) {
      const other = OTHER_MACHINES.get(machine) ?? `ELF machine ${machine}`;
      throw new InputError(`${name} is built for ${other}, but the IXP42x runs 32-bit ARM code.`);
    }
    if (reader.byte(4) !== CLASS_32) throw damaged(this.file, 'it is ARM code, but not a 32-bit ELF file');
    if (reader.word(36) & FLAG_BE8) throw be8Error(this.file);
    const type = reader.half(16);
    if (type === TYPE_OBJECT) throw new InputError(`${name} is an object file, with no addresses yet. Link it first.`);
    if (type === TYPE_CORE) throw new InputError(`${name} is a core dump, not a program.`);
  }
}

export function be8Error({ name }: ImageFile): InputError {
  return new InputError(
    `${name} is BE8 code, for ARMv6 and later, but the IXP42x runs BE32. Build it with -mcpu=xscale -mbig-endian.`,
  );
}
