// The `hss` and `atm` steps of a script. docs/telecom.md describes them.
import type { Machine } from '../../boards/machine.js';
import { wordAt } from '../../devices/bytes.js';
import { Cell, type Circuit, Header, headerOf } from '../../devices/telecom/cells.js';
import { HSS_PORTS, UTOPIA_PORT } from '../../devices/telecom/signals.js';
import { InputError } from '../../text/errors.js';
import { quote } from '../../text/wording.js';
import type { Controls } from '../session/controls.js';
import { LISTS } from '../session/telecom-inbox.js';
import { AtmFarEnd, FRAME_FAULTS, HssFarEnd } from '../telecom/far-ends.js';
import { checked, checkedData, checkedPayload, checkFitted, type Quantity } from '../telecom/limits.js';
import { expectBytes, expectPacket, nextPacket } from '../telecom/reading.js';
import type { Words } from './words.js';

type Step = (controls: Controls) => Promise<unknown>;

const numberOf = (words: Words, what: Quantity): number => checked(what, words.word(what));
const isOn = (words: Words): boolean => words.choice('a state of the loopback', ['on', 'off']) === 'on';

function circuitIn(words: Words): Circuit {
  const text = words.word('a circuit such as 0/35');
  const parts = text.split('/');
  if (parts.length !== 2) throw new InputError(`${quote(text)} is not a circuit. Write VPI/VCI, as in 0/35.`);
  return { vpi: checked('a VPI', parts[0]), vci: checked('a VCI', parts[1]) };
}

export function hssStep(words: Words, machine: Machine): Step {
  const port = numberOf(words, 'an HSS port');
  const name = HSS_PORTS[port];
  checkFitted(machine, name);
  const farEnd = (controls: Controls): HssFarEnd => new HssFarEnd((step) => step(controls), port);
  const action = words.choice('an HSS step', ['send', 'expect', 'loopback', 'clock']);
  if (action === 'loopback') {
    const on = isOn(words);
    return (controls) => farEnd(controls).loopback(on);
  }
  if (action === 'clock') {
    const hz = numberOf(words, 'a clock rate in Hz');
    return (controls) => farEnd(controls).clock(hz);
  }
  const what = words.choice('a kind of HSS data', ['frame', 'raw', 'timeslot']);
  const slot = what === 'timeslot' ? numberOf(words, 'a timeslot') : undefined;
  const data = checkedData(words.bytes());
  const pipe = slot === undefined && words.keyword('pipe') ? numberOf(words, 'a pipe') : 0;
  if (action === 'expect') {
    const list = slot === undefined ? LISTS.pipe(name, pipe) : LISTS.timeslot(name, slot);
    const seconds = words.within();
    return (controls) => (what === 'frame' ? expectPacket : expectBytes)({ controls, list, seconds }, data);
  }
  if (slot !== undefined) return (controls) => farEnd(controls).sendTimeslot(slot, data);
  if (what === 'raw') return (controls) => farEnd(controls).sendRaw(data, { pipe });
  const fault = words.keyword('with') ? words.choice('a fault', FRAME_FAULTS) : undefined;
  return (controls) => farEnd(controls).sendFrame(data, { pipe, fault });
}

export function atmStep(words: Words, machine: Machine): Step {
  const phy = numberOf(words, 'a PHY');
  checkFitted(machine, UTOPIA_PORT);
  const farEnd = (controls: Controls): AtmFarEnd => new AtmFarEnd((step) => step(controls), phy);
  const action = words.choice('an ATM step', ['send', 'expect', 'loopback', 'rate']);
  if (action === 'loopback') {
    const on = isOn(words);
    return (controls) => farEnd(controls).loopback(on);
  }
  if (action === 'rate') {
    const rate = numberOf(words, 'a rate in bits a second');
    return (controls) => farEnd(controls).rate(rate);
  }
  const isCell = words.choice('a kind of ATM data', ['aal5', 'cell']) === 'cell';
  const circuit = circuitIn(words);
  const data = (isCell ? checkedPayload : checkedData)(words.bytes());
  const pti = isCell && words.keyword('pti') ? numberOf(words, 'a PTI') : 0;
  if (action === 'expect') {
    const seconds = words.within();
    if (!isCell) return (controls) => expectPacket({ controls, list: LISTS.circuit(phy, circuit), seconds }, data);
    const matches = (cell: Uint8Array): boolean =>
      (wordAt(cell, 0) & (Header.Circuit | Header.Pti)) === headerOf(circuit, pti) &&
      Buffer.compare(cell.subarray(Cell.PayloadOffset), data) === 0;
    return (controls) => nextPacket({ controls, list: LISTS.cells(phy), seconds }, 'that cell', matches);
  }
  if (!isCell) return (controls) => farEnd(controls).sendAal5(circuit, data);
  const badHec = words.keyword('with') && words.choice('a fault', ['bad-hec']) === 'bad-hec';
  return (controls) => farEnd(controls).sendCell(circuit, data, { pti, badHec });
}
