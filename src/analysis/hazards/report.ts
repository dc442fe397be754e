import type { Recording } from '../../recording/recording.js';
import { formatSeconds } from '../../text/units.js';
import { counted, grouped, shellWord } from '../../text/wording.js';
import { describeActor, withSymbol } from '../writes/acts.js';
import type { Finding } from './finding.js';
import { suppressionFor } from './suppressions.js';

const WIDTH = 100;
const LABEL_WIDTH = 12;

/** The part of the viewer's address, from its `#`, that opens it at a finding. */
export function placeOfFinding({ instruction }: Pick<Finding, 'instruction'>): string {
  return `#at=${instruction}&tab=hazards`;
}

/** The lines that `check` prints. */
export function describeFinding(finding: Finding, { path, coreHz }: Pick<Recording, 'path' | 'coreHz'>): string[] {
  const { kind, summary, count, cause, related, mend, instruction } = finding;
  const steps = [cause, related, finding].filter((step) => step !== null).sort((a, b) => a.cycle - b.cycle);
  const moments = steps.map(
    (step) => `${step.instruction} (${formatSeconds(step.cycle / coreHz)}): ${describeActor(step)} ${step.did}`,
  );
  return [
    `${kind}: ${summary}${count > 1 ? ` (${grouped(count)} times)` : ''}`,
    ...labelled('data', [describeData(finding)]),
    ...labelled('positions', cause ? moments : ['before the recording began: the write', ...moments]),
    ...labelled('mend', wrapped(mend)),
    ...labelled('view', [`ixreplay view ${shellWord(path)} --check --at ${instruction}`]),
    ...labelled('suppress', [suppressionFor(finding)]),
  ];
}

function describeData({ address, physical, variable, length, found, expected }: Finding): string {
  const place = withSymbol(address, variable) + (physical === address ? '' : ` (phys:${physical})`);
  if (found === null) return place;
  const isLonger = 2 * length > found.length - '0x'.length;
  return `${counted(length, 'byte')} at ${place}${isLonger ? ', beginning' : ':'} ${found} instead of ${expected}`;
}

function labelled(label: string, lines: readonly string[]): string[] {
  return lines.map((line, index) => `  ${index === 0 ? label : ''}`.padEnd(LABEL_WIDTH) + line);
}

/** An instruction in brackets stays on one line. */
function wrapped(text: string): string[] {
  const lines: string[] = [];
  for (const [word] of text.matchAll(/\([^)]*\)\S*|\S+/g)) {
    const last = lines.length - 1;
    if (last >= 0 && LABEL_WIDTH + lines[last].length + word.length < WIDTH) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
