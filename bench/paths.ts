import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { boot, type LiveMachine, tuneV8 } from '../src/index.js';
import { codeInFlash, codeMaker, pollingLoader, spinningKernel } from './guests.js';
import { type Bench, type Section, spread } from './harness.js';
import { linuxGuest } from './linux.js';
import { timeCommand } from './processes.js';

const PROMPT = 'ixp# ';
const TEXT_WORK = 'gzip -c < numbers | BOX gunzip -c | BOX sha512sum; BOX sort -r numbers | BOX md5sum';

interface Rate {
  readonly mips: number;
  readonly guestOverHost: number;
}

async function shell(machine: LiveMachine, command: string): Promise<Rate> {
  const [instruction, seconds, started] = [machine.instruction, machine.seconds, performance.now()];
  await machine.send(`${command}; echo status $?\n`);
  const status = await machine.expect(/status \d+\r/);
  if (!status.endsWith('status 0\r')) throw new Error(`the guest failed to run: ${command}`);
  await machine.expect(PROMPT);
  const hostSeconds = (performance.now() - started) / 1000;
  return {
    mips: (machine.instruction - instruction) / 1e6 / hostSeconds,
    guestOverHost: (machine.seconds - seconds) / hostSeconds,
  };
}

async function measureLinux(bench: Bench): Promise<void> {
  writeFileSync(join(bench.folder, 'served'), randomBytes(4 << 20));
  const network = { net: ['eth0=peer'], tftp: bench.folder };
  const machine = await boot({ ...linuxGuest(), ...network, record: join(bench.folder, 'paths.ixr') });
  await machine.expect(PROMPT);
  await shell(machine, 'cd /tmp; seq 1 60000 > numbers; udhcpc -i eth0 -s /etc/udhcpc.script');
  const textWork = (box: string): string => `${box} ${TEXT_WORK.replaceAll('BOX', box)}`;
  const commands = {
    'ARM code': textWork('/bin/busybox'),
    'Thumb code': textWork('/thumb/busybox'),
    'Large memory copies': 'dd if=/dev/zero bs=1M count=16 of=big; cp big copy; cat copy > /dev/null; rm big copy',
    'Fork and exec storm': 'for i in $(seq 300); do /bin/busybox true; done',
    'Network: pings': 'ping -q -A -c 2000 -s 1400 10.0.2.2',
    'Network: 4 MB by TFTP': 'tftp -b 1468 -g -r served -l /dev/null 10.0.2.2 2>/dev/null',
  };
  const sides = Object.values(commands).map((command) => () => shell(machine, command));
  for (const warmUp of sides) await warmUp();
  const rates = await bench.alternate(sides);
  await machine.close();
  for (const [index, name] of Object.keys(commands).entries()) {
    bench.report(`${name}: guest time over host time`, spread(rates[index].map((rate) => rate.guestOverHost)));
  }
  const [arm, thumb] = rates;
  bench.report(
    "Thumb's instruction rate over ARM's",
    spread(thumb.map(({ mips }, round) => mips / arm[round].mips)),
    'at least 0.7',
  );
}

async function measureSmallGuests(bench: Bench): Promise<void> {
  const guestSeconds = 5;
  const record = (flags: string[], seconds: number): ReturnType<typeof timeCommand> =>
    timeCommand(['record', join(bench.folder, 'small.ixr'), '--force', '--for', `${seconds}s`, ...flags]);
  const guests = { 'Polling a UART': pollingLoader, 'Polling a flag': spinningKernel, 'Code in flash': codeInFlash };
  const runs = await bench.alternate(
    Object.values(guests).map((guest) => () => record(guest(bench.folder), guestSeconds)),
  );
  for (const [index, name] of Object.keys(guests).entries()) {
    bench.report(
      `${name}: guest time over host time`,
      spread(runs[index].map(({ seconds }) => guestSeconds / seconds)),
    );
  }
}

export const PATHS: Section = {
  name: 'paths',
  description: 'recording workloads that each lean on one path, once their code is compiled',
  async run(bench) {
    tuneV8();
    await measureLinux(bench);
    await measureSmallGuests(bench);
  },
};

export const NEW_CODE: Section = {
  name: 'new-code',
  description: 'a guest that keeps making new code',
  async run(bench) {
    const flags = ['record', join(bench.folder, 'maker.ixr'), '--force', ...codeMaker(bench.folder)];
    const short = await timeCommand([...flags, '--for', '23s']);
    const long = await timeCommand([...flags, '--for', '230s']);
    bench.report("Peak memory for the workload's length, MB", short.peakMegabytes.toFixed(0));
    bench.report('Peak memory for ten times that, MB', long.peakMegabytes.toFixed(0), 'bounded');
  },
};
