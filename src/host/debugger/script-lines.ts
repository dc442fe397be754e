import { decodeText } from '../../images/text.js';
import { InputError } from '../../text/errors.js';
import { formatBytes } from '../../text/units.js';

const LONGEST_SCRIPT = 1 << 20;
const NEWLINE = 0x0a;

function linesOf(name: string, bytes: Uint8Array): string[] {
  return decodeText({ name, bytes }).replace(/\n$/, '').split('\n');
}

/** Lines as they come, so that a program can wait for each answer. UTF-16, which has zero bytes, is read whole. */
export async function* pipedLines(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const name = 'standard input';
  let pending = Buffer.alloc(0);
  for await (const chunk of input) {
    pending = Buffer.concat([pending, chunk]);
    const end = pending.includes(0) ? 0 : pending.lastIndexOf(NEWLINE) + 1;
    if (end > 0) yield* linesOf(name, pending.subarray(0, end));
    pending = pending.subarray(end);
    if (pending.length > LONGEST_SCRIPT) {
      throw new InputError(`${name} is not a list of commands: it has no line end in ${formatBytes(LONGEST_SCRIPT)}.`);
    }
  }
  if (pending.length > 0) yield* linesOf(name, pending);
}
