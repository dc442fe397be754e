import { fstatSync } from 'node:fs';
import { Command, Option } from 'commander';
import type { LiveEndReason } from '../src/index.js';
import {
  type Attachment,
  type ByteOrder,
  counted,
  formatSeconds,
  gdbAttachment,
  parseFlashSwap,
  type RecordSetup,
  recordRun,
  resultOfRecording,
  withRecording,
} from '../src/internal.js';
import { durationArgument, engineOption, forceOption, jsonOption, portArgument, repeated } from './support/options.js';
import { answerNo, printJson, tell, tellWarning, whenOutputCloses } from './support/output.js';
import { showStatus, withProgress } from './support/progress.js';

type Flags = Omit<RecordSetup, 'tell'> & {
  readonly gdb?: number;
  readonly gdbEndian?: ByteOrder;
  readonly json?: boolean;
};

const SIGNALS = { SIGINT: 'sigint', SIGTERM: 'sigterm', SIGHUP: 'sighup' } as const;

const ENDINGS: Record<LiveEndReason, string> = {
  until: 'the console showed the text',
  for: 'the time was up',
  script: 'the script ended',
  'expect-failed': 'the script failed',
  reset: 'the board reset',
  asleep: 'the guest went to sleep, and nothing could wake it',
  'time-limit': 'guest time reached its limit',
  quit: 'it was asked to stop',
  sigint: 'it was interrupted',
  sigterm: 'it was terminated',
  sighup: 'the terminal closed',
  error: 'there was an error',
};

const EXAMPLES = `
Examples:
  ixreplay record boot.ixr --board nslu2 --flash dump.bin
  ixreplay record test.ixr --elf test.elf --until PASSED --for 10s
  ixreplay record retry.ixr --from boot.ixr@2.5s --script login.txt

On a terminal every key goes to the guest, Ctrl-C too. Ctrl-] ends the run.
A script has one step a line, such as: expect "login: ", send "root\\n", wait 1s`;

function describeRun(instructions: number, seconds: number): string {
  return `${counted(instructions, 'instruction')} (${formatSeconds(seconds)})`;
}

/** Shows how far the run has come, for when the console goes to a file or nowhere and so cannot. */
function progressLine(): Attachment {
  let hide: (() => void) | undefined;
  return {
    attach({ machine }) {
      const { coreHz } = machine.sim.clock;
      hide = showStatus(() => `Recording: at ${describeRun(machine.instruction, machine.cycle / coreHz)}`);
    },
    close: () => hide?.(),
  };
}

/** What the flags connect to the board, besides the serial and network back ends. */
function attachmentsFor(out: string, flags: Flags): Attachment[] {
  const attachments: Attachment[] = [];
  if (flags.gdb !== undefined) {
    const symbols = [...(flags.symbols ?? []), ...(flags.elf ? [flags.elf] : [])];
    attachments.push(gdbAttachment(out, { port: flags.gdb, endian: flags.gdbEndian, symbols }));
  }
  if (flags.json || !(process.stdout.isTTY || fstatSync(process.stdout.fd).isFIFO())) attachments.push(progressLine());
  return attachments;
}

async function run(out: string, flags: Flags): Promise<void> {
  const outcome = await recordRun(out, {
    ...flags,
    quiet: flags.json,
    attachments: attachmentsFor(out, flags),
    tell,
    onWarning: tellWarning,
    whileSeeking: (work) => withProgress('Seeking', work),
    onStart(end) {
      for (const [signal, reason] of Object.entries(SIGNALS)) process.on(signal, () => end(reason));
      whenOutputCloses(() => end('quit'));
    },
  });
  const length = await withRecording(out, ({ start, end, coreHz }) =>
    describeRun(end.instruction - start.instruction, (end.cycle - start.cycle) / coreHz),
  );
  tell(`Recorded ${length} in ${out}, until ${ENDINGS[outcome.endReason]}.`);
  if (outcome.failure) answerNo(outcome.failure);
  if (flags.json) printJson(await resultOfRecording(out, outcome));
}

export const command: Command = new Command('record')
  .description('run a guest and record it')
  .argument('<out>', 'the recording to make, such as run.ixr')
  .optionsGroup('The board:')
  .option('--board <name|file>', 'ixdp425 (the default), nslu2, or a board file')
  .option('--ram <size>', 'the size of SDRAM, such as 128M')
  .option('--mhz <mhz>', "the core's speed: 266, 400 or 533")
  .option('--pci <card>', 'a card in the next PCI slot: rtl8139 (repeatable)', repeated(String))
  .optionsGroup('What to run:')
  .option('--flash <file>', 'start from reset with this in the flash; the file is never written')
  .option('--flash-swap <swap>', 'mend a dump whose bytes are swapped: 16, 32, halves or 0', parseFlashSwap)
  .option('--elf <file>', 'start a program in SDRAM, as a boot loader would')
  .option('--kernel <file>', 'boot Linux directly')
  .option('--dtb <file>', "the kernel's device tree")
  .option('--initrd <file>', "the kernel's initial RAM disk")
  .option('--append <text>', "the kernel's command line")
  .option('--load <file@addr>', 'more contents for SDRAM or the flash (repeatable)', repeated(String))
  .option('--symbols <file>', 'an ELF file or System.map to keep in the recording (repeatable)', repeated(String))
  .option('--from <rec@pos>', 'go on live from a moment of another recording')
  .optionsGroup('Input and output:')
  .option('--script <file>', 'scripted input, in place of standard input')
  .option(
    '--serial <port=backend>',
    'uart0 or uart1 to stdio, file:PATH, tcp:PORT or none (repeatable)',
    repeated(String),
  )
  .option(
    '--net <port=backend>',
    'eth0, eth1 or pci0 to peer, pcap:FILE[@TIME] or stream:SOCKET (repeatable)',
    repeated(String),
  )
  .option('--tftp <dir>', 'the folder that the peer serves by TFTP')
  .option('--save-flash <file>', 'write the contents of the flash there when the run ends')
  .option('--gdb <port>', 'wait for GDB on this port, and let it debug the live machine', portArgument)
  .addOption(
    new Option('--gdb-endian <order>', "the byte order for GDB; default: the guest's").choices(['big', 'little']),
  )
  .option('--jtag <port>', "serve the JTAG port to OpenOCD's remote_bitbang driver", portArgument)
  .optionsGroup('When to end:')
  .option('--until <text>', 'when the console shows this')
  .option('--for <time>', 'after this much guest time, such as 2.5s', durationArgument)
  .addOption(
    new Option(
      '--on-reset <action>',
      'when the board resets; default: restart if it began in flash or has --jtag',
    ).choices(['stop', 'restart']),
  )
  .optionsGroup('Options:')
  .addOption(
    new Option(
      '--pace <pace>',
      'real time or flat out; default: real when a person or a live peer is attached',
    ).choices(['real', 'max']),
  )
  .addOption(engineOption())
  .addOption(forceOption())
  .addOption(jsonOption())
  .addHelpText('after', EXAMPLES)
  .action(run);
