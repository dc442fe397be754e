import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { boot, check, Divergence, type Finding, verify } from '../src/index.js';
import { checkCanListen, counted, describeFinding, placeOfFinding, shellWord, withRecording } from '../src/internal.js';
import { forceOption } from './support/options.js';
import { print, tell, tellWarning } from './support/output.js';
import { addViewerOptions, showViewer, type ViewerFlags } from './view.js';

interface Flags extends ViewerFlags {
  readonly output?: string;
  readonly force?: boolean;
}

const PROMPT = 'monitor> ';
const TYPED = ['memtest 64', 'led on', 'nettest'];

function firmwareFile(name: string): string {
  return fileURLToPath(new URL(`../../firmware/${name}`, import.meta.url));
}

async function recordBug(path: string, force?: boolean): Promise<void> {
  const machine = await boot({
    flash: firmwareFile('monitor.bin'),
    symbols: [firmwareFile('monitor.map')],
    serial: ['console=stdio'],
    record: path,
    force,
    onWarning: tellWarning,
  });
  tell('Recording the built-in firmware, whose Ethernet driver has a bug.');
  try {
    await machine.expect(PROMPT);
    for (const line of TYPED) {
      await machine.send(`${line}\r`);
      await machine.expect(PROMPT);
    }
  } finally {
    await machine.close();
  }
}

async function verifyAndCheck(path: string): Promise<Finding> {
  const { divergence, instructions } = await verify(path, { jobs: 1 });
  if (divergence) throw new Divergence(divergence);
  tell(`\nVerified: all ${counted(instructions, 'instruction')} replay exactly.`);
  tell('A frame was corrupted. `ixreplay check` says why:\n');
  const { findings } = await check(path);
  if (findings.length === 0) throw new Error('the demo found no hazard in its recording');
  await withRecording(path, async (recording) => {
    for (const finding of findings) print(`${describeFinding(finding, recording).join('\n')}\n`);
  });
  return findings[0];
}

async function run(flags: Flags): Promise<void> {
  if (flags.port) await checkCanListen({ port: flags.port });
  const path = flags.output ?? join(mkdtempSync(join(tmpdir(), 'ixreplay-demo-')), 'demo.ixr');
  await recordBug(path, flags.force);
  const finding = await verifyAndCheck(path);
  tell(`To walk through it yourself: npx ixreplay debug ${shellWord(path)}`);
  await showViewer(path, flags, placeOfFinding(finding));
}

export const command: Command = addViewerOptions(
  new Command('demo')
    .description('record the built-in firmware hitting a bug, verify the replay, find the cause and show it')
    .option('-o, --output <file>', 'where to keep the recording (default: a new temporary folder)')
    .addOption(forceOption()),
).action(run);
