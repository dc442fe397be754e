import { z } from 'zod';
import { InputError } from '../../text/errors.js';
import { type Api, MAX_COLUMNS, type Query } from './protocol.js';

/** Two months of guest time, and far enough below 2^53 for sums of cycles to stay exact. */
const LAST_CYCLE = 2 ** 51;
const LONGEST_TEXT = 1000;
const MOST_WRITES = 1000;

function whole(least: number, most: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${least} to ${most}`;
  const isWithin = (digits: string): boolean =>
    /^-?\d{1,16}$/.test(digits) && Number(digits) >= least && Number(digits) <= most;
  return z.string({ error }).refine(isWithin, { error }).transform(Number);
}

function oneOf<const Words extends readonly [string, ...string[]]>(...words: Words): z.ZodType<Words[number]> {
  return z.enum(words, { error: `must be ${words.join(' or ')}` });
}

const cycle = whole(0, LAST_CYCLE);
const step = whole(1, LAST_CYCLE).refine((value) => 2 ** Math.round(Math.log2(value)) === value, {
  error: 'must be a power of two',
});
const text = z
  .string({ error: 'is missing' })
  .max(LONGEST_TEXT, { error: `may have at most ${LONGEST_TEXT} characters` });
const filter = text.optional();
const order = whole(-1, 2 ** 31);
const ordered = { error: 'must be more than from', path: ['to'] };

const PARAMETERS: { readonly [Name in keyof Api]: z.ZodType<Query<Name>> } = {
  run: z.strictObject({}),
  overview: z
    .strictObject({ from: cycle, to: cycle, step, filter })
    .refine(({ from, to }) => from < to, ordered)
    .refine((range) => Math.ceil(range.to / range.step) - Math.floor(range.from / range.step) <= MAX_COLUMNS, {
      error: `makes more than ${MAX_COLUMNS} columns`,
      path: ['step'],
    }),
  frame: z
    .strictObject({ from: cycle, step, columns: whole(1, MAX_COLUMNS), filter })
    .refine((grid) => grid.from % grid.step === 0, { error: 'must be a multiple of step', path: ['from'] })
    .refine((grid) => grid.step * grid.columns <= LAST_CYCLE, {
      error: 'reach past the last possible cycle',
      path: ['columns'],
    }),
  summary: z
    .strictObject({ from: cycle, to: cycle, filter, effort: oneOf('quick', 'exact') })
    .refine(({ from, to }) => from < to, ordered),
  event: z.strictObject({ cycle, order }),
  find: z.strictObject({
    cycle,
    order,
    direction: oneOf('next', 'previous'),
    channels: text.regex(/^\d+(,\d+)*$/, { error: 'must be channel numbers with commas between them' }).optional(),
    filter,
  }),
  moment: z.strictObject({ at: text }),
  caches: z.strictObject({ at: text }),
  memory: z.strictObject({ at: text, address: text }),
  writes: z.strictObject({ at: text, address: text, count: whole(1, MOST_WRITES) }),
  findings: z.strictObject({}),
  console: z.strictObject({ cycle }),
  lines: z.strictObject({ text }),
};

export function isRequestName(name: string): name is keyof Api {
  return Object.hasOwn(PARAMETERS, name);
}

/** Throws an InputError that names the first parameter that is wrong. */
export function parseQuery<Name extends keyof Api>(name: Name, given: Record<string, string>): Query<Name> {
  const { data, error } = PARAMETERS[name].safeParse(given);
  if (!error) return data;
  const [issue] = error.issues;
  if (issue.code === 'unrecognized_keys')
    throw new InputError(`${name} has no parameter ${JSON.stringify(issue.keys[0])}.`);
  throw new InputError(`the parameter ${String(issue.path[0])} ${issue.message}.`);
}
