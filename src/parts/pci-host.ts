// A PCI master off the board: the host, when the chip is an option. It works through the `pci` pins.
import { concatenate, setWord, wordAt } from '../devices/bytes.js';
import { ALL_LANES } from '../devices/pci/config-space.js';
import { OPTION_IDSEL } from '../devices/pci/controller.js';
import { type PciBus, PciCommand, PciMaster } from '../devices/pci/pci-bus.js';
import type { Simulation } from '../sim/simulation.js';
import { flag, survivingReset } from '../sim/state.js';
import { InputError } from '../text/errors.js';

/** A cycle is its command, its enabled byte lanes, and then its address and data as big-endian words. */
const CYCLE_BYTES = 10;

export function pciCycle(command: number, address: number, data = 0, lanes: number = ALL_LANES): Uint8Array {
  const cycle = concatenate([command, lanes], new Uint8Array(8));
  setWord(cycle, 2, address);
  setWord(cycle, 6, data);
  return cycle;
}

export class PciHost {
  private readonly master: PciMaster;
  private readonly state: { interrupted: boolean };

  constructor(
    private readonly sim: Simulation,
    bus: PciBus,
  ) {
    this.master = new PciMaster(bus, 'outside');
    const afterReset = (): void => this.setInterrupt(false);
    this.state = sim.state.declare('pci-host', { interrupted: survivingReset(flag()) }, { afterReset });
    sim.pins.declareInput('pci', 'host', { apply: (data) => this.run(data) });
  }

  /** The chip's INTA pin. */
  setInterrupt(level: boolean): void {
    if (level === this.state.interrupted) return;
    this.state.interrupted = level;
    this.sim.pins.output('pci', 'inta', Uint8Array.of(Number(level)));
  }

  /** The answer is the outcome, and then the data. A configuration address below 256 is the chip's. */
  private run(cycle: Uint8Array): void {
    const { master, sim } = this;
    const [command, lanes] = cycle;
    if (cycle.length !== CYCLE_BYTES || command > 0xf || lanes > ALL_LANES) {
      throw new InputError(`a PCI cycle is ${CYCLE_BYTES} bytes: command, byte lanes, address and data`);
    }
    const address = wordAt(cycle, 2);
    const selectsChip = (command & ~1) === PciCommand.ConfigRead && address < 256;
    master.words[0] = wordAt(cycle, 6);
    const answer = new Uint8Array(5);
    answer[0] = master.transact(command, selectsChip ? address | OPTION_IDSEL : address, lanes, 1, sim.clock.now);
    setWord(answer, 1, master.words[0]);
    sim.pins.output('pci', 'host', answer);
  }
}
