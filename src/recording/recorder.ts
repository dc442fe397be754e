import { basename } from 'node:path';
import { Limit } from '../../schema/limits.js';
import type { HashedState } from '../../schema/payloads.js';
import type { BootPlan } from '../boards/boot-plan.js';
import type { Machine, RunLimits, StopReason } from '../boards/machine.js';
import type { Signal } from '../sim/pins.js';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { Activity } from './activity.js';
import { checkBookmarkCount, putBookmark, putSymbols, type SymbolFile } from './annotations.js';
import { storeHeader } from './header.js';
import { checkBookmarkName, type Mark } from './moment.js';
import type { Recording } from './recording.js';
import { RunLog } from './run-log.js';
import { Snapshotter } from './snapshot.js';
import { SnapshotStore } from './snapshot-store.js';
import { fitText } from './table.js';
import { endingRow, RecordingWriter, type RowWriter, type WriteOptions } from './writer.js';

const COMMIT_MILLISECONDS = 400;
/** About a second of replay: 220 million instructions of ordinary code, or fewer of code that stalls. */
const SNAPSHOT_WORK = 330e6;

/** Where a recording begins: a machine that has just been built from `plan`, or one that has replayed `parent`. */
export interface RecordingStart {
  readonly machine: Machine;
  readonly plan: BootPlan;
  readonly parent?: Recording;
}

export interface RecorderOptions extends WriteOptions {
  /** A fork has its parent's too. */
  readonly symbols?: readonly SymbolFile[];
  /** The distance between snapshots, in about the time that a replay takes for this many simple instructions. */
  readonly snapshotWork?: number;
}

/**
 * Runs a machine and writes its recording. Give all runs and inputs to the recorder, and set the machine's own
 * listeners before making it. If a write fails, the file keeps its last commit and the recorder is closed.
 */
export class Recorder {
  readonly machine: Machine;
  private readonly snapshotter: Snapshotter;
  private readonly store: SnapshotStore;
  private readonly hashedState: HashedState;
  private readonly snapshotWork: number;
  private readonly writer: RecordingWriter;
  private readonly activity: Activity;
  private readonly log: RunLog;
  private readonly bookmarkNames = new Set<string>();
  private snapshots = 0;
  private lastSnapshot: Mark | undefined;
  private workAtSnapshot: number;
  private committed!: Mark;
  private commitDue = 0;
  /** True while the machine runs, and for good if it throws: it is then in the middle of an instruction. */
  private unsettled = false;

  /** The file is there, and valid, once this returns. */
  constructor(path: string, { machine, plan, parent }: RecordingStart, options: RecorderOptions = {}) {
    if (!parent && machine.cycle !== 0) throw new Error('a recording must begin with a new machine');
    this.machine = machine;
    this.snapshotter = Snapshotter.of(machine);
    this.store = new SnapshotStore(this.snapshotter);
    this.hashedState = parent?.hashedState ?? this.snapshotter.allState;
    this.snapshotWork = options.snapshotWork ?? SNAPSHOT_WORK;
    const symbols = [...(parent?.symbolFiles() ?? []), ...(options.symbols ?? [])];
    const header = {
      revision: machine.sim.revision,
      coreHz: machine.sim.clock.coreHz,
      board: machine.board,
      hashedState: this.hashedState,
      channels: machine.sim.probes.channels,
      parent: parent && basename(parent.path),
    };
    this.writer = new RecordingWriter(path, options);
    this.activity = new Activity(machine);
    this.workAtSnapshot = this.activity.work;
    this.log = new RunLog(machine);
    this.write(null, (rows) => {
      rows.put('header', [storeHeader(rows.content, header, plan)]);
      for (const file of symbols) putSymbols(rows, file);
      this.storeSnapshot(rows, parent !== undefined);
    });
    this.writer.publish();
  }

  /** As `Machine.run`. It commits as it goes. */
  run({ cycle = Number.POSITIVE_INFINITY, instruction }: RunLimits): StopReason {
    const { machine, activity } = this;
    this.checkUsable();
    for (;;) {
      this.unsettled = true;
      const reason = machine.run({ cycle: Math.min(cycle, activity.nextStop), instruction });
      this.unsettled = false;
      this.keepUp();
      if (reason !== 'cycle' || machine.cycle >= cycle) return reason;
    }
  }

  /** Applies an input now, and logs it. One that the machine refuses changes nothing. */
  input({ kind, port, data }: Signal): void {
    this.checkUsable();
    if (data.length > Limit.InputBytes) {
      throw new InputError(
        `an input is ${formatBytes(data.length)}, but the limit is ${formatBytes(Limit.InputBytes)}.`,
      );
    }
    const moment = this.log.now();
    const kept = { kind, port, data: Uint8Array.from(data) };
    try {
      this.machine.input({ kind, port, data: kept.data.slice() });
    } catch (error) {
      this.unsettled = !(error instanceof InputError);
      throw error;
    }
    this.log.addInput(moment, kept);
    this.keepUp();
  }

  /** Names this moment. A name that is in use moves here. */
  bookmark(name: string): void {
    this.checkUsable();
    checkBookmarkName(name);
    checkBookmarkCount(this.bookmarkNames.add(name).size);
    this.write(null, (rows) => putBookmark(rows, { name, ...this.log.now() }));
  }

  /** Makes all so far safe from a kill, and visible to readers. Call it before waiting; it is free if nothing is new. */
  commit(): void {
    this.checkUsable();
    if (!isSameState(this.log.mark(), this.committed)) this.write(null);
  }

  /** Closes the file. After an exception from the machine, the recording ends at its last commit. Safe to repeat. */
  finish(reason: string): void {
    if (!this.writer.open) return;
    const why = fitText(reason, Limit.NameBytes);
    if (this.unsettled) {
      this.writer.commit((rows) => rows.put('ending', [endingRow(this.committed, this.snapshots, why)]));
    } else {
      this.activity.finish();
      this.write(why, (rows) => this.storeSnapshot(rows));
    }
    this.log.stopListening();
    this.writer.close();
  }

  private keepUp(): void {
    const { activity } = this;
    if (activity.observe() && activity.work - this.workAtSnapshot >= this.snapshotWork) {
      this.workAtSnapshot = activity.work;
      this.write(null, (rows) => this.storeSnapshot(rows));
    } else if (performance.now() >= this.commitDue) this.commit();
  }

  private write(reason: string | null, more?: (rows: RowWriter) => void): void {
    const mark = this.log.mark();
    this.commitDue = performance.now() + COMMIT_MILLISECONDS;
    this.writer.commit((rows) => {
      more?.(rows);
      this.log.store(rows);
      this.activity.store(rows);
      rows.put('ending', [endingRow(mark, this.snapshots, reason)]);
    });
    this.committed = mark;
  }

  /** At power-on the images are the state, so only its hashes are stored. */
  private storeSnapshot(rows: RowWriter, withState = true): void {
    const mark = this.log.mark();
    if (this.lastSnapshot && isSameState(mark, this.lastSnapshot)) return;
    const { hash, componentHashes } = this.snapshotter.hashes(this.hashedState);
    const state = withState ? this.store.save(rows.content) : null;
    rows.put('snapshots', [{ id: this.snapshots++, ...mark, hash, component_hashes: componentHashes, state }]);
    this.lastSnapshot = mark;
  }

  private checkUsable(): void {
    if (!this.writer.open) throw new InputError(`the recording ${this.writer.path} has ended.`);
    if (this.unsettled) throw new Error('the machine is in the middle of a run');
  }
}

function isSameState(a: Mark, b: Mark): boolean {
  return a.cycle === b.cycle && a.inputs === b.inputs;
}
