import type { Machine } from '../../boards/machine.js';
import { checkBookmarkName } from '../../recording/moment.js';
import type { Signal } from '../../sim/pins.js';
import { InputError } from '../../text/errors.js';
import type { Controls } from '../session/controls.js';
import { levelSignal } from '../session/signals.js';
import { faultStep } from './fault-step.js';
import { jtagStep } from './jtag-steps.js';
import { frameBytes, pciStep } from './net-steps.js';
import { atmStep, hssStep } from './telecom-steps.js';
import { usbStep } from './usb-steps.js';
import type { Words } from './words.js';

export type Step = (controls: Controls) => unknown;
/** Reads the rest of a line, and refuses with an InputError whatever could not be done on this machine. */
type StepParser = (words: Words, machine: Machine) => Step;

/** One of the ports that the machine has for this kind of input. */
function portOf(words: Words, machine: Machine, kind: string, what: string): string {
  const ports = machine.sim.pins.inputPorts.filter((input) => input.kind === kind).map(({ port }) => port);
  if (ports.length === 0) throw new InputError(`this board has no ${kind} input.`);
  return words.choice(what, ports);
}

function give(signal: Signal): Step {
  return (controls) => controls.input(signal);
}

/** By the first word of the line. docs/recording.md describes each. */
export const STEPS: Readonly<Record<string, StepParser>> = {
  expect(words) {
    const text = words.text();
    if (text.length === 0) throw new InputError('the text to expect is empty.');
    const earlyPort = words.onUart();
    const seconds = words.within();
    const port = earlyPort ?? words.onUart();
    return (controls) => controls.expect(text, seconds, port);
  },
  send(words) {
    const text = words.text();
    const port = words.onUart();
    return (controls) => controls.send(text, port);
  },
  wait(words) {
    const seconds = words.duration();
    return (controls) => controls.wait(seconds);
  },
  gpio(words, machine) {
    const pin = portOf(words, machine, 'gpio', 'a GPIO pin');
    return give(levelSignal('gpio', pin, words.choice('a level', ['high', 'low']) === 'high'));
  },
  break(words, { board }) {
    return give(levelSignal('break', words.onUart() ?? board.console, true));
  },
  cts(words, { board }) {
    const asserted = words.choice('a state of CTS', ['assert', 'deassert']) === 'assert';
    return give(levelSignal('modem', words.onUart() ?? board.console, asserted));
  },
  link(words, machine) {
    const port = portOf(words, machine, 'link', 'a network port');
    return give(levelSignal('link', port, words.choice('a link state', ['up', 'down']) === 'up'));
  },
  frame(words, machine) {
    const port = portOf(words, machine, 'frame', 'a network port');
    return give({ kind: 'frame', port, data: frameBytes(words) });
  },
  pci: pciStep,
  jtag: jtagStep,
  fault: faultStep,
  usb: usbStep,
  hss: hssStep,
  atm: atmStep,
  bookmark(words) {
    const name = words.word('a name');
    checkBookmarkName(name);
    return (controls) => controls.bookmark(name);
  },
};
