import type { CheckResult } from '../../analysis/hazards/check.js';
import { symbolsFor } from '../symbol-sources.js';
import { checkOptions, texts } from './options.js';
import { using, WORK_OPTIONS, type WorkOptions } from './work.js';

export interface CheckOptions extends WorkOptions {
  /** ELF files or System.maps, besides those that the recording holds. */
  readonly symbols?: readonly string[];
  /** Paths of suppression files. */
  readonly suppressions?: readonly string[];
}

/** Finds the cache, DMA and TLB hazards in a recording. */
export async function check(path: string, options: CheckOptions = {}): Promise<CheckResult> {
  checkOptions(options, { ...WORK_OPTIONS, symbols: texts, suppressions: texts });
  const { checkRecording } = await import('../../analysis/hazards/check.js');
  const { readSuppressions } = await import('../suppression-files.js');
  const suppressions = readSuppressions(options.suppressions);
  return using(path, (recording) =>
    checkRecording(recording, { ...options, suppressions, symbols: symbolsFor(recording, options.symbols) }),
  );
}
