import { z } from 'zod';
import { Recording } from '../../recording/recording.js';
import { Timeline } from '../../replay/timeline/timeline.js';
import type { ByteOrder } from '../gdb/launch.js';
import type { RunningGdbServer } from '../gdb/replay-target.js';
import { serveViewer as startViewer, type Viewer, type ViewerOptions } from '../viewer/viewer.js';
import { callback, checkOptions, tcpPort, text, textOrNumber } from './options.js';
import { REPLAY_OPTIONS, type ReplayOptions } from './replay.js';
import { checkPath } from './work.js';

export interface GdbOptions extends ReplayOptions {
  /** Where GDB begins: an instruction count, or any POS of the command line. Default: the start. */
  readonly at?: number | string;
  /** Default: any free one. */
  readonly port?: number;
  /** Default: 127.0.0.1, which only this computer can reach. There is no password. */
  readonly host?: string;
  /** How GDB is to see the target. Default: as the first ELF file in `symbols`, or else as the guest runs. */
  readonly endian?: ByteOrder;
  /** Of the seek to `at`. */
  readonly onProgress?: (done: number, total: number) => void;
  /** Takes lines for the user: who came and went, and what was refused. */
  readonly onMessage?: (message: string) => void;
}

/** Serves a recording to GDB, which can run it in both directions, until it is closed. */
export async function serveGdb(path: string, options: GdbOptions = {}): Promise<RunningGdbServer> {
  const listeners = { onProgress: callback, onMessage: callback };
  const endian = z.enum(['big', 'little']);
  checkOptions(options, { ...REPLAY_OPTIONS, ...listeners, at: textOrNumber, port: tcpPort, host: text, endian });
  const { serveGdb: serve } = await import('../gdb/replay-target.js');
  const recording = Recording.open(checkPath(path));
  try {
    const timeline = new Timeline(recording, options);
    await timeline.seek(options.at ?? 'start', { onProgress: options.onProgress });
    const server = await serve(timeline, { ...options, port: options.port ?? 0, tell: options.onMessage });
    return { ...server, close: () => server.close().finally(() => recording.close()) };
  } catch (error) {
    recording.close();
    throw error;
  }
}

/** Serves the timeline of a recording to this computer alone, until it is closed. The file may still be growing. */
export async function serveViewer(path: string, options: ViewerOptions = {}): Promise<Viewer> {
  checkOptions(options, { port: tcpPort });
  return startViewer(checkPath(path), options);
}
