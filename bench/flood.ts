import { closeSync, openSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { Counter } from '../src/devices/npe/ethernet/settings.js';
import { Recording } from '../src/recording/recording.js';
import { replayerAt } from '../src/replay/replayer-at.js';
import type { Bench, Section } from './harness.js';
import { linuxFlags } from './linux.js';
import { type Timed, timeCommand } from './processes.js';

const FRAME_BYTES = 60;
/** A shortest frame with its preamble, FCS and gap, at 100 Mb/s. */
const FRAME_NANOSECONDS = 6720;
const RECORD_HEADER_BYTES = 16;
const FRAMES_IN_A_WRITE = 1 << 14;
const PROMPT = 'expect "ixp# "';

/** Broadcasts of a type that is set aside for experiments, in a pcap file with nanosecond times. */
function writeCapture(path: string, frames: number): void {
  const file = openSync(path, 'w');
  writeSync(file, Uint32Array.of(0xa1b2_3c4d, 0x0004_0002, 0, 0, 0xffff, 1));
  const record = Buffer.alloc(RECORD_HEADER_BYTES + FRAME_BYTES);
  record.write('ffffffffffff02000000009988b5', RECORD_HEADER_BYTES, 'hex');
  for (let first = 0; first < frames; first += FRAMES_IN_A_WRITE) {
    const records = Array.from({ length: Math.min(FRAMES_IN_A_WRITE, frames - first) }, (_, index) => {
      const time = (first + index) * FRAME_NANOSECONDS;
      const header = [Math.floor(time / 1e9), time % 1e9, FRAME_BYTES, FRAME_BYTES];
      for (const [place, value] of header.entries()) record.writeUInt32LE(value, 4 * place);
      return Buffer.from(record);
    });
    writeSync(file, Buffer.concat(records));
  }
  closeSync(file);
}

interface Flood extends Timed {
  readonly path: string;
  readonly frames: number;
}

async function flood(bench: Bench, parent: string, seconds: number): Promise<Flood> {
  const [capture, script, path] = ['pcap', 'script', 'ixr'].map((ending) =>
    join(bench.folder, `flood${seconds}.${ending}`),
  );
  const frames = Math.floor((seconds * 1e9) / FRAME_NANOSECONDS);
  writeCapture(capture, frames);
  writeFileSync(script, `wait ${seconds + 0.1}s\nsend "ifconfig eth0\\n"\n${PROMPT}`);
  const flags = ['--from', `${parent}@end`, '--net', `eth0=pcap:${capture}@0s`, '--script', script];
  return { ...(await timeCommand(['record', path, ...flags])), path, frames };
}

/** What NPE-B would report as its statistics at the end. */
async function npeCounters(path: string): Promise<Int32Array> {
  const recording = Recording.open(path);
  try {
    const { machine } = await replayerAt(recording, 'end');
    return new Int32Array((machine.sim.state.save()['npe-b.ethernet'].counters as Uint8Array).buffer);
  } finally {
    recording.close();
  }
}

export const FLOOD: Section = {
  name: 'flood',
  description: 'Linux receiving the shortest frames at wire speed, for 10 guest seconds (measured once)',
  async run(bench) {
    const [parent, script] = ['up.ixr', 'up.script'].map((name) => join(bench.folder, name));
    writeFileSync(script, `${PROMPT}\nsend "ifconfig eth0 up\\n"\nexpect "link up"\nwait 100ms`);
    await timeCommand(['record', parent, ...linuxFlags(), '--script', script]);
    const short = await flood(bench, parent, 2);
    const long = await flood(bench, parent, 10);
    const received = Number(/RX packets:(\d+)/.exec(long.stdout)?.[1]);
    const starved = (await npeCounters(long.path))[Counter.ReceiveNoBuffer];
    const lostOtherwise = long.frames - received - starved;
    bench.report('Frames on the wire', String(long.frames));
    bench.report('Received by Linux', String(received));
    bench.report('Dropped by the NPE for want of a free buffer', String(starved));
    bench.report('Lost in any other way', String(lostOtherwise), '0');
    if (lostOtherwise !== 0) throw new Error('frames were lost where the hardware would not lose them');
    bench.report('Peak memory, MB', long.peakMegabytes.toFixed(0));
    bench.report(
      'Peak memory, over that of a flood a fifth as long',
      (long.peakMegabytes / short.peakMegabytes).toFixed(2),
      'near 1',
    );
    bench.report('Guest time over CPU time', (10 / long.cpuSeconds).toFixed(2));
    bench.report('Bytes of recording for each frame', (statSync(long.path).size / long.frames).toFixed(0));
    const verified = await timeCommand(['verify', long.path]);
    bench.report('It verifies; CPU time over that of recording', (verified.cpuSeconds / long.cpuSeconds).toFixed(2));
  },
};
