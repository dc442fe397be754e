import type { Machine } from '../../boards/machine.js';
import type { ImageFile } from '../../images/image-file.js';
import { lineError, textLines } from '../../images/text.js';
import { InputError } from '../../text/errors.js';
import { type Controls, ExpectationError } from '../session/controls.js';
import { STEPS, type Step } from './steps.js';
import { Words } from './words.js';

export const LARGEST_SCRIPT = 16 << 20;

/** A script that has been checked, to its last line, against the machine that it is for. */
export class Script {
  private readonly name: string;
  private readonly steps: { line: number; step: Step }[] = [];

  constructor(file: ImageFile, machine: Machine) {
    this.name = file.name;
    for (const line of textLines(file)) {
      const words = new Words(line.text);
      if (words.atEnd) continue;
      try {
        const step = STEPS[words.choice('a step', Object.keys(STEPS))](words, machine);
        words.expectEnd();
        this.steps.push({ line: line.number, step });
      } catch (error) {
        throw error instanceof InputError ? lineError(file, line, error.message) : error;
      }
    }
  }

  /** A step that the guest fails throws an ExpectationError. So does a later `expect`, if the run ends early. */
  async run(controls: Controls): Promise<void> {
    for (const { line, step } of this.steps) {
      try {
        await step(controls);
      } catch (error) {
        if (error instanceof ExpectationError) error.message = `${this.name}, line ${line}: ${error.message}`;
        throw error;
      }
    }
  }
}
