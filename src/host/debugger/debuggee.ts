import type { Machine } from '../../boards/machine.js';
import type { SymbolTable } from '../../images/symbols.js';
import type { SymbolFile } from '../../recording/annotations.js';
import { symbolTableOf } from '../../recording/annotations.js';
import { Divergence } from '../../replay/divergence.js';
import type { StopPoint } from '../../replay/timeline/stop-points.js';
import type { Timeline } from '../../replay/timeline/timeline.js';
import { InputError } from '../../text/errors.js';
import type { Scope } from './expressions.js';

export interface NumberedPoint {
  readonly number: number;
  readonly point: StopPoint;
  readonly description: string;
}

/** A recording, or a machine that is being recorded. */
export interface Subject {
  readonly machine: Machine;
  /** Absent for a live machine. */
  readonly timeline?: Timeline;
  /** Names the machine's position in its recording. */
  bookmark(name: string): void;
}

/** What debugger commands work on: a machine, its symbols, and the stop points that the user has set. */
export class Debuggee implements Scope {
  readonly machine: Machine;
  readonly timeline: Timeline | undefined;
  symbols!: SymbolTable;
  numberedPoints: readonly NumberedPoint[] = [];
  private lastNumber = 0;

  constructor(
    private readonly subject: Subject,
    /** Beside those in the recording, and ahead of them. */
    private readonly symbolFiles: readonly SymbolFile[] = [],
  ) {
    this.machine = subject.machine;
    this.timeline = subject.timeline;
    this.reloadSymbols();
  }

  static ofTimeline(timeline: Timeline, symbolFiles?: readonly SymbolFile[]): Debuggee {
    const bookmark = (name: string): void => timeline.recording.addBookmark(name, timeline.replayer.moment);
    return new Debuggee({ machine: timeline.machine, timeline, bookmark }, symbolFiles);
  }

  get stopPoints(): StopPoint[] {
    return this.numberedPoints.map(({ point }) => point);
  }

  addPoint(point: StopPoint, description: string): NumberedPoint {
    const added = { number: ++this.lastNumber, point, description };
    this.numberedPoints = [...this.numberedPoints, added];
    return added;
  }

  bookmark(name: string): void {
    this.subject.bookmark(name);
  }

  reloadSymbols(): void {
    this.symbols = symbolTableOf([...(this.timeline?.recording.symbolFiles() ?? []), ...this.symbolFiles]);
  }

  requireTimeline(): Timeline {
    if (this.timeline) return this.timeline;
    throw new InputError('that needs a recording, and this machine is live. Run "ixreplay gdb" on what it records.');
  }
}

/** Whether an error's message is all that the user needs, and the debugger can go on. */
export function isForUser(error: unknown): error is Error {
  return error instanceof InputError || error instanceof Divergence;
}
