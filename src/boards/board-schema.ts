import { z } from 'zod';
import { UART_NAMES } from '../devices/uart/uart.js';
import { TIMING_TABLE, type TimingConstant } from '../sim/timing.js';
import { InputError } from '../text/errors.js';
import type { Board } from './board.js';
import { CHIPS, ratedSpeed, SPEEDS } from './chips.js';
import { networkSchema } from './network-description.js';
import { expansionBusSchema, gpioSchema, i2cSchema, label, type Notation, powerOfTwo } from './part-schemas.js';

const STORED: Notation = { number: (schema) => schema, time: (schema) => schema, usually: (_value, schema) => schema };

export function timingSchema<Name extends string>(
  table: Record<Name, TimingConstant>,
): z.ZodObject<Record<Name, z.ZodType<number>>, z.core.$strict> {
  const shape = Object.entries<TimingConstant>(table).map(([name, { min, max, earlier }]) => {
    const bounded = z.int().min(min).max(max);
    return [name, earlier === undefined ? bounded : bounded.default(earlier)];
  });
  return z.strictObject(Object.fromEntries(shape) as Record<Name, z.ZodType<number>>);
}

/**
 * A whole board. A recording may come from a stranger, so every size and rate has a bound. Old recordings must go on
 * passing: never narrow a bound, and give a new key a `default` that means what its absence meant.
 */
export const boardSchema = z.strictObject({
  name: label,
  chip: z.enum(CHIPS),
  oscillatorHz: z.int().min(25_000_000).max(40_000_000),
  mhz: z.literal(SPEEDS),
  cpuId: z.uint32().refine((id) => ratedSpeed(id) !== undefined, 'must be the ID of an IXP42x, such as 0x690541c1'),
  fuses: z.int().min(0).max(0x3ffff),
  ramBytes: powerOfTwo(8 << 20, 256 << 20),
  machineNumber: z.uint32(),
  console: z.enum(UART_NAMES),
  straps: z.strictObject({
    pciHost: z.boolean(),
    pciArbiter: z.boolean(),
    pci66MHz: z.boolean(),
    user: z.int().min(0).max(15),
  }),
  expansionBusHz: z.int().min(1_000_000).max(80_000_000),
  expansionBus: expansionBusSchema(STORED),
  i2c: i2cSchema(STORED).nullable(),
  gpio: gpioSchema(STORED),
  network: networkSchema,
  timing: timingSchema(TIMING_TABLE),
});

/** Checks a board as a recording stores it. It takes nothing from today's boards. */
export function parseBoard(value: unknown): Board {
  const { data, error } = boardSchema.safeParse(value);
  if (data) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(`the board is not valid at ${z.core.toDotPath(path) || 'its top level'}: ${message}`);
}
