import { z } from 'zod';
import { OpenRun, type RunOptions } from '../run/open-run.js';
import { LiveMachine } from './live-machine.js';
import { callback, checkOptions, engine, flag, type Shape, tcpPort, text, textOrNumber, texts } from './options.js';

export interface BootOptions extends RunOptions {
  /** The recording to make. Without it, none is made. */
  readonly record?: string;
}

export const BOOT_OPTIONS: Shape<BootOptions> = {
  board: text,
  ram: textOrNumber,
  mhz: textOrNumber,
  pci: texts,
  flash: text,
  flashSwap: z.literal([0, 16, 32, 'halves']),
  elf: text,
  kernel: text,
  dtb: text,
  initrd: text,
  append: text,
  load: texts,
  symbols: texts,
  from: text,
  engine,
  serial: texts,
  net: texts,
  tftp: text,
  jtag: tcpPort,
  saveFlash: text,
  force: flag,
  onReset: z.enum(['stop', 'restart']),
  pace: z.enum(['real', 'max']),
  onWarning: callback,
  record: text,
};

/** A program keeps its standard input, and its standard output unless `serial` asks for it. */
export const LIBRARY_STREAMS = {
  stdio: { byDefault: false, input: false, output: true },
  tell: (message: string): void => void process.stderr.write(`${message}\n`),
};

/** Builds a board with a guest in it, about to run its first instruction. */
export async function boot(options: BootOptions): Promise<LiveMachine> {
  checkOptions(options, BOOT_OPTIONS);
  const run = await OpenRun.open({ ...options, ...LIBRARY_STREAMS, out: options.record });
  return new LiveMachine(run);
}
