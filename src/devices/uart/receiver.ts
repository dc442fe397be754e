import type { Timer } from '../../sim/scheduler.js';
import type { Simulation } from '../../sim/simulation.js';
import { flag, integer } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';
import { CharacterQueue } from './character-queue.js';
import { BREAK, ERROR_SHIFT, FIFO_DEPTH, LineStatus, type UartPort } from './registers.js';

const WIRE_CHARACTERS = 4096;
/** Kept back from `room`, so that a break can be given at any time. */
const ROOM_FOR_BREAKS = 64;
const TIMEOUT_CHARACTERS = 4;
const CHARACTER_ERRORS = LineStatus.Parity | LineStatus.Framing | LineStatus.Break;

function errorsOf(character: number): number {
  return (character >>> ERROR_SHIFT) & CHARACTER_ERRORS;
}

/**
 * The receiving half of a UART, and the wire to it. The wire is a sender with perfect flow control: it sends at the
 * programmed rate, and waits while the UART is off, in loopback or full. So only loopback, or an injected
 * fault, can overrun.
 */
export class Receiver {
  private readonly wire: CharacterQueue;
  private readonly fifo: CharacterQueue;
  private readonly state: { overrun: boolean; unreported: number; timedOut: boolean };
  private readonly arrival: Timer;
  private readonly timeout: Timer;
  private readonly channel: number;

  constructor(
    private readonly sim: Simulation,
    private readonly port: UartPort,
  ) {
    const { name } = port;
    this.wire = new CharacterQueue(sim.state, `${name}.wire`, WIRE_CHARACTERS, { survivesReset: true });
    this.fifo = new CharacterQueue(sim.state, `${name}.receive-fifo`, FIFO_DEPTH);
    this.state = sim.state.declare(`${name}.receiver`, {
      overrun: flag(),
      unreported: integer(0, CHARACTER_ERRORS),
      timedOut: flag(),
    });
    this.arrival = sim.scheduler.timer(`${name}.receive`, (deadline) => this.arrive(deadline));
    this.timeout = sim.scheduler.timer(`${name}.timeout`, () => {
      this.state.timedOut = true;
      port.updateInterrupt();
    });
    this.channel = sim.probes.declare({
      kind: 'serial.receive',
      source: name,
      group: 'Serial',
      track: `${name} received`,
      fields: [{ name: 'byte', type: 'hex' }],
    });
    sim.pins.declareInput('serial', name, {
      apply: (data) => this.putOnWire(data),
      room: () => Math.max(0, WIRE_CHARACTERS - ROOM_FOR_BREAKS - this.wire.count),
    });
    sim.pins.declareInput('break', name, { apply: () => this.putOnWire([BREAK]) });
    sim.pins.declareInput('fault', name, { apply: (data) => this.injectError(data) });
  }

  get count(): number {
    return this.fifo.count;
  }

  get timedOut(): boolean {
    return this.state.timedOut;
  }

  get nextByte(): number {
    return this.fifo.count > 0 ? this.fifo.at(0) & 0xff : 0;
  }

  /** The bits of LSR that interrupt, and that a read of it clears. */
  get errors(): number {
    return (this.state.overrun ? LineStatus.Overrun : 0) | this.state.unreported;
  }

  get lineStatus(): number {
    if (this.fifo.count === 0) return this.errors;
    return (
      this.errors | LineStatus.DataReady | (this.port.fifosEnabled() && this.holdsError() ? LineStatus.FifoError : 0)
    );
  }

  clearErrors(): void {
    this.state.overrun = false;
    this.state.unreported = 0;
  }

  dropByte(): void {
    if (this.fifo.count === 0) return;
    this.fifo.shift();
    if (this.fifo.count > 0) this.state.unreported |= errorsOf(this.fifo.at(0));
    this.afterDraining();
  }

  clear(): void {
    this.fifo.clear();
    this.state.unreported = 0;
    this.afterDraining();
  }

  /** A whole character, from the wire or from loopback. */
  accept(character: number): void {
    if (this.isFull) this.state.overrun = true;
    else {
      if (this.fifo.count === 0) this.state.unreported |= errorsOf(character);
      const received = character & (this.port.dataMask() | (CHARACTER_ERRORS << ERROR_SHIFT));
      this.fifo.push(received);
      this.sim.probes.emit(this.channel, received & 0xff);
      this.restartTimeout();
    }
    this.port.updateInterrupt();
  }

  /** Starts the next character at `start`, if one is waiting and can be taken. */
  resume(start = this.sim.clock.now): void {
    if (!this.arrival.pending && this.wire.count > 0 && this.listensToWire) {
      this.arrival.at(start + this.port.characterCycles());
    }
  }

  private get isFull(): boolean {
    return this.fifo.count >= (this.port.fifosEnabled() ? FIFO_DEPTH : 1);
  }

  private get listensToWire(): boolean {
    return this.port.characterCycles() > 0 && !this.port.inLoopback() && !this.isFull;
  }

  private holdsError(): boolean {
    for (let index = 0; index < this.fifo.count; index++) if (errorsOf(this.fifo.at(index)) !== 0) return true;
    return false;
  }

  /** The input is the error's bit in LSR, and the byte that has it. */
  private injectError(data: Uint8Array): void {
    const [error, byte] = data;
    if (data.length !== 2 || ![LineStatus.Overrun, LineStatus.Parity, LineStatus.Framing].includes(error)) {
      throw new InputError('a line error is its bit in LSR, and a byte');
    }
    if (error === LineStatus.Overrun) {
      this.state.overrun = true;
      this.port.updateInterrupt();
    } else this.putOnWire([(error << ERROR_SHIFT) | byte]);
  }

  private putOnWire(characters: Uint8Array | readonly number[]): void {
    if (this.wire.count + characters.length > WIRE_CHARACTERS) {
      throw new InputError(`at most ${WIRE_CHARACTERS} characters can wait for ${this.port.name}`);
    }
    for (const character of characters) this.wire.push(character);
    this.resume();
  }

  private arrive(deadline: number): void {
    if (this.wire.count > 0 && this.listensToWire) this.accept(this.wire.shift());
    this.resume(deadline);
  }

  private afterDraining(): void {
    this.state.timedOut = false;
    this.restartTimeout();
    this.resume();
  }

  private restartTimeout(): void {
    const cycles = this.port.characterCycles();
    if (this.fifo.count > 0 && this.port.fifosEnabled() && cycles > 0) this.timeout.after(TIMEOUT_CHARACTERS * cycles);
    else this.timeout.cancel();
  }
}
