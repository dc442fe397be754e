import { existsSync } from 'node:fs';
import type { Machine } from '../../boards/machine.js';
import { concerning, InputError } from '../../text/errors.js';
import { didYouMean } from '../../text/nearest.js';
import { parseDuration } from '../../text/units.js';
import type { Attachment } from '../session/attachment.js';
import { type PortFlag, parsePortFlag } from '../session/port-flag.js';
import { PcapBackEnd } from './pcap.js';
import { PeerBackEnd } from './peer/peer-back-end.js';
import { tftpFolder } from './peer/tftp.js';
import { StreamBackEnd } from './stream.js';

const KINDS = ['peer', 'pcap', 'stream'];

/** Each field is the flag of `record` with that name. */
export interface NetworkOptions {
  /** Each is `PORT=BACKEND`. */
  readonly net?: readonly string[];
  /** The folder that `peer` serves. */
  readonly tftp?: string;
}

export function networkBackEnds({ net = [], tftp }: NetworkOptions, machine: Machine): Attachment[] {
  const folder = tftp === undefined ? undefined : tftpFolder(tftp);
  const chosen = new Map<string, Attachment>();
  for (const value of net) {
    concerning(`--net ${value}`, () => {
      const flag = parsePortFlag(value, 'eth0=peer');
      const port = portNamed(flag.name, machine);
      if (chosen.has(port)) throw new InputError(`${port} has a back end already.`);
      chosen.set(port, backEndFor(port, flag, folder));
    });
  }
  const backEnds = [...chosen.values()];
  if (folder !== undefined && !backEnds.some((backEnd) => backEnd instanceof PeerBackEnd)) {
    throw new InputError('--tftp is served by the built-in peer. Add --net eth0=peer.');
  }
  return backEnds;
}

function portNamed(name: string, machine: Machine): string {
  const ports = machine.sim.pins.inputPorts.filter(({ kind }) => kind === 'frame').map(({ port }) => port);
  const port = name.toLowerCase();
  if (ports.includes(port)) return port;
  const hint = port.startsWith('pci') ? ' Add a card with --pci rtl8139.' : '';
  throw new InputError(`this board has no network port named "${name}"; it has ${ports.join(', ') || 'none'}.${hint}`);
}

function backEndFor(port: string, { kind, detail }: PortFlag, folder: string | undefined): Attachment {
  if (kind === 'peer' && detail === '') return new PeerBackEnd(port, folder);
  if (kind === 'stream' && detail !== '') return new StreamBackEnd(port, detail);
  if (kind === 'pcap' && detail !== '') {
    const [, path, delay] = (existsSync(detail) ? undefined : /^(.+)@([\d.]+\p{L}*)$/su.exec(detail)) ?? [];
    return path ? new PcapBackEnd(port, path, parseDuration(delay)) : new PcapBackEnd(port, detail);
  }
  const hint = KINDS.includes(kind) ? '' : didYouMean(kind, KINDS);
  throw new InputError(`the back end must be peer, pcap:FILE or stream:SOCKET.${hint}`);
}
