import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import type { Recording } from '../recording/recording.js';
import { InputError } from '../text/errors.js';
import { type EventOptions, EventWindow } from './events.js';
import type { FileFormat, StreamFormat } from './formats/format.js';
import { CSV, JSON_ARRAY, JSONL, TEXT } from './formats/lines.js';
import { PCAPNG } from './formats/pcapng.js';
import { PERFETTO } from './formats/perfetto.js';
import { SQLITE } from './formats/sqlite.js';
import { VCD } from './formats/vcd.js';

export type EventFormatName = 'text' | 'jsonl' | 'json' | 'csv' | 'sqlite' | 'perfetto' | 'vcd' | 'pcapng';

export const EVENT_FORMATS: Readonly<Record<EventFormatName, StreamFormat | FileFormat>> = {
  text: TEXT,
  jsonl: JSONL,
  json: JSON_ARRAY,
  csv: CSV,
  sqlite: SQLITE,
  perfetto: PERFETTO,
  vcd: VCD,
  pcapng: PCAPNG,
};

/** Takes a piece of the output. The export waits for it, so a slow reader slows the replay and nothing piles up. */
export type WriteChunk = (chunk: string | Uint8Array) => unknown;

export interface ExportOptions extends EventOptions {
  readonly format: EventFormatName;
}

/** The format that a file's name asks for, if any. */
export function formatOfPath(path: string): EventFormatName | undefined {
  const names = Object.keys(EVENT_FORMATS) as EventFormatName[];
  return names.find((name) => EVENT_FORMATS[name].extensions.includes(extname(path).toLowerCase()));
}

/** Writes events to a new file, or piece by piece to a function. */
export async function exportEvents(
  recording: Recording,
  to: string | WriteChunk,
  options: ExportOptions,
): Promise<void> {
  if (!Object.hasOwn(EVENT_FORMATS, options.format))
    throw new InputError(`there is no format named ${options.format}.`);
  const format = EVENT_FORMATS[options.format];
  if (typeof to !== 'string') {
    if ('writeFile' in format) throw new InputError(`the ${options.format} format needs a file: give -o FILE.`);
    return encode(await EventWindow.open(recording, options), format, to);
  }
  const window = await EventWindow.open(recording, options);
  const file = await open(to, 'wx');
  try {
    await ('writeFile' in format
      ? format.writeFile(window, to)
      : encode(window, format, (chunk) => file.appendFile(chunk)));
  } finally {
    await file.close();
  }
}

async function encode(window: EventWindow, format: StreamFormat, write: WriteChunk): Promise<void> {
  const encoder = await format.encoder(window);
  const pass = async (): Promise<void> => {
    const chunk = encoder.take();
    if (chunk.length > 0) await write(chunk);
  };
  for await (const _ of window.trace(encoder)) await pass();
  encoder.finish?.();
  await pass();
}
