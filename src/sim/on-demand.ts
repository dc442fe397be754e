import { InputError } from '../text/errors.js';
import { type Field, type SavedState, type SavedValue, StateRegistry } from './state.js';

/** A part that most guests never use. Until one does, it takes no memory, and one flag in a snapshot. */
export class OnDemand<T> {
  private built: { part: T; registry: StateRegistry } | undefined;

  constructor(private readonly build: (registry: StateRegistry) => T) {}

  get ifBuilt(): T | undefined {
    return this.built?.part;
  }

  /** Building it changes the machine's state, so only the machine may call this. */
  use(): T {
    return this.ensureBuilt().part;
  }

  /** For an input, which must change nothing if it is refused. */
  change(apply: (part: T) => void): void {
    const { built } = this;
    try {
      apply(this.use());
    } catch (error) {
      this.built = built;
      throw error;
    }
  }

  discard(): void {
    this.built = undefined;
  }

  /** Its fields in the order of their declaration, as byte strings. A list has its length before it. */
  save(): SavedValue {
    if (!this.built) return false;
    const values = Object.values(this.built.registry.save()).flatMap((component) => Object.values(component));
    return values.flatMap((value) => {
      if (Array.isArray(value)) return [numberBytes(value.length), ...value];
      return [value instanceof Uint8Array ? value : numberBytes(Number(value))];
    });
  }

  /** Returns false for what `save` could not have given. */
  load(saved: unknown): boolean {
    this.discard();
    if (!Array.isArray(saved)) return saved === false;
    const { registry } = this.ensureBuilt();
    const rest: unknown[] = [...saved];
    const values: SavedState = registry.save();
    for (const component of Object.values(values)) {
      for (const [key, like] of Object.entries(component)) component[key] = takeValue(rest, like) as SavedValue;
    }
    try {
      registry.restore(values);
      return rest.length === 0;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  }

  private ensureBuilt(): { part: T; registry: StateRegistry } {
    if (!this.built) {
      const registry = new StateRegistry();
      this.built = { part: this.build(registry), registry };
      registry.reset();
    }
    return this.built;
  }
}

function numberBytes(value: number): Uint8Array {
  return new Uint8Array(Float64Array.of(value).buffer);
}

/** The registry checks what this returns. */
function takeValue(rest: unknown[], like: SavedValue): unknown {
  const first = rest.shift();
  if (like instanceof Uint8Array) return first;
  if (!(first instanceof Uint8Array) || first.length !== Float64Array.BYTES_PER_ELEMENT) return undefined;
  const [number] = new Float64Array(Uint8Array.from(first).buffer);
  if (Array.isArray(like)) return rest.splice(0, number);
  return typeof like === 'boolean' ? number !== 0 : number;
}

/** `build` declares the part's state in the registry that it is given. It must declare no timer, probe or pin. */
export function onDemand<T>(build: (registry: StateRegistry) => T): Field<OnDemand<T>> {
  return {
    create: () => new OnDemand(build),
    reset: (current) => {
      current.discard();
      return current;
    },
    save: (current) => current.save(),
    load: (saved, current) => (current.load(saved) ? current : undefined),
  };
}
