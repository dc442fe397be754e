import type { Machine } from '../../boards/machine.js';
import { findCoreRegister } from '../../core/named-registers.js';
import type { SymbolTable } from '../../images/symbols.js';
import { InputError } from '../../text/errors.js';
import { quote } from '../../text/wording.js';
import { wordAt } from './views/memory.js';

/** What names are looked up in. */
export interface Scope {
  readonly machine: Machine;
  readonly symbols: SymbolTable;
}

export interface Address {
  readonly address: number;
  readonly physical: boolean;
}

/** Undefined where it reads memory that is not there. */
type Value = (machine: Machine) => number | undefined;

/** Room for any symbol. Each `*` is a level of recursion. */
const LONGEST_EXPRESSION = 1000;
const PHYSICAL = /^phys:/i;
const COMPARISONS: Readonly<Record<string, (left: number, right: number) => boolean>> = {
  '==': (left, right) => left === right,
  '!=': (left, right) => left !== right,
  '<=': (left, right) => left <= right,
  '>=': (left, right) => left >= right,
  '<': (left, right) => left < right,
  '>': (left, right) => left > right,
  '&': (left, right) => (left & right) !== 0,
};

/** Every register of every device as `device.REGISTER`, with its physical address. */
export function deviceRegisterAddresses({ fabric }: Machine): Map<string, number> {
  return new Map(
    fabric.map.mappings.flatMap(({ base, target }) =>
      (target.listRegisters?.() ?? []).map(({ name, offset }) => [`${target.name}.${name}`, base + offset] as const),
    ),
  );
}

/** A number, a symbol or a register with an offset; `*` before it reads a word there, `phys:` makes it physical. */
export function parseAddress(text: string, scope: Scope): Address {
  const address = compile(text, scope)(scope.machine);
  if (address === undefined) throw new InputError(`${text} reads memory that is not there at this position.`);
  return { address, physical: isPhysical(text, scope) };
}

export function parseVirtualAddress(text: string, scope: Scope): number {
  const { address, physical } = parseAddress(text, scope);
  if (physical) throw new InputError(`${text} is a physical address, and this command needs a virtual one.`);
  return address;
}

export function parseCount(text: string, what: string, most: number, least = 1): number {
  const count = /^(0x[\da-f]+|\d+)$/i.test(text) ? Number(text) : Number.NaN;
  if (count >= least && count <= most) return count;
  throw new InputError(`"${text}" is not ${what}. Give a whole number from ${least} to ${most}.`);
}

/** Two unsigned values and a comparison, such as `r0 == 5` or `*flags & 0x80`. */
export function parseCondition(text: string, scope: Scope): (machine: Machine) => boolean {
  const [, leftText, operator, rightText] = /^([^=!<>&]+)(==|!=|<=|>=|<|>|&)([^=!<>&]+)$/.exec(text) ?? [];
  if (!operator) throw new InputError(`"${text}" is not a condition. Write it like r0 == 5 or *count > 0x10.`);
  const [left, right] = [compile(leftText.trim(), scope), compile(rightText.trim(), scope)];
  return (machine) => {
    const [first, second] = [left(machine), right(machine)];
    return first !== undefined && second !== undefined && COMPARISONS[operator](first, second);
  };
}

function deviceRegister(text: string, { machine, symbols }: Scope): number | undefined {
  if (!text.includes('.') || symbols.find(text)) return undefined;
  const wanted = text.toLowerCase();
  return [...deviceRegisterAddresses(machine)].find(([name]) => name.toLowerCase() === wanted)?.[1];
}

function isPhysical(text: string, scope: Scope): boolean {
  return PHYSICAL.test(text) || deviceRegister(text, scope) !== undefined;
}

function compile(whole: string, scope: Scope): Value {
  if (whole.length > LONGEST_EXPRESSION) throw new InputError(`${quote(whole)} is too long to be an address.`);
  const text = whole.replace(PHYSICAL, '');
  if (text.startsWith('*')) return compileRead(text.slice(1), scope);
  if (/^-\d{1,10}$/.test(text) && Number(text) >= -(2 ** 31)) return () => Number(text) >>> 0;
  const [, dollar, name = '', sign, distance = '0'] = /^(\$?)(\w+)(?:([+-])(0x[\da-f]+|\d+))?$/i.exec(text) ?? [];
  const register = dollar || !scope.symbols.find(name) ? findCoreRegister(name) : undefined;
  if (register) {
    const offset = sign === '-' ? -Number(distance) : Number(distance);
    return ({ core }) => (register.read(core) + offset) >>> 0;
  }
  if (dollar) throw new InputError(`no register is named "${name}".`);
  const address = deviceRegister(text, scope) ?? scope.symbols.resolve(text);
  return () => address;
}

function compileRead(pointerText: string, scope: Scope): Value {
  const pointer = compile(pointerText, scope);
  const physical = isPhysical(pointerText, scope);
  return (machine) => {
    const address = pointer(machine);
    return address === undefined ? undefined : wordAt(machine, { address, physical });
  };
}
