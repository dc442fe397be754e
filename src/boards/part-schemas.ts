import { z } from 'zod';
import { CHIP_SELECTS, FIRST_HPI_CHIP_SELECT } from '../devices/expansion-bus/chip-select.js';
import { GPIO_PINS } from '../devices/gpio.js';
import { FLASH_SIZES } from '../parts/flash/query-table.js';
import { HPI_MODES } from '../parts/hpi.js';
import { eepromAddressCount } from '../parts/i2c/eeprom.js';
import { X1205_ADDRESS } from '../parts/i2c/x1205.js';
import { formatBytes } from '../text/units.js';

/** A stored board gives every value, as a plain number. A board file may leave some out, and write others as text. */
export interface Notation {
  /** For a value that a file may also write as `"64M"` or `"0x50"`. */
  number(schema: z.ZodType<number, number>): z.ZodType<number>;
  /** For a UTC time that a file may also write with a space, an offset or no zone. */
  time(schema: z.ZodType<string, string>): z.ZodType<string>;
  /** For a value that a file may leave out. */
  usually<T>(value: NoInfer<T>, schema: z.ZodType<T>): z.ZodType<T>;
}

export interface Straps {
  readonly pciHost: boolean;
  readonly pciArbiter: boolean;
  readonly pci66MHz: boolean;
  /** EXP_CNFG0[20:17]. */
  readonly user: number;
}

export type ExpansionPartDescription = { readonly chipSelect: number; readonly size: number } & (
  | { readonly part: 'flash'; readonly width: 8 | 16 }
  | {
      readonly part: 'sram';
      readonly width: 8 | 16;
      readonly cycleType: 'intel' | 'motorola';
      readonly multiplexed: boolean;
    }
  | { readonly part: 'hpi'; readonly mode: (typeof HPI_MODES)[number]; readonly readyNanoseconds: number }
);

export type I2cPartDescription =
  | {
      readonly part: 'eeprom';
      readonly address: number;
      readonly size: number;
      readonly pageSize: number;
      readonly contents: string;
    }
  | { readonly part: 'x1205'; readonly startTime: string };

export interface I2cDescription {
  readonly sda: number;
  readonly scl: number;
  readonly parts: readonly I2cPartDescription[];
}

export interface PinDescription {
  readonly pin: number;
  /** Until something drives it, the pin is at its inactive level. */
  readonly role: 'input' | 'output' | 'reset' | 'power-off';
  readonly name: string;
  readonly activeLow: boolean;
}

const LARGEST_EEPROM = 32 << 10;
const MOST_I2C_PARTS = 8;

export const label = z.string().regex(/^[^\p{C}]{1,64}$/u, 'must be 1 to 64 printable characters');
const pin = z
  .int()
  .min(0)
  .max(GPIO_PINS - 1);

export function powerOfTwo(least: number, most: number): z.ZodType<number, number> {
  const message = `must be a power of two from ${formatBytes(least)} to ${formatBytes(most)}`;
  return z.int().refine((bytes) => bytes >= least && bytes <= most && (bytes & (bytes - 1)) === 0, message);
}

/** Reports each item that claims something which an earlier item has claimed. */
function noneShares<T>(
  claimsOf: (item: T) => number[],
  message: string,
): (items: T[], context: z.RefinementCtx) => void {
  return (items, context) => {
    const taken = new Set<number>();
    for (const [index, item] of items.entries()) {
      const claims = claimsOf(item);
      if (claims.some((claim) => taken.has(claim))) context.addIssue({ code: 'custom', path: [index], message });
      for (const claim of claims) taken.add(claim);
    }
  };
}

export function expansionBusSchema({ number, usually }: Notation): z.ZodType<ExpansionPartDescription[]> {
  const chipSelect = z
    .int()
    .min(0)
    .max(CHIP_SELECTS - 1);
  const width = usually(16, z.literal([8, 16]));
  const flash = z.strictObject({
    part: z.literal('flash').describe('Intel StrataFlash J3'),
    chipSelect,
    size: number(powerOfTwo(Math.min(...FLASH_SIZES), Math.max(...FLASH_SIZES))),
    width,
  });
  const sram = z.strictObject({
    part: z.literal('sram'),
    chipSelect,
    size: number(powerOfTwo(4 << 10, 16 << 20)),
    width,
    cycleType: usually('intel', z.enum(['intel', 'motorola'])),
    multiplexed: usually(false, z.boolean()),
  });
  const hpi = z.strictObject({
    part: z.literal('hpi').describe('The host port of a TI DSP'),
    chipSelect: chipSelect.min(FIRST_HPI_CHIP_SELECT),
    size: number(powerOfTwo(4 << 10, 128 << 10)),
    mode: z.enum(HPI_MODES),
    readyNanoseconds: usually(0, z.int().min(0).max(100_000)),
  });
  return z
    .array(z.discriminatedUnion('part', [flash, sram, hpi]))
    .max(CHIP_SELECTS)
    .superRefine(noneShares((part) => [part.chipSelect], 'is on a chip select that another part has'));
}

function i2cAddressesOf(part: I2cPartDescription): number[] {
  if (part.part === 'x1205') return [X1205_ADDRESS];
  const count = eepromAddressCount(Math.max(0, part.size));
  return Array.from({ length: count }, (_, block) => part.address + block);
}

export function i2cSchema({ number, time, usually }: Notation): z.ZodType<I2cDescription> {
  const eeprom = z
    .strictObject({
      part: z.literal('eeprom').describe('A 24Cxx serial EEPROM'),
      address: usually(0x50, number(z.int().min(0x08).max(0x70))),
      size: number(powerOfTwo(128, LARGEST_EEPROM)),
      pageSize: usually(16, number(powerOfTwo(1, 128))),
      contents: usually(
        '',
        z
          .string()
          .max(2 * LARGEST_EEPROM)
          .regex(/^([0-9a-fA-F]{2})*$/, 'must be pairs of hexadecimal digits'),
      ),
    })
    .refine(({ contents, size }) => contents.length <= 2 * size, {
      path: ['contents'],
      error: 'is larger than the EEPROM',
    });
  const utc = z.iso
    .datetime('must be a time such as 2020-01-01T00:00:00Z')
    .max(32)
    .regex(/^(19|20)/, 'must be in the years 1900 to 2099');
  const x1205 = z.strictObject({ part: z.literal('x1205').describe('A real-time clock'), startTime: time(utc) });
  const parts = z
    .array(z.discriminatedUnion('part', [eeprom, x1205]))
    .max(MOST_I2C_PARTS)
    .superRefine(noneShares(i2cAddressesOf, 'has an address that another part has'));
  return z
    .strictObject({ sda: pin, scl: pin, parts })
    .refine(({ sda, scl }) => sda !== scl, { path: ['scl'], error: 'is the same pin as sda' });
}

export function gpioSchema({ usually }: Notation): z.ZodType<PinDescription[]> {
  const role = z.enum(['input', 'output', 'reset', 'power-off']);
  return z
    .array(z.strictObject({ pin, role, name: label, activeLow: usually(false, z.boolean()) }))
    .max(GPIO_PINS)
    .superRefine(noneShares((described) => [described.pin], 'describes a pin a second time'));
}
