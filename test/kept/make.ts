// Makes a set of recordings that uses every device. recordings/README.md says when a set is kept.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { memoryWrite, registerWrite } from '../../src/boards/debug-inputs.js';
import { Machine } from '../../src/boards/machine.js';
import { type GuestOptions, type PreparedGuest, prepareGuest } from '../../src/host/run/guest.js';
import { Script } from '../../src/host/script/script.js';
import { Controls } from '../../src/host/session/controls.js';
import { Session } from '../../src/host/session/session.js';
import { compact } from '../../src/index.js';
import { Recorder } from '../../src/recording/recorder.js';
import type { Signal } from '../../src/sim/pins.js';
import { chaosGuest } from '../jit/chaos.js';
import { elfFile, MONITOR, newRecordingPath, PROMPT, scratchFile } from '../live/guests.js';
import * as telecom from '../telecom/guests.js';
import { ECHO_GUEST, ECHO_SCRIPT } from '../usb/echo-guest.js';
import { SUMS, sumOf } from './files.js';
import { NETWORK_GUEST, NETWORK_SCRIPT } from './network-guest.js';
import { PARTS_BOARD, PARTS_GUEST, PARTS_SCRIPT, VICTIM_GUEST, VICTIM_SCRIPT } from './parts-guest.js';

const PAGE_BYTES = 4096;
const PATIENCE_SECONDS = 1;
const tell = () => {};

interface Take {
  script: string;
  /** Far less than usual, so that snapshots fall while devices are busy. */
  snapshotWork?: number;
  inputs?: Signal[];
}

async function record(path: string, guest: PreparedGuest, { script, snapshotWork = 200_000, inputs = [] }: Take) {
  const recorder = new Recorder(path, guest, { symbols: guest.symbols, snapshotWork });
  const session = new Session(recorder, { pace: 'max', onReset: 'restart', tell });
  session.at(guest.machine.cycle + session.cyclesIn(PATIENCE_SECONDS), () => session.end('for'));
  const controls = new Controls(session);
  for (const input of inputs) await controls.input(input);
  await new Script({ name: path, bytes: Buffer.from(script) }, guest.machine).run(controls);
  recorder.finish(session.endReason ?? 'script');
  guest.parent?.close();
}

/** Most of a short recording is the empty part of its tables' pages. */
function shrinkPages(path: string) {
  new Sqlite(path).exec('PRAGMA page_size = 1024; VACUUM').close();
}

/** A random program, as images: the pages of SDRAM that hold anything. */
function chaos(seed: number): PreparedGuest {
  const { machine, board, plan: bare } = chaosGuest(seed, { engine: 'interpreter' });
  const { bytes: memory } = machine.fabric.sdram.memory;
  const loads = Array.from({ length: memory.length / PAGE_BYTES }, (_, page) => page * PAGE_BYTES)
    .map((address) => ({ address, bytes: Buffer.from(memory.subarray(address, address + PAGE_BYTES)) }))
    .filter(({ bytes }) => bytes.some((byte) => byte !== 0));
  if (bare.bigEndian) for (const { bytes } of loads) bytes.swap32();
  const plan = { ...bare, loads };
  return { machine: new Machine(board, plan), plan, symbols: [] };
}

const typing = (...lines: string[]) => lines.map((line) => `send "${line}\\r"\nexpect "${PROMPT}"`).join('\n');

export async function makeRecordings(folder: string) {
  const pathOf = (name: string) => join(folder, `${name}.ixr`);
  const make = async (name: string, options: GuestOptions | PreparedGuest, take: Take) => {
    await record(pathOf(name), 'machine' in options ? options : await prepareGuest(options, { tell }), take);
    // This one stays exactly as the recorder left it.
    if (name !== 'monitor') shrinkPages(pathOf(name));
  };
  const inSdram = (source: string, more: GuestOptions = {}) => ({ elf: elfFile(source), ram: '8M', ...more });

  const script = `expect "${PROMPT}"\n${typing('led on', 'reset', 'nettest 3')}\nbookmark healthy\n${typing('crash')}`;
  await make('monitor', { ...MONITOR, ram: '8M' }, { script, snapshotWork: 1_000_000 });
  const inputs = [memoryWrite(0x20_0000, Buffer.from('fork')), registerWrite('r12', 425)];
  await make('fork', { from: `${pathOf('monitor')}@healthy` }, { script: typing('dump 0x200000 4'), inputs });
  await compact(pathOf('fork'), { output: pathOf('fork-compacted') });

  const board = scratchFile('parts.json', JSON.stringify(PARTS_BOARD));
  await make('parts', { elf: elfFile(PARTS_GUEST), board }, { script: PARTS_SCRIPT, snapshotWork: 150_000 });
  await make('jtag-and-faults', inSdram(VICTIM_GUEST, { board: 'nslu2' }), {
    script: VICTIM_SCRIPT,
    snapshotWork: 150_000,
  });
  await make('network', inSdram(NETWORK_GUEST, { pci: ['rtl8139'] }), {
    script: NETWORK_SCRIPT,
    snapshotWork: 100_000,
  });
  await make('usb', inSdram(ECHO_GUEST), { script: ECHO_SCRIPT, snapshotWork: 400_000 });
  await make('hdlc', inSdram(telecom.HDLC_GUEST), { script: telecom.HDLC_SCRIPT, snapshotWork: 100_000 });
  await make('voice', inSdram(telecom.VOICE_GUEST), { script: telecom.VOICE_SCRIPT, snapshotWork: 100_000 });
  const cells = `${telecom.AAL5_SCRIPT}\natm 3 rate 25000000\natm 3 send cell 0/35 00 with bad-hec\nwait 200us`;
  await make('atm', inSdram(telecom.AAL5_GUEST), { script: cells, snapshotWork: 100_000 });

  await make('core-little-endian', chaos(1), { script: 'wait 4ms', snapshotWork: 700_000 });
  const whole = newRecordingPath();
  await record(whole, chaos(0), { script: 'wait 6ms', snapshotWork: 400_000 });
  await compact(whole, { output: pathOf('core-big-endian-compacted') });

  const sums = readdirSync(folder)
    .sort()
    .map((name) => `${sumOf(join(folder, name))}  ${name}\n`);
  writeFileSync(join(folder, SUMS), sums.join(''));
}
