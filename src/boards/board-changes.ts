import { z } from 'zod';
import { InputError } from '../text/errors.js';
import { parseSize } from '../text/units.js';
import { type Board, BUILT_IN_BOARDS, IXDP425 } from './board.js';
import { boardSchema } from './board-schema.js';
import { CPU_IDS, fastestSpeed, fusesOf, ratedSpeed, type Speed } from './chips.js';
import { expansionBusSchema, gpioSchema, i2cSchema, type Notation } from './part-schemas.js';

function readNumber(value: number | string, context: z.RefinementCtx): number {
  try {
    return typeof value === 'number' ? value : parseSize(value);
  } catch {
    context.addIssue({ code: 'custom', message: 'must be a number, or text such as "64M" or "0x50"' });
    return z.NEVER;
  }
}

const WRITTEN_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.\d+)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d))?$/i;

/** Text that is not a time comes back as it is, for the schema to refuse. */
function inUtc(text: string): string {
  const [, date, minutes = '00:00', seconds = ':00', offsetHours = '+00', offsetMinutes = '00'] =
    WRITTEN_TIME.exec(text) ?? [];
  const time = new Date(`${date}T${minutes}${seconds}${offsetHours}:${offsetMinutes}`);
  const valid = z.iso.date().safeParse(date).success && !Number.isNaN(time.getTime());
  return valid ? time.toISOString().replace('.000', '') : text;
}

const IN_A_FILE: Notation = {
  number: (schema) => z.union([z.number(), z.string()]).transform(readNumber).pipe(schema),
  time: (schema) => z.string().transform(inUtc).pipe(schema),
  usually: (value, schema) => schema.default(value as never),
};

const { shape } = boardSchema;
const { number } = IN_A_FILE;

/** A board file: a built-in board, and what differs from it. */
export const boardChangesSchema = z
  .strictObject({
    $schema: z.string(),
    base: z.enum([...BUILT_IN_BOARDS.keys()]).describe('The board that gives whatever is left out. Default: ixdp425'),
    name: shape.name.describe("Default: the file's name"),
    chip: shape.chip.describe('The variant, which sets the fuses'),
    mhz: shape.mhz.describe('The speed of the core'),
    cpuId: number(shape.cpuId).describe("The main ID register. Default: the base's, or that of a part sold for mhz"),
    fuses: number(shape.fuses).describe("The feature register. Default: the chip's"),
    oscillatorHz: shape.oscillatorHz.describe('The crystal. The timers count at twice this'),
    ram: number(shape.ramBytes).describe('SDRAM, such as "64M"'),
    machineNumber: number(shape.machineNumber).describe("Linux's machine number, for kernels that boot with ATAGs"),
    console: shape.console.describe('uart0 is at 0xC8000000 and uart1 at 0xC8001000'),
    straps: shape.straps.partial().describe('What EXP_CNFG0 latches at reset'),
    expansionBusHz: shape.expansionBusHz.describe("EX_CLK. Default: the crystal's rate"),
    expansionBus: expansionBusSchema(IN_A_FILE).describe("The parts on the chip selects, in place of the base's"),
    i2c: i2cSchema(IN_A_FILE).nullable().describe("Two GPIO pins and the parts on them, in place of the base's"),
    gpio: gpioSchema(IN_A_FILE).describe("Buttons, LEDs and other pins, in place of the base's"),
    network: shape.network.describe("PHYs, PCI slots and cards, in place of the base's"),
    timing: shape.timing.partial().describe('Timing constants to change'),
  })
  .partial()
  .meta({ title: 'ixreplay board file' });

export type BoardChanges = z.infer<typeof boardChangesSchema>;

/** Is told which key makes the board impossible, and why. */
export type Objection = (key: 'mhz' | 'cpuId', cause: string) => InputError;

export function changeBoard(base: Board, changes: BoardChanges, objection: Objection): Board {
  const { $schema: _schema, base: _base, ram = base.ramBytes, straps, timing, ...replaced } = changes;
  const { chip = base.chip } = changes;
  const fastest = fastestSpeed(chip);
  const { mhz = Math.min(base.mhz, fastest) as Speed } = changes;
  if (mhz > fastest) throw objection('mhz', `is too fast: the ${chip.toUpperCase()} is made for ${fastest} MHz only`);
  // A part that is fast enough stays, and is slowed by its straps.
  const keepsPart = chip === base.chip && (ratedSpeed(base.cpuId) ?? 0) >= mhz;
  const { cpuId = keepsPart ? base.cpuId : CPU_IDS[mhz] } = changes;
  if ((ratedSpeed(cpuId) ?? 0) < mhz) throw objection('cpuId', `is that of a part too slow for ${mhz} MHz`);
  return {
    ...base,
    fuses: chip === base.chip ? base.fuses : fusesOf(chip),
    expansionBusHz: changes.oscillatorHz ?? base.expansionBusHz,
    ...replaced,
    mhz,
    cpuId,
    ramBytes: ram,
    straps: { ...base.straps, ...straps },
    timing: { ...base.timing, ...timing },
  };
}

export function baseOf({ base = '' }: BoardChanges): Board {
  return BUILT_IN_BOARDS.get(base) ?? IXDP425;
}

export interface BoardFlags {
  /** In bytes, or such as `128M`. */
  readonly ram?: string | number;
  readonly mhz?: string | number;
}

/** Applies `--ram` and `--mhz`. */
export function adjustBoard(board: Board, flags: BoardFlags): Board {
  const ram = boardChangesSchema.shape.ram.safeParse(flags.ram);
  if (!ram.success) throw new InputError(`--ram takes 8M, 16M, 32M, 64M, 128M or 256M, not "${flags.ram}".`);
  const mhz = boardChangesSchema.shape.mhz.safeParse(flags.mhz === undefined ? undefined : Number(flags.mhz));
  if (!mhz.success) throw new InputError(`--mhz takes 266, 400 or 533, not "${flags.mhz}".`);
  const objection: Objection = (_key, cause) => new InputError(`--mhz ${flags.mhz} ${cause}.`);
  return changeBoard(board, { ram: ram.data, mhz: mhz.data }, objection);
}
