import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { InputError } from '../text/errors.js';

export interface ListenOptions {
  /** 0 picks a free port. */
  readonly port: number;
  /** Default: 127.0.0.1, which only this computer can reach. */
  readonly host?: string;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is already in use. Choose another, or 0 for any free one.',
  EACCES: 'permission denied. Choose a port above 1023.',
  EADDRNOTAVAIL: 'this computer has no such address.',
};

/** Starts a TCP or HTTP server, and returns where it listens. */
export async function listen(server: Server, { port, host = '127.0.0.1' }: ListenOptions): Promise<Endpoint> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot listen on ${host}:${port}: ${CAUSES[code] ?? message}`);
  }
  return { host, port: (server.address() as AddressInfo).port };
}

/** For work that would otherwise find out only at its end. */
export async function checkCanListen(options: ListenOptions): Promise<void> {
  const server = createServer();
  await listen(server, options);
  await once(server.close(), 'close');
}
