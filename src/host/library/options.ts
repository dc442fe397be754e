// The shapes of the library's options, checked at run time.
import { z } from 'zod';
import { InputError } from '../../text/errors.js';
import { checkOptionNames } from '../argument-checks.js';

export type Shape<Options> = { readonly [Name in keyof Options]-?: z.ZodType<Options[Name]> };

export const text = z.string();
export const texts = z.array(text);
export const flag = z.boolean();
export const textOrNumber = z.union([text, z.number()]);
export const tcpPort = z.int().min(0).max(0xffff);
export const engine = z.enum(['jit', 'interpreter']);
export const callback = z.custom<() => void>((value) => typeof value === 'function', 'expected a function');

const address = textOrNumber;

export const FAULT = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('parity'), cache: z.enum(['instruction', 'data']), address }),
  z.strictObject({ kind: z.literal('flip'), address, bit: z.int().min(0).max(31) }),
  z.strictObject({ kind: z.literal('bus'), address }),
  z.strictObject({
    kind: z.literal('uart'),
    error: z.enum(['parity', 'framing', 'overrun']),
    byte: z.int().min(0).max(0xff).optional(),
    port: z.enum(['uart0', 'uart1']).optional(),
  }),
  z.strictObject({ kind: z.literal('reset') }),
]);

export function checkOptions(options: object, shape: Readonly<Record<string, z.ZodType>>): void {
  checkOptionNames(options, Object.keys(shape));
  for (const [name, value] of Object.entries(options)) {
    const { error } = shape[name].optional().safeParse(value);
    if (error) throw new InputError(`the option ${name} is wrong. ${error.issues[0].message}.`);
  }
}
