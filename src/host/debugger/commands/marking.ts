import { InputError } from '../../../text/errors.js';
import { didYouMean } from '../../../text/nearest.js';
import { formatSeconds } from '../../../text/units.js';
import { loadSymbolFile } from '../../symbol-sources.js';
import type { DebugCommand, Invocation } from '../command-table.js';
import { columns } from '../views/text.js';
import { bookmarkNames } from './completions.js';

function listBookmarks({ debuggee }: Invocation): string[] {
  const { recording } = debuggee.requireTimeline();
  const rows = recording
    .bookmarks()
    .map(({ name, instruction, cycle }) => [
      name,
      `instruction ${instruction}`,
      formatSeconds(cycle / recording.coreHz),
    ]);
  return rows.length > 0 ? columns(rows) : ['There are no bookmarks.'];
}

function addBookmark({ debuggee, words: [name] }: Invocation): string[] {
  debuggee.bookmark(name);
  return [`bookmark ${name}: instruction ${debuggee.machine.instruction}`];
}

function removeBookmark({ debuggee, words: [name] }: Invocation): string[] {
  if (debuggee.requireTimeline().recording.removeBookmark(name)) return [];
  throw new InputError(`there is no bookmark named "${name}".${didYouMean(name, bookmarkNames(debuggee))}`);
}

export const BOOKMARKS: readonly DebugCommand[] = [
  {
    name: 'bookmark',
    aliases: ['mark'],
    usage: 'NAME',
    summary: 'Name this position, in the recording',
    run: addBookmark,
  },
  { name: 'bookmarks', summary: 'List the bookmarks', run: listBookmarks },
  { name: 'unmark', usage: 'NAME', summary: 'Remove a bookmark', complete: bookmarkNames, run: removeBookmark },
];

export const SYMBOLS: DebugCommand = {
  name: 'symbols',
  usage: '[FILE...]',
  summary: 'Add a symbol file to the recording, or list them',
  details: ['FILE@ADDR is for a program that has moved itself, as U-Boot does: ADDR is where its code now starts.'],
  run({ debuggee, text }) {
    const { recording } = debuggee.requireTimeline();
    if (text) {
      recording.addSymbols(loadSymbolFile(text.replace(/^(["'])(.*)\1$/, '$2')));
      debuggee.reloadSymbols();
    }
    const rows = recording.symbolFiles().map(({ name, symbols }) => [name, `${symbols.length} symbols`]);
    return rows.length > 0 ? columns(rows) : ['The recording has no symbols.'];
  },
};
