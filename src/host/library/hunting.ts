// profile, diff, explore and minimize, for programs and for the command line. Each loads its code when it is called.
import { z } from 'zod';
import type { Comparison } from '../../analysis/diff/diff.js';
import type { Exploration } from '../../analysis/hunt/explore.js';
import type { HuntOptions } from '../../analysis/hunt/hunt.js';
import type { Minimization } from '../../analysis/hunt/minimize.js';
import type { Profile } from '../../analysis/profile/profile.js';
import { InputError } from '../../text/errors.js';
import { parseDuration } from '../../text/units.js';
import { checkOutputPath } from '../files.js';
import { symbolsFor } from '../symbol-sources.js';
import { checkOptions, flag, text, texts } from './options.js';
import { checkOutputOptions, RANGE_OPTIONS, type RangeOptions, using, WORK_OPTIONS, type WorkOptions } from './work.js';

export interface ProfileOptions extends RangeOptions {
  /** ELF files or System.maps, besides those that the recording holds. */
  readonly symbols?: readonly string[];
  /** Measure every instruction, however many there are. */
  readonly exact?: boolean;
  /** Follow calls too, and give `stacks`. */
  readonly stacks?: boolean;
}

interface SearchOptions extends RangeOptions {
  /** The text that a failing run sends on a serial port. */
  readonly fail: string;
  readonly output?: string;
  readonly force?: boolean;
  /** The budget: runs, and host time such as `'5min'`. */
  readonly tries?: number;
  readonly timeout?: string;
  /** The guest time that a try is given beyond the recording's end or failure. */
  readonly after?: string;
  readonly jobs?: number;
}

export interface ExploreOptions extends SearchOptions {
  readonly seed?: number;
  /** The furthest that an input moves, in guest time. */
  readonly window?: string;
  /** Spend the whole budget, and count the tries that fail. */
  readonly all?: boolean;
}

export interface MinimizeOptions extends SearchOptions {
  readonly output: string;
}

export const SEARCH_DEFAULTS = { tries: 10_000, timeout: '5min', after: '500ms', window: '10ms', seed: 1 } as const;
export const MOST_SEARCH_JOBS = 64;

const SEARCH_OPTIONS = {
  ...RANGE_OPTIONS,
  fail: text,
  output: text,
  force: flag,
  tries: z.int().positive(),
  timeout: text,
  after: text,
  jobs: z.int().min(1).max(MOST_SEARCH_JOBS),
};

function huntOptions(path: string, options: SearchOptions): HuntOptions {
  const { fail, output, force } = options;
  const { tries = SEARCH_DEFAULTS.tries, timeout = SEARCH_DEFAULTS.timeout, after = SEARCH_DEFAULTS.after } = options;
  if (!fail) throw new InputError('--fail needs the text that a failing run shows.');
  if (output !== undefined) checkOutputPath(output, { force, inputs: [path] });
  return { ...options, tries, timeout: parseDuration(timeout), after: parseDuration(after) };
}

/** Cycles, stalls, misses and bus time by function, and interrupt latency by source. */
export async function profile(path: string, options: ProfileOptions = {}): Promise<Profile> {
  checkOptions(options, { ...RANGE_OPTIONS, symbols: texts, exact: flag, stacks: flag });
  const { profileRecording } = await import('../../analysis/profile/profile.js');
  return using(path, (recording) => {
    const symbols = symbolsFor(recording, options.symbols);
    return profileRecording(recording, { ...options, symbols });
  });
}

/** Where two recordings first differ, and in what. */
export async function diff(pathA: string, pathB: string, options: WorkOptions = {}): Promise<Comparison> {
  checkOptions(options, WORK_OPTIONS);
  const { diffRecordings } = await import('../../analysis/diff/diff.js');
  return using(pathA, (a) => using(pathB, (b) => diffRecordings(a, b, options)));
}

/** Varies the timing of a recording's inputs until a text shows. */
export async function explore(path: string, options: ExploreOptions): Promise<Exploration> {
  checkOptions(options, { ...SEARCH_OPTIONS, seed: z.int().nonnegative(), window: text, all: flag });
  const { seed = SEARCH_DEFAULTS.seed, window = SEARCH_DEFAULTS.window, all } = options;
  const settings = { ...huntOptions(path, options), seed, window: parseDuration(window), all };
  if (settings.window === 0) throw new InputError('--window must be more than 0, or no input can move.');
  const { exploreRecording } = await import('../../analysis/hunt/explore.js');
  return using(path, (recording) => exploreRecording(recording, settings));
}

/** Cuts a recording that shows a text down to the inputs that it needs for that. */
export async function minimize(path: string, options: MinimizeOptions): Promise<Minimization> {
  checkOutputOptions(options, SEARCH_OPTIONS);
  const settings = { ...huntOptions(path, options), output: options.output };
  const { minimizeRecording } = await import('../../analysis/hunt/minimize.js');
  return using(path, (recording) => minimizeRecording(recording, settings));
}
