import { CORE } from '../../bus/witness.js';
import type { ImageFile } from '../../images/image-file.js';
import { lineError, type TextLine, textLines } from '../../images/text.js';
import { didYouMean } from '../../text/nearest.js';
import { quote } from '../../text/wording.js';
import type { Finding, Step } from './finding.js';
import { placeOf, withoutOffset } from './findings.js';
import { HAZARD_KINDS } from './kinds.js';

/** One line of a suppression file: a kind, and places that must all take part. */
export interface Suppression {
  /** The file and line, and the rule as it was written. */
  readonly source: string;
  matches(finding: Finding): boolean;
}

type Test = (finding: Finding) => boolean;

const ANY = '*';
const RANGE = /^(0x[\da-f]{1,8})(?:(?:-|–|\.\.)(0x[\da-f]{1,8}))?$/i;

export function parseSuppressions(file: ImageFile): Suppression[] {
  const suppressions: Suppression[] = [];
  for (const line of textLines(file)) {
    const rule = line.text.replace(/#.*/, '').trim();
    if (rule === '') continue;
    const [kind, ...places] = rule.split(/\s+/);
    const tests = [kindTest(kind, file, line), ...places.map((place) => placeTest(place, file, line))];
    if (places.length === 0) {
      throw lineError(file, line, `${kind} needs a function, variable or address after it, or ${ANY} for anywhere.`);
    }
    const source = `${file.name}, line ${line.number}: ${[kind, ...places].join(' ')}`;
    suppressions.push({ source, matches: (finding) => tests.every((test) => test(finding)) });
  }
  return suppressions;
}

/** A rule that matches a finding and its repeats. */
export function suppressionFor(finding: Finding): string {
  const steps = finding.kind === 'writeback-clobber' ? [finding.related, finding.cause] : [finding, finding.cause];
  const places = steps.map(placeOf).filter((place) => place !== undefined);
  return [finding.kind, ...new Set(places.map((place) => place.replace(/[\s#]/g, '?')))].join(' ');
}

function kindTest(written: string, file: ImageFile, line: TextLine): Test {
  const kind = written.toLowerCase();
  if (kind === ANY || HAZARD_KINDS.some((known) => known === kind)) {
    return (finding) => kind === ANY || finding.kind === kind;
  }
  const hint = didYouMean(kind, [...HAZARD_KINDS]) || ` The kinds are ${HAZARD_KINDS.join(', ')}.`;
  throw lineError(file, line, `${quote(written)} is not a kind of finding.${hint}`);
}

function placeTest(place: string, file: ImageFile, line: TextLine): Test {
  if (!/^\d/.test(place)) {
    const pattern = [...place.toLowerCase()];
    return (finding) => namesIn(finding).some((name) => matchesGlob(pattern, [...name.toLowerCase()]));
  }
  const [, first, last = first] = (RANGE.exec(place) ?? []).map((text) => (text ? Number(text) : undefined));
  if (first === undefined || last === undefined || last < first) {
    throw lineError(file, line, `${quote(place)} is not an address. Write it like 0x8000 or 0x8000-0x8fff.`);
  }
  return (finding) => addressesIn(finding).some((address) => address >= first && address <= last);
}

function stepsOf(finding: Finding): Step[] {
  return [finding, finding.cause, finding.related].filter((step) => step !== null);
}

function namesIn(finding: Finding): string[] {
  const names = stepsOf(finding).map(({ master, symbol }) => (master === CORE ? (symbol ?? master) : master));
  return [...names, finding.variable].filter((name) => name !== null).flatMap((name) => [name, withoutOffset(name)]);
}

function addressesIn(finding: Finding): number[] {
  const code = stepsOf(finding).flatMap(({ master, pc }) => (master === CORE ? [pc] : []));
  return [...code, finding.address, finding.physical].map(Number);
}

/** `*` is any run of characters and `?` any one. A regular expression could take exponential time on a long symbol. */
function matchesGlob(pattern: readonly string[], name: readonly string[]): boolean {
  let [inPattern, inName, afterStar, starReach] = [0, 0, -1, 0];
  while (inName < name.length) {
    if (pattern[inPattern] === ANY) [afterStar, starReach] = [++inPattern, inName];
    else if (pattern[inPattern] === '?' || pattern[inPattern] === name[inName])
      [inPattern, inName] = [inPattern + 1, inName + 1];
    else if (afterStar >= 0) [inPattern, inName] = [afterStar, ++starReach];
    else return false;
  }
  return pattern.slice(inPattern).every((character) => character === ANY);
}
