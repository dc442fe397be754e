import type { RowOf } from '../../../schema/tables.js';
import type { Moment } from '../../recording/moment.js';
import type { Recording } from '../../recording/recording.js';
import { Snapshotter } from '../../recording/snapshot.js';
import { differingComponents } from '../../recording/snapshot-hash.js';
import { Replayer } from '../../replay/replayer.js';
import { replayerAt, type SeekOptions } from '../../replay/replayer-at.js';
import { type ConsoleDifference, consoleDifference } from './console.js';
import { type CodePlace, codePlace, findParting, type Parting } from './paths.js';
import { type SetupDifference, setupDifferences } from './setup.js';

export interface LoggedInput extends Moment {
  readonly id: number;
  readonly kind: string;
  readonly port: string;
  /** In hexadecimal. */
  readonly bytes: string;
}

/**
 * `setup`: the boards or images. `apart`: one ends before the other begins. `state`: the machines, where the later one
 * begins. `input`: what came in, or when. `end`: only that one goes on for longer.
 */
export type DiffCause = 'setup' | 'apart' | 'state' | 'input' | 'end';

/** What `ixreplay diff --json` prints. What does not apply is null or empty. */
export interface Comparison {
  readonly same: boolean;
  readonly cause: DiffCause | null;
  /** The first position at which they differ. */
  readonly instruction: number | null;
  readonly cycle: number | null;
  readonly setup: readonly SetupDifference[];
  /** The next input of each, from there on. */
  readonly inputs: { readonly a: LoggedInput | null; readonly b: LoggedInput | null } | null;
  /** The parts of the machine whose state differs there. */
  readonly components: readonly string[];
  /** What each core is about to run there. */
  readonly code: { readonly a: CodePlace; readonly b: CodePlace } | null;
  readonly parting: Parting | null;
  readonly console: ConsoleDifference | null;
}

type Input = RowOf<'inputs'>;
type Pair<T> = readonly [T, T];

const SAME: Comparison = {
  same: true,
  cause: null,
  instruction: null,
  cycle: null,
  setup: [],
  inputs: null,
  components: [],
  code: null,
  parting: null,
  console: null,
};

function isSameInput(a: Input, b: Input): boolean {
  return a.cycle === b.cycle && a.kind === b.kind && a.port === b.port && Buffer.compare(a.data, b.data) === 0;
}

function logged(input: Input | undefined): LoggedInput | null {
  if (!input) return null;
  const { id, instruction, cycle, kind, port, data } = input;
  return { id, instruction, cycle, kind, port, bytes: Buffer.from(data).toString('hex') };
}

function fullHash({ machine }: Replayer): string {
  return Snapshotter.of(machine).hashes().hash;
}

function componentsThatDiffer([a, b]: Pair<Replayer>): string[] {
  const [ours, theirs] = [a, b].map(({ machine }) => Snapshotter.of(machine));
  return differingComponents(ours.allState, ours.hashes().componentHashes, theirs.hashes().componentHashes);
}

/**
 * How many of its inputs the earlier recording has had when it is in the state in which the later one begins, if it
 * ever is. A fork may begin before or after the inputs of its first cycle.
 */
async function inputsAtStartOf(later: Replayer, earlier: Replayer, options: SeekOptions): Promise<number | undefined> {
  const { cycle } = later.recording.start;
  const wanted = fullHash(later);
  let inputs: number | undefined;
  earlier.jumpToward({ cycle: cycle - 1 });
  earlier.onInput = (input) => {
    if (input.cycle === cycle && fullHash(earlier) === wanted) inputs ??= input.id;
  };
  await earlier.runLong({ cycle }, options);
  earlier.onInput = undefined;
  return inputs ?? (fullHash(earlier) === wanted ? earlier.mark.inputs : undefined);
}

function firstDifferentInputs([a, b]: Pair<Recording>, firstIds: Pair<number>): Pair<Input | undefined> {
  for (let count = 0; ; count++) {
    const [ours, theirs] = [a.inputs.at(firstIds[0] + count), b.inputs.at(firstIds[1] + count)];
    if (!ours || !theirs || !isSameInput(ours, theirs)) return [ours, theirs];
  }
}

/** Takes both to a cycle, and says what they are doing there and what comes of it. */
async function lookAt(replayers: Pair<Replayer>, cycle: number, options: SeekOptions): Promise<Partial<Comparison>> {
  const [a, b] = replayers;
  for (const replayer of replayers) await replayer.seek({ cycle }, options);
  const here = { ...a.moment, code: { a: codePlace(a), b: codePlace(b) } };
  const isSameBoard = JSON.stringify(a.recording.board) === JSON.stringify(b.recording.board);
  const components = isSameBoard ? componentsThatDiffer(replayers) : [];
  const inStep = a.machine.instruction === b.machine.instruction;
  return { ...here, components, parting: inStep ? await findParting(a, b, options.signal) : null };
}

/** Two runs with the same start are the same up to the first input that differs, so only what follows it is replayed. */
export async function diffRecordings(a: Recording, b: Recording, options: SeekOptions = {}): Promise<Comparison> {
  const setup = setupDifferences(a, b);
  const start = Math.max(a.start.cycle, b.start.cycle);
  const end = Math.min(a.end.cycle, b.end.cycle);
  if (start > end) return { ...SAME, same: false, cause: setup.length > 0 ? 'setup' : 'apart', setup };
  const replayers = [new Replayer(a, options), new Replayer(b, options)] as const;
  const differing = async (cause: DiffCause, cycle: number): Promise<Comparison> => ({
    ...SAME,
    same: false,
    cause,
    setup,
    ...(await lookAt(replayers, cycle, options)),
    console: consoleDifference(a, b, start),
  });
  if (setup.length > 0) return differing('setup', start);

  const aIsLater = a.start.cycle > b.start.cycle;
  const behind = await inputsAtStartOf(replayers[aIsLater ? 0 : 1], replayers[aIsLater ? 1 : 0], options);
  if (behind === undefined) return differing('state', start);

  const inputs = firstDifferentInputs([a, b], aIsLater ? [0, behind] : [behind, 0]);
  const cycle = Math.min(...inputs.map((input) => input?.cycle ?? Infinity));
  if (cycle <= end) {
    return { ...(await differing('input', cycle)), inputs: { a: logged(inputs[0]), b: logged(inputs[1]) } };
  }
  if (a.end.cycle !== b.end.cycle) return differing('end', end);
  if (a.end.hash !== undefined && a.end.hash === b.end.hash) return SAME;
  // One was cut short, or hashes other state, or does not replay: then this throws its Divergence.
  for (const recording of [a, b]) await replayerAt(recording, 'end', options);
  return SAME;
}
