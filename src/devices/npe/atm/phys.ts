// The PHYs on the UTOPIA bus, one at every address, with what lies beyond them.

import type { Clock } from '../../../sim/clock.js';
import { array, type StateRegistry } from '../../../sim/state.js';
import { InputError } from '../../../text/errors.js';
import { Backlog } from '../../telecom/backlog.js';
import { Cell } from '../../telecom/cells.js';
import { FASTEST_PHY_RATE, PHYS, parseSetting, SLOWEST_RATE } from '../../telecom/signals.js';

/** Bits a second, as on a good ADSL line. */
const DEFAULT_RATE = 8_000_000;

export class Phys {
  /** The cycle from which each can take another cell. */
  readonly txReady = new Float64Array(PHYS);
  private readonly rxReady = new Float64Array(PHYS);
  private readonly rates = new Uint32Array(PHYS);
  private readonly loopbacks = new Uint8Array(PHYS);
  private readonly backlog: Backlog;

  constructor(
    registry: StateRegistry,
    private readonly clock: Clock,
  ) {
    registry.declare('phys', {
      txReady: array(this.txReady),
      rxReady: array(this.rxReady),
      rates: array(this.rates, { initial: DEFAULT_RATE, valid: (rate) => rate >= SLOWEST_RATE }),
      loopbacks: array(this.loopbacks),
    });
    this.backlog = new Backlog(registry, 'runs of cells', PHYS);
  }

  addCells(data: Uint8Array): void {
    if (!(data[0] < PHYS) || (data.length - 1) % Cell.Bytes !== 0) {
      throw new InputError(`a cell input needs a PHY below ${PHYS}, and whole cells of ${Cell.Bytes} bytes.`);
    }
    this.queue(data[0], data.subarray(1));
  }

  change(data: Uint8Array): void {
    const { phy, setting, value } = parseSetting(data, PHYS, FASTEST_PHY_RATE);
    (setting === 'rate' ? this.rates : this.loopbacks)[phy] = value;
  }

  /** Returns false if the cell should have been looped back, but too many are waiting. */
  send(phy: number, cell: Uint8Array): boolean {
    this.txReady[phy] = this.clock.now + this.cellCycles(phy);
    if (!this.loopbacks[phy]) return true;
    if (this.backlog.isFull) return false;
    this.queue(phy, cell);
    return true;
  }

  /** When it has a whole cell for the chip, or Infinity. */
  cellReady(phy: number): number {
    return phy < PHYS && this.backlog.has(phy) ? this.rxReady[phy] : Number.POSITIVE_INFINITY;
  }

  takeCell(phy: number): Uint8Array {
    const cell = new Uint8Array(Cell.Bytes);
    cell.set(this.backlog.take(phy, Cell.Bytes) ?? []);
    this.rxReady[phy] = this.clock.now + this.cellCycles(phy);
    return cell;
  }

  private queue(phy: number, cells: Uint8Array): void {
    const wasSilent = !this.backlog.has(phy);
    this.backlog.add(phy, cells);
    if (wasSilent) this.rxReady[phy] = this.clock.now + this.cellCycles(phy);
  }

  private cellCycles(phy: number): number {
    return this.clock.cyclesFor(8 * Cell.Bytes, this.rates[phy]);
  }
}
