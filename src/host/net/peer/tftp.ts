// A read-only TFTP server (RFC 1350) with the options of RFCs 2348 and 2349. It has no timers: a client that misses
// a block asks again.
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { concatenate, halfwordAt } from '../../../devices/bytes.js';
import { InputError } from '../../../text/errors.js';
import { explainingFileErrors } from '../../../text/file-errors.js';

const TFTP_PORT = 69;
const FIRST_TRANSFER_PORT = 49152;
const TRANSFER_PORTS = 16384;
const MOST_TRANSFERS = 16;
const DEFAULT_BLOCK_BYTES = 512;
const SMALLEST_BLOCK_BYTES = 8;
/** The most that fits in one frame. */
const LARGEST_BLOCK_BYTES = 1468;

const enum Opcode {
  Read = 1,
  Write = 2,
  Data = 3,
  Acknowledge = 4,
  Error = 5,
  Options = 6,
}

const enum Fault {
  Other = 0,
  NotFound = 1,
  AccessViolation = 2,
  UnknownTransfer = 5,
}

interface Transfer {
  readonly file: number;
  readonly size: number;
  readonly blockBytes: number;
  /** The highest block sent. On the wire, block numbers wrap at 16 bits. */
  sent: number;
}

export interface TftpReply {
  /** The server's port. */
  readonly port: number;
  readonly packet: Uint8Array;
}

const halfword = (value: number): number[] => [value >>> 8, value];
const strings = (...texts: string[]): Uint8Array => Buffer.from(texts.map((text) => `${text}\0`).join(''));
const refusal = (fault: Fault, text: string): Uint8Array =>
  concatenate(halfword(Opcode.Error), halfword(fault), strings(text));

/** The real path of a folder to serve. */
export function tftpFolder(path: string): string {
  const folder = explainingFileErrors('read', path, () => realpathSync(path));
  if (!statSync(folder).isDirectory()) throw new InputError(`--tftp needs a folder, but ${path} is a file.`);
  return folder;
}

export class TftpServer {
  /** By the server's port, oldest first. */
  private readonly transfers = new Map<number, Transfer>();
  private started = 0;

  /** `folder` is from `tftpFolder`. Without one, every request is refused. */
  constructor(private readonly folder: string | undefined) {}

  answer(port: number, packet: Uint8Array): TftpReply | undefined {
    const opcode = halfwordAt(packet, 0);
    if (port === TFTP_PORT) {
      if (opcode === Opcode.Write) return { port, packet: refusal(Fault.AccessViolation, 'this server is read-only') };
      return opcode === Opcode.Read ? this.start(Buffer.from(packet.subarray(2)).toString().split('\0')) : undefined;
    }
    if (opcode === Opcode.Error) this.end(port);
    if (opcode !== Opcode.Acknowledge || port < FIRST_TRANSFER_PORT) return undefined;
    const transfer = this.transfers.get(port);
    if (!transfer) return { port, packet: refusal(Fault.UnknownTransfer, 'no such transfer') };
    const behind = (transfer.sent - halfwordAt(packet, 2)) & 0xffff;
    return behind <= Math.min(1, transfer.sent)
      ? this.sendBlock(port, transfer, transfer.sent - behind + 1)
      : undefined;
  }

  close(): void {
    for (const port of [...this.transfers.keys()]) this.end(port);
  }

  private start([name, mode = '', ...words]: string[]): TftpReply | undefined {
    const port = FIRST_TRANSFER_PORT + (this.started++ % TRANSFER_PORTS);
    const refuse = (fault: Fault, text: string): TftpReply => ({ port, packet: refusal(fault, text) });
    if (this.folder === undefined) return refuse(Fault.NotFound, 'no folder is served; use --tftp DIR');
    if (mode.toLowerCase() !== 'octet') return refuse(Fault.Other, 'only binary (octet) mode is served');
    const file = openWithin(this.folder, name);
    if (file === undefined) return refuse(Fault.NotFound, 'file not found');
    const asked = (option: string): string | undefined =>
      words.find((_word, index) => index % 2 === 1 && words[index - 1].toLowerCase() === option);
    const blockBytes = Math.min(Number.parseInt(asked('blksize') ?? '', 10), LARGEST_BLOCK_BYTES);
    const setsBlockBytes = blockBytes >= SMALLEST_BLOCK_BYTES;
    const { size } = fstatSync(file);
    const transfer = { file, size, blockBytes: setsBlockBytes ? blockBytes : DEFAULT_BLOCK_BYTES, sent: 0 };
    this.end(port);
    this.transfers.set(port, transfer);
    if (this.transfers.size > MOST_TRANSFERS) this.end([...this.transfers.keys()][0]);
    const agreed = [
      ...(setsBlockBytes ? ['blksize', String(blockBytes)] : []),
      ...(asked('tsize') === undefined ? [] : ['tsize', String(size)]),
    ];
    if (agreed.length === 0) return this.sendBlock(port, transfer, 1);
    return { port, packet: concatenate(halfword(Opcode.Options), strings(...agreed)) };
  }

  private sendBlock(port: number, transfer: Transfer, block: number): TftpReply | undefined {
    const position = (block - 1) * transfer.blockBytes;
    if (position > transfer.size) {
      this.end(port);
      return undefined;
    }
    transfer.sent = block;
    const data = new Uint8Array(transfer.blockBytes);
    try {
      const count = readSync(transfer.file, data, 0, data.length, position);
      return { port, packet: concatenate(halfword(Opcode.Data), halfword(block), data.subarray(0, count)) };
    } catch {
      this.end(port);
      return { port, packet: refusal(Fault.Other, 'the file cannot be read') };
    }
  }

  private end(port: number): void {
    const transfer = this.transfers.get(port);
    if (transfer) closeSync(transfer.file);
    this.transfers.delete(port);
  }
}

/** Opens a plain file whose real path is inside the folder. A guest is told nothing about any other path. */
function openWithin(folder: string, name: string): number | undefined {
  const isInside = (path: string): boolean => {
    const route = relative(folder, path);
    return route.split(sep)[0] !== '..' && !isAbsolute(route);
  };
  try {
    const asked = join(folder, name.replaceAll('\\', '/'));
    const path = isInside(asked) ? realpathSync(asked) : undefined;
    if (path === undefined || !isInside(path) || !statSync(path).isFile()) return undefined;
    return openSync(path, constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch {
    return undefined;
  }
}
