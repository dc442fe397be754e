import type { Core } from '../core/core.js';
import { writeAsCore } from '../core/debug-writes.js';
import { findCoreRegister } from '../core/named-registers.js';
import type { Signal } from '../sim/pins.js';
import { InputError } from '../text/errors.js';

/** The most bytes of memory in one input. */
const LONGEST_DEBUG_WRITE = 1 << 14;
const WORD_BYTES = 4;

/** An input that writes a register: its value as a big-endian word, then its name. */
export function registerWrite(name: string, value: number): Signal {
  const nameBytes = Uint8Array.from(name, (letter) => letter.charCodeAt(0));
  return { kind: 'debug', port: 'register', data: joinWord(value, nameBytes) };
}

/** An input that writes memory: the virtual address as a big-endian word, then the bytes. */
export function memoryWrite(virtual: number, bytes: Uint8Array): Signal {
  return { kind: 'debug', port: 'memory', data: joinWord(virtual, bytes) };
}

/** A debugger's writes enter as inputs, so that they are logged and replayed like any other. */
export function declareDebugInputs(core: Core): void {
  const { pins } = core.sim;
  pins.declareInput('debug', 'memory', { apply: (data) => writeAsCore(core, ...splitWord(data)) });
  pins.declareInput('debug', 'register', {
    apply: (data) => {
      const [value, nameBytes] = splitWord(data);
      const name = String.fromCharCode(...nameBytes);
      const register = findCoreRegister(name);
      if (!register?.write) throw new InputError(`${JSON.stringify(name.slice(0, 20))} is not a writable register`);
      register.write(core, value | 0);
    },
  });
}

function joinWord(word: number, rest: Uint8Array): Uint8Array {
  const data = new Uint8Array(WORD_BYTES + rest.length);
  new DataView(data.buffer).setUint32(0, word);
  data.set(rest, WORD_BYTES);
  return data;
}

function splitWord(data: Uint8Array): [word: number, rest: Uint8Array] {
  if (data.length <= WORD_BYTES || data.length > WORD_BYTES + LONGEST_DEBUG_WRITE) {
    throw new InputError(`a debugger's write is a word and 1 to ${LONGEST_DEBUG_WRITE} more bytes`);
  }
  return [new DataView(data.buffer, data.byteOffset).getUint32(0), data.subarray(WORD_BYTES)];
}
