// Whole scans, for scripts and the library. Each starts in Test-Logic-Reset or Run-Test/Idle, and ends in the latter.
import type { Machine } from '../../boards/machine.js';
import { Action, batchOf, JTAG_PORT, TCK_HZ } from '../../devices/jtag/batch.js';
import { InputError } from '../../text/errors.js';
import { type Controls, ExpectationError } from '../session/controls.js';

export type ScanPath = 'ir' | 'dr';
export type ResetLine = 'srst' | 'trst';

const LONGEST_SCAN = 4096;

const [LOW, HIGH] = [0, Action.Tms];
const TO_SHIFT: Readonly<Record<ScanPath, readonly Action[]>> = {
  dr: [LOW, HIGH, LOW, LOW],
  ir: [LOW, HIGH, HIGH, LOW, LOW],
};
const TO_IDLE = [HIGH, LOW];
/** Five clocks with TMS high reach Test-Logic-Reset from anywhere. */
const THROUGH_RESET = [HIGH, HIGH, HIGH, HIGH, HIGH, LOW];

export function checkScan(bits: number, value: bigint): void {
  if (!Number.isInteger(bits) || bits < 1 || bits > LONGEST_SCAN) {
    throw new InputError(`a scan has 1 to ${LONGEST_SCAN} bits, not ${bits}.`);
  }
  if (value !== BigInt.asUintN(bits, value)) throw new InputError(`${hexOf(value)} does not fit in ${bits} bits.`);
}

export function hexOf(value: bigint): string {
  return value < 0 ? `${value}` : `0x${value.toString(16)}`;
}

export class JtagScans {
  constructor(
    private readonly machine: Machine,
    private readonly controls: Controls,
  ) {}

  /** Shifts a value in from its lowest bit, and returns what came out. */
  async scan(path: ScanPath, bits: number, value: bigint): Promise<bigint> {
    checkScan(bits, value);
    const shifts = Array.from({ length: bits }, (_, bit) => Number((value >> BigInt(bit)) & 1n));
    shifts[bits - 1] |= Action.Tms;
    const levels = await this.play([...TO_SHIFT[path], ...shifts, ...TO_IDLE]);
    const shiftedOut = levels.slice(TO_SHIFT[path].length, -TO_IDLE.length);
    return BigInt(`0b${shiftedOut.reverse().join('')}`);
  }

  async reset(): Promise<void> {
    await this.play(THROUGH_RESET);
  }

  async setLine(line: ResetLine, asserted: boolean): Promise<void> {
    await this.play([(line === 'srst' ? Action.ReleaseSrst : Action.ReleaseTrst) + Number(asserted)]);
  }

  /** Runs the guest until the adapter is free, and then until it has done all of this. */
  private async play(actions: readonly Action[]): Promise<number[]> {
    const { pins } = this.machine.sim;
    const port = pins.input(JTAG_PORT.kind, JTAG_PORT.port);
    while (port.room?.() === 0) await this.pass(actions.length);
    const levels: number[] = [];
    const stopListening = pins.listen(({ kind, data }) => {
      if (kind === JTAG_PORT.kind && levels.length < actions.length) levels.push(...data);
    });
    try {
      await this.controls.input(batchOf(actions));
      while (levels.length < actions.length) await this.pass(actions.length - levels.length);
    } finally {
      stopListening();
    }
    return levels;
  }

  private async pass(periods: number): Promise<void> {
    const before = this.machine.cycle;
    await this.controls.wait(periods / TCK_HZ);
    if (this.machine.cycle === before) throw new ExpectationError('the run ended before JTAG had finished.');
  }
}
