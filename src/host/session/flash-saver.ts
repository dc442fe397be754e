import { writeFileSync } from 'node:fs';
import { bootFlashBytes } from '../../boards/board.js';
import type { Machine } from '../../boards/machine.js';
import { type FlashSwap, withSwap } from '../../images/flash.js';
import { InputError } from '../../text/errors.js';
import { replaceFile } from '../files.js';
import type { Attachment, LiveRun } from './attachment.js';

/** Writes the boot flash to a file when the run ends, in the byte order that it was read in. */
export class FlashSaver implements Attachment {
  readonly outputs: readonly string[];
  private machine: Machine | undefined;

  constructor(
    private readonly path: string,
    private readonly swap: FlashSwap = 0,
  ) {
    this.outputs = [path];
  }

  open({ board }: Machine): void {
    if (bootFlashBytes(board) === 0) throw new InputError(`--save-flash: the board ${board.name} has no boot flash.`);
  }

  attach({ machine }: LiveRun): void {
    this.machine = machine;
  }

  async close(): Promise<void> {
    const contents = this.machine?.peripherals.flashContents();
    if (contents) await replaceFile(this.path, (path) => writeFileSync(path, withSwap(contents, this.swap)));
  }
}
