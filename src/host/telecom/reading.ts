// Running the guest until it has sent something to a far end.
import { type Controls, ExpectationError } from '../session/controls.js';
import type { Mailbox } from '../session/telecom-inbox.js';

const QUOTED_BYTES = 48;

function quoteBytes(bytes: ArrayLike<number>): string {
  const digits = Buffer.from(Array.from(bytes).slice(0, QUOTED_BYTES)).toString('hex');
  return bytes.length > QUOTED_BYTES ? `${digits}… (${bytes.length} bytes)` : digits;
}

/** One of the inbox's lists, and how long to wait for it. */
export interface Source {
  readonly controls: Controls;
  readonly list: string;
  readonly seconds: number | undefined;
}

async function read<T>(
  { controls, list, seconds }: Source,
  mailbox: Mailbox<T>,
  isEnough: (item: T) => boolean,
  failure: () => { wanted: string; last: ArrayLike<number> | undefined },
): Promise<void> {
  mailbox.read(list, isEnough);
  if (await controls.until(() => !mailbox.isReading, seconds)) return;
  mailbox.stopReading();
  const { wanted, last } = failure();
  const instead = last?.length ? `The last that came was ${quoteBytes(last)}.` : 'Nothing new came.';
  throw new ExpectationError(`${list} did not carry ${wanted} ${controls.deadline(seconds)}. ${instead}`);
}

/** The next packet or, passing over others, the next that matches. */
export async function nextPacket(
  source: Source,
  what: string,
  matches: (packet: Uint8Array) => boolean = () => true,
): Promise<Uint8Array> {
  let last: Uint8Array = new Uint8Array();
  const isEnough = (packet: Uint8Array): boolean => {
    last = packet;
    return matches(packet);
  };
  await read(source, source.controls.telecom.packets, isEnough, () => ({ wanted: what, last }));
  return last.slice();
}

export async function expectPacket(source: Source, wanted: Uint8Array): Promise<void> {
  await nextPacket(source, quoteBytes(wanted), (packet) => Buffer.compare(packet, wanted) === 0);
}

export async function nextBytes(source: Source, count: number): Promise<Uint8Array> {
  const last: number[] = [];
  const isEnough = (byte: number): boolean => last.push(byte) === count;
  await read(source, source.controls.telecom.streams, isEnough, () => ({ wanted: `${count} bytes`, last }));
  return Uint8Array.from(last);
}

export function expectBytes(source: Source, wanted: Uint8Array): Promise<void> {
  const last: number[] = [];
  const isEnough = (byte: number): boolean => {
    if (last.push(byte) > wanted.length) last.shift();
    return last.length === wanted.length && last.every((value, index) => value === wanted[index]);
  };
  return read(source, source.controls.telecom.streams, isEnough, () => ({ wanted: quoteBytes(wanted), last }));
}
