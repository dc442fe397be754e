import type { Machine } from '../../../boards/machine.js';
import type { Mapping } from '../../../bus/memory-map.js';
import type { NamedRegister } from '../../../bus/target.js';
import { hex } from '../../../sim/bits.js';
import { fieldValue } from '../../../sim/registers.js';
import { InputError } from '../../../text/errors.js';
import { didYouMean } from '../../../text/nearest.js';
import { formatBytes } from '../../../text/units.js';
import { columns } from './text.js';

export function deviceNames({ fabric }: Machine): string[] {
  return fabric.map.mappings.map(({ target }) => target.name);
}

function findDevice({ fabric }: Machine, name: string): Mapping | undefined {
  return fabric.map.mappings.find(({ target }) => target.name.toLowerCase() === name.toLowerCase());
}

export function registerNames(machine: Machine, device: string): string[] {
  return (findDevice(machine, device)?.target.listRegisters?.() ?? []).map(({ name }) => name);
}

export function deviceListView({ fabric }: Machine): string[] {
  const rows = fabric.map.mappings
    .toSorted((first, second) => first.base - second.base)
    .map(({ target, base, size }) => {
      const count = target.listRegisters?.().length;
      return [target.name, hex(base), formatBytes(size), count ? `${count} registers` : ''];
    });
  return columns([['sdram', hex(0), formatBytes(fabric.sdram.addressMask + 1), ''], ...rows]);
}

const fieldText = (value: number): string => (value < 10 ? String(value) : hex(value, 1));

function registerValue({ target }: Mapping, { name, offset }: NamedRegister): number {
  return target.peekRegister?.(name) ?? target.peek(offset, 4);
}

function briefRow(mapping: Mapping, register: NamedRegister): string[] {
  const value = registerValue(mapping, register);
  const fields = Object.entries(register.spec.fields ?? {}).flatMap(([name, field]) => {
    const content = fieldValue(field, value);
    if (content === 0) return [];
    return field.high === field.low ? name : `${name}=${fieldText(content)}`;
  });
  return [register.name, hex(mapping.base + register.offset), hex(value), fields.join(' ')];
}

function fieldRows(mapping: Mapping, register: NamedRegister): string[][] {
  return Object.entries(register.spec.fields ?? {}).map(([name, field]) => [
    `  ${name}`,
    field.high === field.low ? `bit ${field.low}` : `bits ${field.high}:${field.low}`,
    fieldText(fieldValue(field, registerValue(mapping, register))),
    field.access,
  ]);
}

/** A device's registers with the fields that are not zero; or one register with all of its fields. */
export function deviceView(machine: Machine, device: string, register?: string): string[] {
  const mapping = findDevice(machine, device);
  if (!mapping) {
    const hint = didYouMean(device, deviceNames(machine)) || ' "device" lists them.';
    throw new InputError(`this board has no device named "${device}".${hint}`);
  }
  const registers = mapping.target.listRegisters?.() ?? [];
  if (registers.length === 0)
    return [`${device} has no named registers. Read it with: memory phys:${hex(mapping.base)}`];
  if (register === undefined) return columns(registers.map((each) => briefRow(mapping, each)));
  const wanted = registers.find(({ name }) => name.toLowerCase() === register.toLowerCase());
  if (!wanted) {
    const names = registerNames(machine, device);
    throw new InputError(`${device} has no register named "${register}".${didYouMean(register, names)}`);
  }
  return columns([briefRow(mapping, wanted).slice(0, -1), ...fieldRows(mapping, wanted)]);
}
