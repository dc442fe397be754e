import type { Machine } from '../../boards/machine.js';
import { INSTRUCTION_BITS } from '../../devices/jtag/tap.js';
import { InputError } from '../../text/errors.js';
import { quote } from '../../text/wording.js';
import { checkScan, hexOf, JtagScans, type ScanPath } from '../jtag/scans.js';
import { type Controls, ExpectationError } from '../session/controls.js';
import type { Words } from './words.js';

type JtagStep = (scans: JtagScans) => Promise<void>;

function wholeNumber(words: Words, what: string): bigint {
  const text = words.word(what);
  if (!/^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text)) throw new InputError(`${quote(text)} is not ${what}.`);
  return BigInt(text);
}

function scanStep(words: Words, path: ScanPath): JtagStep {
  const bits = path === 'ir' ? INSTRUCTION_BITS : Number(wholeNumber(words, 'a number of bits'));
  const value = wholeNumber(words, 'a value to shift in');
  const wanted = words.keyword('is') ? wholeNumber(words, 'a value to expect') : undefined;
  const mask = wanted !== undefined && words.keyword('mask') ? wholeNumber(words, 'a mask') : undefined;
  for (const each of [value, wanted, mask]) checkScan(bits, each ?? 0n);
  return async (scans) => {
    const got = await scans.scan(path, bits, value);
    if (wanted === undefined || ((got ^ wanted) & (mask ?? -1n)) === 0n) return;
    throw new ExpectationError(`the scan gave ${hexOf(got)}, not ${hexOf(wanted)}.`);
  };
}

function parse(words: Words): JtagStep {
  const action = words.choice('a JTAG action', ['ir', 'dr', 'reset', 'srst', 'trst']);
  if (action === 'ir' || action === 'dr') return scanStep(words, action);
  if (action === 'reset') return (scans) => scans.reset();
  const asserted = words.choice(`a state of ${action.toUpperCase()}`, ['assert', 'deassert']) === 'assert';
  return (scans) => scans.setLine(action, asserted);
}

/** The `jtag` step of a script. docs/jtag.md describes it. */
export function jtagStep(words: Words, machine: Machine): (controls: Controls) => Promise<void> {
  const step = parse(words);
  return (controls) => step(new JtagScans(machine, controls));
}
