import { distance } from 'fastest-levenshtein';

/** The known word that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let shortest = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - typed.length) >= shortest) continue;
    const edits = distance(typed, candidate.toLowerCase());
    if (edits < shortest && edits < candidate.length) [best, shortest] = [candidate, edits];
  }
  return best;
}

/** A sentence to append to a message, with its leading space; empty if nothing is close. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const suggestion = nearest(word, known);
  return suggestion === undefined ? '' : ` Did you mean ${suggestion}?`;
}
