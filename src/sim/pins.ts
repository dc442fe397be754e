import { InputError } from '../text/errors.js';
import type { Probes } from './probes.js';

/** Something that crosses the edge of the board: `serial` bytes on `uart0`, a `frame` on `eth1`, a `gpio` level. */
export interface Signal {
  readonly kind: string;
  readonly port: string;
  readonly data: Uint8Array;
}

export interface InputPort {
  /** Takes the input at `clock.now`. The data may come from a stranger: refuse bad data with an InputError. */
  apply(data: Uint8Array): void;
  /** Bytes that the port can take now without losing any. Absent if it takes or drops anything, as a wire does. */
  room?(): number;
}

export type OutputListener = (signal: Signal) => void;

/** The only way in and out of the machine. */
export class Pins {
  private readonly inputs = new Map<string, InputPort>();
  private listeners: readonly OutputListener[] = [];

  constructor(private readonly probes: Probes) {}

  /** Each input that the port is given is an event of kind `input.KIND` too. */
  declareInput(kind: string, port: string, input: InputPort): void {
    const track = `${kind} ${port}`;
    const channel = this.probes.declare({ kind: `input.${kind}`, source: port, group: 'Inputs', track });
    this.inputs.set(track, {
      room: input.room?.bind(input),
      apply: (data) => {
        input.apply(data);
        this.probes.emitBytes(channel, data);
      },
    });
  }

  get inputPorts(): { kind: string; port: string }[] {
    return [...this.inputs.keys()].map((key) => {
      const [kind, port] = key.split(' ');
      return { kind, port };
    });
  }

  input(kind: string, port: string): InputPort {
    const input = this.inputs.get(`${kind} ${port}`);
    if (!input) throw new InputError(`this board has no ${kind} input named ${port}`);
    return input;
  }

  /** Listeners may keep `data`, so the device must not reuse it. */
  output(kind: string, port: string, data: Uint8Array): void {
    for (const listener of this.listeners) listener({ kind, port, data });
  }

  /** A listener runs inside the machine: it may look, and ask for a stop, but not give input. Returns its undo. */
  listen(listener: OutputListener): () => void {
    this.listeners = [...this.listeners, listener];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }
}

/** A wire inside the machine, such as a device's interrupt output. The receiver keeps the level as its state. */
export type Line = (level: boolean) => void;
