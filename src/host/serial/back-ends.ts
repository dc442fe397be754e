import { UART_NAMES, type UartName } from '../../devices/uart/uart.js';
import { concerning, InputError } from '../../text/errors.js';
import { didYouMean } from '../../text/nearest.js';
import type { Attachment } from '../session/attachment.js';
import { type PortFlag, parsePortFlag } from '../session/port-flag.js';
import { FileBackEnd } from './file.js';
import { StdioBackEnd, type StdioOptions } from './stdio.js';
import { TcpBackEnd } from './tcp.js';

const PORTS = [...UART_NAMES, 'console'];
const KINDS = ['stdio', 'file', 'tcp', 'none'];
const LAST_TCP_PORT = 65535;

export interface StdioUse extends StdioOptions {
  /** Whether the console gets stdio, if neither of the two has been given to another. */
  readonly byDefault: boolean;
}

/** The back ends for some `--serial PORT=BACKEND` values. */
export function serialBackEnds(values: readonly string[], console: UartName, stdio: StdioUse): Attachment[] {
  const chosen = new Map<string, Attachment | undefined>();
  const usesStdio = (): boolean => [...chosen.values()].some((backEnd) => backEnd instanceof StdioBackEnd);
  for (const value of values) {
    concerning(`--serial ${value}`, () => {
      const flag = parsePortFlag(value, 'uart1=file:log.txt');
      const port = uartNamed(flag.name, console);
      if (chosen.has(port)) throw new InputError(`${port} has a back end already.`);
      const attachment = backEndFor(port, flag, stdio);
      if (attachment instanceof StdioBackEnd && usesStdio()) throw new InputError('only one UART can use stdio.');
      chosen.set(port, attachment);
    });
  }
  if (stdio.byDefault && !chosen.has(console) && !usesStdio()) chosen.set(console, new StdioBackEnd(console, stdio));
  return [...chosen.values()].filter((attachment) => attachment !== undefined);
}

function uartNamed(name: string, console: UartName): string {
  const port = name.toLowerCase();
  if (PORTS.includes(port)) return port === 'console' ? console : port;
  throw new InputError(`there is no UART named "${name}". Use uart0, uart1 or console.`);
}

function backEndFor(port: string, { kind, detail }: PortFlag, stdio: StdioOptions): Attachment | undefined {
  if (kind === 'stdio' && detail === '') return new StdioBackEnd(port, stdio);
  if (kind === 'none' && detail === '') return undefined;
  if (kind === 'file' && detail !== '') return new FileBackEnd(port, detail);
  if (kind === 'tcp' && /^\d+$/.test(detail) && Number(detail) <= LAST_TCP_PORT) {
    return new TcpBackEnd(port, Number(detail));
  }
  const hint = KINDS.includes(kind) ? '' : didYouMean(kind, KINDS);
  throw new InputError(`the back end must be stdio, file:PATH, tcp:PORT (0 to ${LAST_TCP_PORT}) or none.${hint}`);
}
