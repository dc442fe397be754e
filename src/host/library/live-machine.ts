import type { HardwareFault } from '../../boards/faults.js';
import { UART_NAMES, type UartName } from '../../devices/uart/uart.js';
import { symbolTableOf } from '../../recording/annotations.js';
import { InputError } from '../../text/errors.js';
import { parseDuration } from '../../text/units.js';
import { bytesOf, checkedString, checkOptionNames, oneOf, secondsWithin } from '../argument-checks.js';
import { JtagScans } from '../jtag/scans.js';
import type { OpenRun } from '../run/open-run.js';
import { injectFault } from '../script/fault-step.js';
import { Script } from '../script/script.js';
import { Controls, ExpectationError } from '../session/controls.js';
import type { LiveEndReason } from '../session/session.js';
import { levelSignal } from '../session/signals.js';
import { AtmFarEnd, HssFarEnd } from '../telecom/far-ends.js';
import { UsbDriver } from '../usb/driver.js';
import { LiveUsb } from '../usb/live-usb.js';
import { type Address, MachineView } from './machine-view.js';
import { FAULT } from './options.js';

export interface PortOptions {
  /** Default: the board's console. */
  readonly port?: UartName;
}

export interface ExpectOptions extends PortOptions {
  /** Guest time, such as `2s`. Default: `300s`. */
  readonly within?: string;
}

/** A running board. Guest time passes only while a step is awaited, so a test gives the same run on any host. */
export class LiveMachine extends MachineView {
  /** The USB host at the other end of the cable. */
  readonly usb = new LiveUsb((step) => this.whileRunning(() => step(UsbDriver.of(this.controls))));
  private readonly controls: Controls;
  private busy = false;

  /** @internal */
  constructor(private readonly run: OpenRun) {
    const { machine, parent, symbols } = run.guest;
    super(machine, symbolTableOf([...(parent?.symbolFiles() ?? []), ...symbols]));
    this.controls = new Controls(run.session);
  }

  /** Undefined while the guest can still run. */
  get endReason(): LiveEndReason | undefined {
    return this.run.session.endReason;
  }

  /**
   * Runs until the output since the last match has this, and stops on the instruction that completes it. Returns that
   * output, up to the end of the match. Throws an ExpectationError if it does not come in time.
   */
  expect(pattern: string | RegExp, options: ExpectOptions = {}): Promise<string> {
    return this.alone(() => {
      if (typeof pattern !== 'string' && !(pattern instanceof RegExp)) {
        throw new InputError('give what to expect as a string or a regular expression.');
      }
      return this.controls.expect(pattern, secondsWithin(options, 'port'), uart(options.port));
    });
  }

  /** Puts text on the serial line, where it arrives at the baud rate. None is lost, however long it is. */
  send(text: string | Uint8Array, options: PortOptions = {}): Promise<void> {
    return this.whileRunning(() => {
      checkOptionNames(options, ['port']);
      return this.controls.send(bytesOf(text), uart(options.port));
    });
  }

  /** Runs for some guest time, such as `200ms`. */
  wait(time: string): Promise<void> {
    return this.whileRunning(() => this.controls.wait(parseDuration(String(time))));
  }

  /** Drives a pin from outside. */
  gpio(pin: number, level: 'high' | 'low'): Promise<void> {
    return this.whileRunning(() => {
      const high = oneOf(level, ['high', 'low'], 'a level') === 'high';
      return this.controls.input(levelSignal('gpio', String(pin), high));
    });
  }

  /** Makes something go wrong in the hardware, now. Throws an ExpectationError if it cannot, as things stand. */
  inject(fault: HardwareFault<Address>): Promise<void> {
    return this.whileRunning(() => {
      const [issue] = FAULT.safeParse(fault).error?.issues ?? [];
      if (issue) throw new InputError(`${['the fault', ...issue.path].join("'s ")} is wrong. ${issue.message}.`);
      const located = 'address' in fault ? { ...fault, address: this.addressOf(fault.address) } : fault;
      return injectFault(this.controls, this.run.guest.machine, located);
    });
  }

  /** Shifts a value through JTAG's instruction or data register, lowest bit first, and returns what came out. */
  scan(path: 'ir' | 'dr', bits: number, value: bigint | number = 0n): Promise<bigint> {
    return this.whileRunning(() => {
      if (typeof value !== 'bigint' && !Number.isSafeInteger(value))
        throw new InputError(`${value} is not a whole number.`);
      const scans = new JtagScans(this.run.guest.machine, this.controls);
      return scans.scan(oneOf(path, ['ir', 'dr'], 'a JTAG register'), bits, BigInt(value));
    });
  }

  /** The far end of an HSS port: 0 or 1. */
  hss(port: number): HssFarEnd {
    return new HssFarEnd((step) => this.whileRunning(() => step(this.controls)), port);
  }

  /** The PHY at an address of the UTOPIA bus: 0 to 30. */
  atm(phy: number): AtmFarEnd {
    return new AtmFarEnd((step) => this.whileRunning(() => step(this.controls)), phy);
  }

  /** Runs lines of a script, for the steps that have no method here: `break`, `cts` and those for networks. */
  script(text: string): Promise<void> {
    return this.whileRunning(() => {
      const file = { name: 'the script', bytes: Buffer.from(checkedString(text, 'the script')) };
      return new Script(file, this.run.guest.machine).run(this.controls);
    });
  }

  /** Names this moment in the recording. */
  bookmark(name: string): void {
    this.controls.bookmark(checkedString(name, "the bookmark's name"));
  }

  /** Ends the run and its recording. The machine can still be looked at. */
  close(): Promise<void> {
    return this.run.close('quit');
  }

  private whileRunning<T>(step: () => Promise<T>): Promise<T> {
    return this.alone(() => {
      if (this.endReason) throw new ExpectationError(`the run has ended (${this.endReason}).`);
      return step();
    });
  }

  private async alone<T>(step: () => Promise<T>): Promise<T> {
    if (this.busy) throw new InputError('the step before this one is still running. Await it first.');
    this.busy = true;
    try {
      return await step();
    } finally {
      this.busy = false;
    }
  }
}

function uart(port: UartName | undefined): UartName | undefined {
  return port === undefined ? undefined : oneOf(port, UART_NAMES, 'a UART');
}
