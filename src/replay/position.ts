import type { Moment } from '../recording/moment.js';
import type { Recording } from '../recording/recording.js';
import { readingsOf } from '../recording/typed-text.js';
import { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';
import { formatSeconds, matchDuration } from '../text/units.js';

/** A resolved position, in the form that `Replayer.run` and `Replayer.seek` take. */
export type Target =
  | { readonly instruction: number; readonly cycle?: undefined }
  | { readonly cycle: number; readonly instruction?: undefined };

/** An instruction count, or any text that the command line takes as POS. */
export type Position = string | number | Target;

const FORMS = 'Write it like 1200000, 2.5s, cycle:N, start, end, end-N, text:TEXT, or the name of a bookmark.';

/** `1200000`, `1,200,000`, `1_200_000`, `1.2e6` or `0x124f80`. */
function matchCount(text: string): number | undefined {
  if (!/^(\d+(_\d+)*|\d{1,3}(,\d{3})+|0x[\da-f]+|\d+(\.\d+)?e\d+)$/i.test(text)) return undefined;
  const count = Number(text.replace(/[_,]/g, ''));
  return count % 1 > 0 ? undefined : count;
}

/** Throws an InputError for a position that is malformed or is not in the recording. */
export function resolvePosition(recording: Recording, position: Position): Target {
  const target = targetOf(recording, position);
  const key = target.cycle === undefined ? 'instruction' : 'cycle';
  const value = target[key] as number;
  const shown = typeof position === 'object' ? `${key} ${value}` : position;
  const span = (edge: Moment): string =>
    `instruction ${edge.instruction} (cycle ${edge.cycle}, ${formatSeconds(edge.cycle / recording.coreHz)})`;
  if (value > recording.end[key])
    throw new InputError(`${shown} is past the end of ${recording.path}, which is at ${span(recording.end)}.`);
  if (value < recording.start[key])
    throw new InputError(`${shown} is before the start of ${recording.path}, which is at ${span(recording.start)}.`);
  if (!Number.isInteger(value)) throw new InputError(`${shown} is not a whole number.`);
  return target;
}

function targetOf(recording: Recording, position: Position): Target {
  if (typeof position === 'string') return parse(recording, position);
  return typeof position === 'number' ? { instruction: position } : position;
}

function parse(recording: Recording, position: string): Target {
  const [, text] = /^\s*text:(.*)$/is.exec(position) ?? [];
  if (text !== undefined) return { cycle: findText(recording, text).cycle };
  const { start, end, coreHz } = recording;
  const word = position.trim().toLowerCase();
  if (word === 'start') return { cycle: start.cycle };
  if (word === 'end') return { cycle: end.cycle };
  const [, prefix = '', amount] = /^(cycle:|end-)?(.*)$/s.exec(word) as string[];
  const count = matchCount(amount);
  if (count !== undefined) {
    return prefix === 'cycle:'
      ? { cycle: count }
      : { instruction: prefix === 'end-' ? end.instruction - count : count };
  }
  const seconds = matchDuration(amount);
  if (seconds !== undefined && prefix !== 'cycle:') {
    const cycles = Math.round(seconds * coreHz);
    return { cycle: prefix === 'end-' ? end.cycle - cycles : cycles };
  }
  return { cycle: findBookmark(recording, position.trim()).cycle };
}

function findText({ console, path }: Recording, text: string): Moment {
  if (text === '') throw new InputError('text: needs the text to look for, as in text:login.');
  for (const wanted of readingsOf(text)) {
    const moment = console.find(Buffer.from(wanted));
    if (moment) return moment;
  }
  throw new InputError(`the console of ${path} never shows ${JSON.stringify(text)}.`);
}

function findBookmark(recording: Recording, name: string): Moment {
  const bookmarks = recording.bookmarks();
  const bookmark = bookmarks.find((other) => other.name === name);
  if (bookmark) return bookmark;
  const hint = didYouMean(name, ['start', 'end', ...bookmarks.map((other) => other.name)]);
  throw new InputError(`${JSON.stringify(name)} is not a position in ${recording.path}.${hint || ` ${FORMS}`}`);
}
