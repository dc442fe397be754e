import { Action } from '../../devices/jtag/batch.js';
import { InputError } from '../../text/errors.js';

const TCK = 4;
const SRST = 1;
const TRST = 2;
const WAITS: Readonly<Record<string, Action>> = { z: Action.WaitMicrosecond, Z: Action.WaitMillisecond };
/** The lamp, the client's farewell, and line ends from a person with netcat. */
const IGNORED = 'BbQ \r\n';

/** Turns OpenOCD's `remote_bitbang` letters into the adapter's actions, and the adapter's levels into its answers. */
export class BitbangDecoder {
  /** What has not been taken yet. */
  private actions: Action[] = [];
  /** For each `R` that has no answer yet, the number of the action before which it sees TDO. */
  private reads: number[] = [];
  private taken = 0;
  private heard = 0;
  private lastLevel = 1;
  private tckIsHigh = false;

  get waiting(): number {
    return this.actions.length;
  }

  /** Actions and reads together. */
  get backlog(): number {
    return this.actions.length + this.reads.length;
  }

  get owesAnswers(): boolean {
    return this.reads.length > 0;
  }

  /** Text with anything else in it is refused whole: it is from some other kind of client. */
  decode(text: string): void {
    const [stranger] = /[^0-7r-uRzZBbQ \r\n]/.exec(text) ?? [];
    if (stranger) throw new InputError(`${JSON.stringify(stranger)} is not a JTAG letter of remote_bitbang`);
    for (const letter of text) if (!IGNORED.includes(letter)) this.decodeLetter(letter);
  }

  /** What happens when the cable is pulled. */
  releaseResets(): void {
    this.decodeLetter('r');
  }

  take(most: number): Action[] {
    // A read that no action follows needs one of its own.
    const next = this.taken + this.actions.length;
    if (this.actions.length === 0 || this.reads.at(-1) === next) this.actions.push(Action.Look);
    const actions = this.actions.splice(0, most);
    this.taken += actions.length;
    return actions;
  }

  /** Takes TDO for the next few actions, and returns the answers that are now known. */
  answer(levels: Uint8Array): string {
    const first = this.heard;
    this.heard += levels.length;
    const unknown = this.reads.findIndex((read) => read >= this.heard);
    const known = this.reads.splice(0, unknown < 0 ? this.reads.length : unknown);
    const text = known.map((read) => levels[read - first] ?? this.lastLevel).join('');
    this.lastLevel = levels.at(-1) ?? this.lastLevel;
    return text;
  }

  private decodeLetter(letter: string): void {
    const { actions } = this;
    if (letter === 'R') {
      // TDO changes on the falling edge, so until then it is as it was for the last clock.
      this.reads.push(this.taken + actions.length - Number(this.tckIsHigh));
    } else if (letter <= '7') {
      const pins = Number(letter);
      if (pins & TCK && !this.tckIsHigh) actions.push(pins & ~TCK);
      this.tckIsHigh = (pins & TCK) !== 0;
    } else if (letter in WAITS) {
      actions.push(WAITS[letter]);
    } else {
      const lines = 'rstu'.indexOf(letter);
      actions.push(lines & TRST ? Action.AssertTrst : Action.ReleaseTrst);
      actions.push(lines & SRST ? Action.AssertSrst : Action.ReleaseSrst);
    }
  }
}
