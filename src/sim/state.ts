import { InputError } from '../text/errors.js';

/** What a snapshot holds for one field. Arrays are stored as their little-endian bytes. */
export type SavedValue = number | boolean | Uint8Array | Uint8Array[];
export type SavedComponent = Record<string, SavedValue>;
export type SavedState = Record<string, SavedComponent>;

/** One piece of machine state. `load` returns undefined for a value that the field cannot hold. */
export interface Field<T> {
  create(): T;
  reset(current: T): T;
  save(current: T): SavedValue;
  load(saved: unknown, current: T): T | undefined;
}

export type Fields = Record<string, Field<unknown>>;
export type Values<F extends Fields> = { -readonly [K in keyof F]: ReturnType<F[K]['create']> };

/** A whole number from `min` to `max`. */
export function integer(min: number, max: number, initial = 0): Field<number> {
  return {
    create: () => initial,
    reset: () => initial,
    save: (current) => current + 0, // -0 would hash unlike 0
    load: (saved) =>
      typeof saved === 'number' && Number.isInteger(saved) && saved >= min && saved <= max ? saved : undefined,
  };
}

/** 32 bits. Signed and unsigned forms of the same bits are the same state; a restore gives the unsigned form. */
export function word(initial = 0): Field<number> {
  return { ...integer(0, 0xffffffff, initial), save: (current) => current >>> 0 };
}

/** A moment or a duration in core cycles, or any other count that may pass 2^32. */
export function cycles(initial = 0): Field<number> {
  return integer(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER, initial);
}

export function flag(initial = false): Field<boolean> {
  return {
    create: () => initial,
    reset: () => initial,
    save: (current) => current,
    load: (saved) => (typeof saved === 'boolean' ? saved : undefined),
  };
}

type NumberArray = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array;

export interface ArrayRules {
  readonly initial?: number | ((index: number) => number);
  /** Checked on restore. Give it wherever an element is used as an index or a loop bound. */
  readonly valid?: (value: number, index: number) => boolean;
}

/** An array that keeps its identity through resets and restores. A Float64Array holds whole numbers only. */
export function array<A extends NumberArray>(storage: A, rules: ArrayRules = {}): Field<A> {
  const { initial = 0, valid = storage instanceof Float64Array ? Number.isSafeInteger : undefined } = rules;
  const bytes = new Uint8Array(storage.buffer, storage.byteOffset, storage.byteLength);
  const reset = (): A => {
    if (typeof initial === 'number') storage.fill(initial);
    else for (let index = 0; index < storage.length; index++) storage[index] = initial(index);
    return storage;
  };
  return {
    create: reset,
    reset,
    save: () => bytes.slice(),
    load: (saved) => {
      if (!(saved instanceof Uint8Array) || saved.length !== bytes.length) return undefined;
      bytes.set(saved);
      return !valid || storage.every((value, index) => valid(value, index)) ? storage : undefined;
    },
  };
}

/** Up to `maxCount` byte strings, such as queued frames. Treat each as immutable: snapshots share them. */
export function byteStrings(maxCount: number, maxLength: number): Field<Uint8Array[]> {
  const fits = (item: unknown): item is Uint8Array => item instanceof Uint8Array && item.length <= maxLength;
  return {
    create: () => [],
    reset: () => [],
    save: (current) => [...current],
    load: (saved) =>
      Array.isArray(saved) && saved.length <= maxCount && saved.every(fits)
        ? saved.map((item) => new Uint8Array(item))
        : undefined,
  };
}

/** State that lives elsewhere in another form, and is reached through `get` and `set`. */
export function viewOf<T>(field: Field<T>, get: () => T, set: (value: T) => void): Field<null> {
  return {
    create: () => {
      set(field.create());
      return null;
    },
    reset: () => {
      set(field.reset(get()));
      return null;
    },
    save: () => field.save(get()),
    load: (saved) => {
      const value = field.load(saved, get());
      if (value === undefined) return undefined;
      set(value);
      return null;
    },
  };
}

/** State that a warm reset leaves alone. */
export function survivingReset<T>(field: Field<T>): Field<T> {
  return { ...field, reset: (current) => current };
}

export interface StateHooks {
  /** Rebuilds what is derived from the fields, after a reset or a restore. It must change no declared state. */
  readonly rebuild?: () => void;
  /** Runs at power-on and at each reset, once every component is reset and rebuilt. It may start timers. */
  readonly afterReset?: () => void;
  /** Runs once every `afterReset` has. It must change no declared state. */
  readonly afterResetSettles?: () => void;
}

interface Component {
  readonly fields: Fields;
  readonly values: Record<string, unknown>;
  readonly hooks: StateHooks;
}

/** Every component's declared state. Reset, snapshot, validated restore and hash all come from here. */
export class StateRegistry {
  private readonly components = new Map<string, Component>();

  /** Returns the live values, for the component to read and assign. */
  declare<F extends Fields>(name: string, fields: F, hooks: StateHooks = {}): Values<F> {
    if (this.components.has(name)) throw new Error(`state ${name} is declared twice`);
    const values = Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, field.create()]));
    this.components.set(name, { fields, values, hooks });
    return values as Values<F>;
  }

  reset(): void {
    for (const { fields, values } of this.components.values()) {
      for (const [key, field] of Object.entries(fields)) values[key] = field.reset(values[key]);
    }
    this.rebuild();
    for (const { hooks } of this.components.values()) hooks.afterReset?.();
    for (const { hooks } of this.components.values()) hooks.afterResetSettles?.();
  }

  save(): SavedState {
    const saved: SavedState = {};
    for (const [name, { fields, values }] of this.components) {
      saved[name] = Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, field.save(values[key])]));
    }
    return saved;
  }

  /** Throws an InputError that names the first bad field. The machine is then unusable until a good restore. */
  restore(saved: SavedState): void {
    for (const [name, { fields, values }] of this.components) {
      for (const [key, field] of Object.entries(fields)) {
        const value = field.load(saved[name]?.[key], values[key]);
        if (value === undefined) throw new InputError(`the snapshot has no valid value for ${name}.${key}`);
        values[key] = value;
      }
    }
    this.rebuild();
  }

  private rebuild(): void {
    for (const { hooks } of this.components.values()) hooks.rebuild?.();
  }
}
