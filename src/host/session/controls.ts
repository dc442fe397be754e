import type { Machine } from '../../boards/machine.js';
import { UART_NAMES, type UartName } from '../../devices/uart/uart.js';
import type { Signal } from '../../sim/pins.js';
import { formatSeconds } from '../../text/units.js';
import { quote } from '../../text/wording.js';
import { type Pattern, SerialReader } from './serial-reader.js';
import { SerialWriter } from './serial-writer.js';
import type { Session } from './session.js';
import { TelecomInbox } from './telecom-inbox.js';

/** How long, in guest time, a step waits for the guest unless it is told otherwise. */
const PATIENCE_SECONDS = 300;
const QUOTED_CHARACTERS = 200;

/** The guest did not do what a step of a script or a test was waiting for. */
export class ExpectationError extends Error {
  override readonly name: string = 'ExpectationError';
}

/** The steps that scripts and the library share. They take guest time only, so they give the same run every time. */
export class Controls {
  readonly telecom: TelecomInbox;
  private readonly console: UartName;
  private readonly readers = new Map<string, SerialReader>();
  /** The latest cycle that a match or a bookmark has given a name to. */
  private namedCycle = -1;

  constructor(private readonly session: Session) {
    this.console = session.machine.board.console;
    this.telecom = new TelecomInbox(session.machine);
    for (const port of UART_NAMES) this.readers.set(port, new SerialReader(session.machine, port));
  }

  /** For looking and listening. */
  get machine(): Machine {
    return this.session.machine;
  }

  /** Runs to the instruction that completes the match. Returns the output from the last match to the end of this one. */
  async expect(pattern: Pattern, seconds = PATIENCE_SECONDS, port: UartName = this.console): Promise<string> {
    const reader = this.readers.get(port) as SerialReader;
    let matched: string | undefined;
    reader.find(pattern, (text) => {
      matched = text;
    });
    await this.runFor(seconds, () => matched !== undefined);
    reader.cancel();
    this.namedCycle = this.session.machine.cycle;
    if (matched !== undefined) return matched;
    const wanted = pattern instanceof RegExp ? pattern : JSON.stringify(pattern.toString());
    const last = reader.unread.slice(-QUOTED_CHARACTERS);
    const instead = last === '' ? 'Nothing new came.' : `The last that came was ${quote(last, QUOTED_CHARACTERS)}.`;
    throw new ExpectationError(`${port} did not show ${wanted} ${this.deadline(seconds)}. ${instead}`);
  }

  /** Returns when the last byte is on the line: at once, unless the text is more than the line has room for. */
  async send(bytes: Uint8Array, port: UartName = this.console): Promise<void> {
    await this.leaveNamedCycle();
    const writer = new SerialWriter(this.session, port);
    writer.write(bytes);
    while (writer.unsent > 0 && !this.session.endReason) {
      const before = writer.unsent;
      await this.runFor(PATIENCE_SECONDS, () => writer.unsent < before);
      if (writer.unsent < before || this.session.endReason) continue;
      writer.cancel();
      throw new ExpectationError(`the guest read nothing from ${port} ${this.deadline(PATIENCE_SECONDS)}.`);
    }
  }

  wait(seconds: number): Promise<void> {
    return this.runFor(seconds);
  }

  /** Returns whether it came true in time. Whatever makes it true inside the machine must call `requestStop`. */
  async until(reached: () => boolean, seconds = PATIENCE_SECONDS): Promise<boolean> {
    await this.runFor(seconds, reached);
    return reached();
  }

  /** The end of a message about something that did not come. */
  deadline(seconds = PATIENCE_SECONDS): string {
    const { endReason } = this.session;
    return endReason ? `before the run ended (${endReason})` : `within ${formatSeconds(seconds)} of guest time`;
  }

  async input(signal: Signal): Promise<void> {
    await this.leaveNamedCycle();
    this.session.input(signal);
  }

  bookmark(name: string): void {
    this.session.bookmark(name);
    this.namedCycle = this.session.machine.cycle;
  }

  /** A position includes the inputs at its cycle, and `text:` or a bookmark should come before the next input. */
  private leaveNamedCycle(): Promise<void> {
    return this.session.advance({ cycle: this.namedCycle + 1 });
  }

  private runFor(seconds: number, reached?: () => boolean): Promise<void> {
    const { session } = this;
    return session.advance({ cycle: session.machine.cycle + session.cyclesIn(seconds), reached });
  }
}
