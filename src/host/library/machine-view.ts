import type { Machine } from '../../boards/machine.js';
import { findCoreRegister } from '../../core/named-registers.js';
import type { SymbolTable } from '../../images/symbols.js';
import { hex } from '../../sim/bits.js';
import { InputError } from '../../text/errors.js';
import { formatBytes } from '../../text/units.js';
import { checkedString } from '../argument-checks.js';
import { type Address as Place, parseAddress, type Scope } from '../debugger/expressions.js';
import { wordAt } from '../debugger/views/memory.js';

/** A virtual address, or text such as `counter`, `buffer+4`, `sp+8` or `phys:0x100`. */
export type Address = number | string;

const LONGEST_READ = 256 << 20;

export function placeOf(address: Address, scope: Scope): Place {
  if (typeof address === 'string') return parseAddress(address, scope);
  if (address !== address >>> 0 && address !== (address | 0)) throw new InputError(`${address} is not an address.`);
  return { address: address >>> 0, physical: false };
}

/** Looks at a machine, live or replayed. Looking never changes it. */
export abstract class MachineView {
  /** @internal */
  protected readonly scope: Scope;

  /** @internal */
  constructor(machine: Machine, symbols: SymbolTable) {
    this.scope = { machine, symbols };
  }

  /** How many instructions have run since power-on. */
  get instruction(): number {
    return this.scope.machine.instruction;
  }

  get cycle(): number {
    return this.scope.machine.cycle;
  }

  /** Guest time since power-on. */
  get seconds(): number {
    return this.cycle / this.scope.machine.sim.clock.coreHz;
  }

  /** Unsigned. The names are GDB's: `r0`, `pc`, `cpsr`, `sp_irq`, `far`. */
  register(name: string): number {
    const register = findCoreRegister(checkedString(name, "the register's name"));
    if (!register) throw new InputError(`no register is named "${name}".`);
    return register.read(this.scope.machine.core) >>> 0;
  }

  addressOf(address: Address): number {
    return this.locate(address).address;
  }

  /** Such as `main+0x10`; undefined if no symbol covers it. */
  symbolAt(address: Address): string | undefined {
    return this.scope.symbols.describe(this.addressOf(address));
  }

  /** The unsigned word that a load would get, through the MMU and the data cache; at `phys:`, what the bus holds. */
  word(address: Address): number {
    const place = this.locate(address);
    if (place.address % 4 !== 0) throw new InputError(`${hex(place.address)} is not a multiple of 4. Use bytes().`);
    return this.wordAround(place);
  }

  /** In the core's present byte order. */
  bytes(address: Address, length: number): Uint8Array {
    if (!Number.isInteger(length) || length < 0 || length > LONGEST_READ) {
      throw new InputError(`cannot read ${length} bytes: the limit is ${formatBytes(LONGEST_READ)}.`);
    }
    const { address: start, physical } = this.locate(address);
    const laneFlip = this.scope.machine.inspector.bigEndian ? 3 : 0;
    let word = 0;
    return new Uint8Array(length).map((_, index) => {
      const address = (start + index) >>> 0;
      if (index === 0 || address % 4 === 0) word = this.wordAround({ address, physical });
      return word >>> (8 * ((address & 3) ^ laneFlip));
    });
  }

  /** @internal */
  protected locate(address: Address): Place {
    return placeOf(address, this.scope);
  }

  private wordAround(place: Place): number {
    const word = wordAt(this.scope.machine, place);
    if (word === undefined) throw new InputError(`nothing can be read at ${hex(place.address)}.`);
    return word >>> 0;
  }
}
