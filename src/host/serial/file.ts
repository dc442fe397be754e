import { closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import { InputError } from '../../text/errors.js';
import { explainingFileErrors } from '../../text/file-errors.js';
import type { Attachment, LiveRun } from '../session/attachment.js';
import { forwardOutput } from './output.js';

/** Writes a UART's output to a file as it comes. */
export class FileBackEnd implements Attachment {
  readonly outputs: readonly string[];
  private file: number | undefined;
  private flush: (() => void) | undefined;

  constructor(
    private readonly port: string,
    private readonly path: string,
  ) {
    const existing = explainingFileErrors('write', path, () => statSync(path, { throwIfNoEntry: false }));
    // Another terminal, or a pipe, holds nothing that could be overwritten.
    this.outputs = existing?.isCharacterDevice() || existing?.isFIFO() ? [] : [path];
  }

  attach(run: LiveRun): void {
    this.file = explainingFileErrors('write', this.path, () => openSync(this.path, 'w'));
    this.flush = forwardOutput(run.machine, this.port, (bytes) => this.write(run, bytes));
  }

  close(): void {
    this.flush?.();
    this.closeFile();
  }

  /** The recording has the same bytes, so a failure here is no reason to end it. */
  private write(run: LiveRun, bytes: Buffer): void {
    const { file } = this;
    try {
      if (file !== undefined) explainingFileErrors('write', this.path, () => writeFileSync(file, bytes));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      run.tell(`warning: ${error.message}. It lacks the rest of ${this.port}'s output.`);
      this.closeFile();
    }
  }

  private closeFile(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }
}
