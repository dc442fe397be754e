import { z } from 'zod';
import type { EventRecord } from '../../analysis/describe.js';
import type { EventOptions as WindowOptions } from '../../analysis/events.js';
import type { EventFormatName } from '../../analysis/export.js';
import { Recording } from '../../recording/recording.js';
import { checkOutputPath, replaceFile } from '../files.js';
import { checkOptions, texts } from './options.js';
import { checkOutputOptions, checkPath, RANGE_OPTIONS, type RangeOptions, using } from './work.js';

/** An event must pass every list that is given. One entry of a list is enough, but all of `text` must be found. */
export interface EventOptions extends RangeOptions {
  /** Kinds, or how they begin. */
  readonly kind?: readonly string[];
  /** Masters, devices or pins. */
  readonly source?: readonly string[];
  /** `ADDR` or `ADDR..ADDR`. A symbol stands for all its bytes. */
  readonly address?: readonly string[];
  /** Where the instruction is, written like `address`. */
  readonly function?: readonly string[];
  /** Parts of register names. */
  readonly register?: readonly string[];
  /** Parts of a kind, source, register, symbol or input. */
  readonly text?: readonly string[];
}

export interface ExportOptions extends EventOptions {
  readonly output: string;
  /** Default: by the output's name, or else `text`. */
  readonly format?: EventFormatName;
  readonly force?: boolean;
}

const EVENT_OPTIONS = {
  ...RANGE_OPTIONS,
  kind: texts,
  source: texts,
  address: texts,
  function: texts,
  register: texts,
  text: texts,
};

export function windowOptions(options: EventOptions): WindowOptions {
  return {
    ...options,
    kinds: options.kind,
    sources: options.source,
    addresses: options.address,
    functions: options.function,
    registers: options.register,
    texts: options.text,
  };
}

/** Regenerates events in the order of time. Memory does not grow with their number. */
export async function* events(path: string, options: EventOptions = {}): AsyncGenerator<EventRecord, void> {
  checkOptions(options, EVENT_OPTIONS);
  const { readEvents } = await import('../../analysis/events.js');
  const recording = Recording.open(checkPath(path));
  try {
    yield* readEvents(recording, windowOptions(options));
  } finally {
    recording.close();
  }
}

/** Writes events to a file. A failure leaves what was there untouched. */
export async function exportEvents(path: string, options: ExportOptions): Promise<void> {
  const { EVENT_FORMATS, exportEvents: write, formatOfPath } = await import('../../analysis/export.js');
  checkOutputOptions(options, { ...EVENT_OPTIONS, format: z.enum(Object.keys(EVENT_FORMATS)) });
  const { output, force, format = formatOfPath(output) ?? 'text' } = options;
  await using(path, (recording) => {
    checkOutputPath(output, { force, inputs: [path] });
    return replaceFile(output, (draft) => write(recording, draft, { ...windowOptions(options), format }));
  });
}
