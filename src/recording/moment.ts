import { InputError } from '../text/errors.js';

/** A place in a run. The cycle alone fixes it; the instruction count stands still while the core idles. */
export interface Moment {
  readonly instruction: number;
  readonly cycle: number;
}

/** A moment, and how much of each log lies before it. */
export interface Mark extends Moment {
  readonly inputs: number;
  readonly interrupts: number;
  /** In bytes, of all ports together. */
  readonly console: number;
}

export interface Bookmark extends Moment {
  readonly name: string;
}

const LONGEST_BOOKMARK = 64;

/** Refuses a name that could be read as another form of position. */
export function checkBookmarkName(name: string): void {
  if (!/^[\p{L}_][\p{L}\p{N}_.-]*$/u.test(name) || name.length > LONGEST_BOOKMARK) {
    throw new InputError(
      `a bookmark cannot be named ${JSON.stringify(name.slice(0, LONGEST_BOOKMARK + 1))}. ` +
        `Start with a letter, and use up to ${LONGEST_BOOKMARK} letters, digits, dots, dashes and underscores.`,
    );
  }
  if (/^(start|end|end-\d.*)$/i.test(name))
    throw new InputError(`a bookmark cannot be named ${name}: that is a position.`);
}
