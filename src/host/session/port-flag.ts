import { InputError } from '../../text/errors.js';

/** The value of `--serial` or `--net`: `PORT=KIND`, or `PORT=KIND:DETAIL`. */
export interface PortFlag {
  /** As it was written. */
  readonly name: string;
  /** In lower case. */
  readonly kind: string;
  readonly detail: string;
}

export function parsePortFlag(value: string, example: string): PortFlag {
  const [, name, kind, detail = ''] = /^([^=]*)=([^:]*)(?::(.*))?$/s.exec(value) ?? [];
  if (name === undefined) throw new InputError(`write it as PORT=BACKEND, like ${example}.`);
  return { name, kind: kind.toLowerCase(), detail };
}
