import type { Timeline } from '../../replay/timeline/timeline.js';
import { InputError } from '../../text/errors.js';
import { Debuggee } from '../debugger/debuggee.js';
import type { Endpoint, ListenOptions } from '../listen.js';
import { loadSymbolFile } from '../symbol-sources.js';
import { type ByteOrder, findProgram, gdbCommand } from './launch.js';
import { GdbServer } from './server.js';
import type { GdbTarget } from './target.js';

export interface GdbOptions extends ListenOptions {
  /** Paths of ELF files or System.maps, beside the recording's own symbols. */
  readonly symbols?: readonly string[];
  /** How GDB is to see the target. Default: as the first ELF file in `symbols`, or else as the guest runs. */
  readonly endian?: ByteOrder;
  /** Takes lines for the user: who came and went, and what was refused. */
  readonly tell?: (message: string) => void;
}

export interface RunningGdbServer extends Endpoint {
  /** A shell command that starts a GDB for it. */
  readonly command: string;
  close(): Promise<void>;
}

/** The core leaves reset little-endian. Firmware that switches has done so after this many instructions. */
const SETTLING_INSTRUCTIONS = 100_000;

function byteOrderOfGuest(timeline: Timeline): Promise<ByteOrder> {
  const { machine, recording } = timeline;
  const settled = Math.min(recording.start.instruction + SETTLING_INSTRUCTIONS, recording.end.instruction - 1);
  const steps = Math.max(0, settled - machine.instruction);
  return timeline.lookAhead(({ inspector }) => (inspector.bigEndian ? 'big' : 'little'), steps);
}

function replayTarget(timeline: Timeline, debuggee: Debuggee): GdbTarget {
  return {
    debuggee,
    machine: timeline.machine,
    step: (direction, options) => timeline.step(direction, options),
    continue: (direction, options) => timeline.continue(direction, options),
    write(): never {
      const from = `${timeline.recording.path}@cycle:${timeline.machine.cycle}`;
      throw new InputError(
        `a recording cannot be changed. Go on live from here: ixreplay record OUT --from ${from} --gdb PORT`,
      );
    },
  };
}

/** Serves a timeline to GDB, from where its cursor is, until it is closed. */
export async function serveGdb(timeline: Timeline, options: GdbOptions): Promise<RunningGdbServer> {
  const { symbols = [], tell = () => {} } = options;
  const debuggee = Debuggee.ofTimeline(timeline, symbols.map(loadSymbolFile));
  const program = findProgram(symbols);
  const byteOrder = options.endian ?? program?.byteOrder ?? (await byteOrderOfGuest(timeline));
  const server = new GdbServer(tell);
  const endpoint = await server.listen(options);
  server.serve(replayTarget(timeline, debuggee), byteOrder);
  return { ...endpoint, command: gdbCommand(endpoint, byteOrder, program), close: () => server.close() };
}
