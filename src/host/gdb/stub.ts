import { memoryWrite, registerWrite } from '../../boards/debug-inputs.js';
import { CORE_REGISTERS, type CoreRegister } from '../../core/named-registers.js';
import type { Direction, Stop } from '../../replay/timeline/moves.js';
import type { Hit, StopPoint, WatchedAccess } from '../../replay/timeline/stop-points.js';
import { InputError } from '../../text/errors.js';
import { CommandTable } from '../debugger/command-table.js';
import { MONITOR_COMMANDS } from '../debugger/commands.js';
import { isForUser } from '../debugger/debuggee.js';
import { describeHit } from '../debugger/views/stops.js';
import { printable } from '../debugger/views/text.js';
import { continueForGdb, stepForGdb } from './motion.js';
import { escapeBinary, PACKET_SIZE, unescapeBinary } from './packets.js';
import type { GdbTarget } from './target.js';
import { TARGET_DESCRIPTION } from './target-description.js';

/** What the stub needs of its connection while it answers one packet. */
export interface Exchange {
  /** Aborted by Ctrl-C, or when GDB has gone. */
  readonly signal: AbortSignal;
  /** Sends a packet ahead of the reply. */
  send(body: string): void;
}

type Answer = (fields: string[], exchange: Exchange) => string | Promise<string>;
/** The form is a pattern for all that follows the name. */
type Packet = readonly [name: string, form: string, answer: Answer];

const WORD = '([\\da-fA-F]{1,8})';
const BYTES = '((?:[\\da-fA-F]{2})*)';
const GENERAL_REGISTERS = CORE_REGISTERS.filter(({ group }) => group === 'general');
/** Acknowledgements stay on: only with them does GDB skip the output of a `monitor` command that it has given up on. */
const FEATURES = [
  `PacketSize=${PACKET_SIZE.toString(16)}`,
  ...['qXfer:features:read', 'swbreak', 'hwbreak', 'vContSupported'].map((name) => `${name}+`),
];
const WATCH_TYPES: Readonly<Record<string, WatchedAccess>> = { 2: 'write', 3: 'read', 4: 'access' };
const WATCH_REPLIES: Readonly<Record<WatchedAccess, string>> = { write: 'watch', read: 'rwatch', access: 'awatch' };
const MOST_STOP_POINTS = 10_000;
const TRAPPED = 'T05';
export const INTERRUPTED = 'T02';
const THREAD = 'thread:1;';
/** GDB's number for EFAULT. */
const NO_MEMORY = 'E0e';
/** In bytes, well within a packet once they are hexadecimal. */
const OUTPUT_CHUNK = 1024;
/** Begins a `monitor` command from commands.gdb, which needs no reminder to flush. */
const FLUSHING = '--flushing ';
const STALE_REGISTERS = 'GDB shows this position after "maint flush register-cache" and "maint flush dcache".';

const numberOf = (digits: string): number => Number.parseInt(digits, 16);

/** Answers the packets of GDB's remote protocol, for one connection. */
export class Stub {
  /** By the fields of the packet that set each. */
  private readonly points = new Map<string, StopPoint>();
  /** Set while the last thing that GDB did was to write the PC. */
  private writtenPc: number | undefined;
  private readonly monitor = new CommandTable(MONITOR_COMMANDS);
  /** The first name that a packet begins with counts. An empty reply tells GDB that a packet is not supported. */
  private readonly packets: readonly Packet[] = [
    ['qSupported', '.*', () => this.features()],
    ['qXfer:features:read:', `target\\.xml:${WORD},${WORD}`, (fields) => describeTarget(fields)],
    ['qRcmd,', BYTES, ([line], exchange) => this.runMonitor(line, exchange)],
    ['qAttached', '.*', () => '1'],
    ['qfThreadInfo', '', () => 'm1'],
    ['qsThreadInfo', '', () => 'l'],
    ['qCRC', '.*', () => ''],
    ['qC', '', () => 'QC1'],
    ['H', '.*', () => 'OK'],
    ['T', '.*', () => 'OK'],
    ['?', '', () => TRAPPED + THREAD],
    ['g', '', () => GENERAL_REGISTERS.map((register) => this.readRegister(register)).join('')],
    ['G', `([\\da-fA-F]{${8 * GENERAL_REGISTERS.length}})`, ([values]) => this.writeRegisters(values)],
    ['p', WORD, ([number]) => this.readRegister(registerAt(number))],
    ['P', `${WORD}=([\\da-fA-F]{8})`, ([number, value]) => this.writeRegister(registerAt(number), value)],
    ['m', `${WORD},${WORD}`, ([address, length]) => this.readMemory(numberOf(address), numberOf(length))],
    ['M', `${WORD},${WORD}:${BYTES}`, ([at, length, data]) => this.writeMemory(at, length, Buffer.from(data, 'hex'))],
    [
      'X',
      `${WORD},${WORD}:(.*)`,
      ([at, length, data]) => this.writeMemory(at, length, Buffer.from(unescapeBinary(data), 'latin1')),
    ],
    ['Z', `([0-4]),${WORD},${WORD}`, (fields) => this.addPoint(fields)],
    ['z', `([0-4]),${WORD},${WORD}`, (fields) => this.removePoint(fields)],
    ['vCont?', '', () => 'vCont;c;C;s;S'],
    ['vCont;', '([cCsS])[\\da-fA-F:;pcCsS.-]*', ([action], exchange) => this.move(action, 'forward', exchange)],
    ['b', '([cs])', ([action], exchange) => this.move(action, 'backward', exchange)],
    ['c', '', (_, exchange) => this.move('c', 'forward', exchange)],
    ['C', WORD, (_, exchange) => this.move('c', 'forward', exchange)],
    ['s', '', (_, exchange) => this.move('s', 'forward', exchange)],
    ['S', WORD, (_, exchange) => this.move('s', 'forward', exchange)],
  ];

  constructor(
    private readonly target: GdbTarget,
    /** The byte order that GDB believes in. It does not follow a guest that switches. */
    private readonly bigEndian: boolean,
  ) {}

  /** Throws an InputError for a packet that is malformed or must be refused. */
  async answer(body: string, exchange: Exchange): Promise<string> {
    const packet = this.packets.find(([name]) => body.startsWith(name));
    if (!packet) return '';
    const [name, form, answer] = packet;
    const match = new RegExp(`^${form}$`, 's').exec(body.slice(name.length));
    if (!match) throw new InputError(`malformed packet "${printable(body.slice(0, 40))}"`);
    return answer(match.slice(1), exchange);
  }

  private features(): string {
    return [...FEATURES, ...(this.target.debuggee.timeline ? ['ReverseStep+', 'ReverseContinue+'] : [])].join(';');
  }

  private readRegister({ read }: CoreRegister): string {
    const bytes = Buffer.alloc(4);
    bytes.writeInt32BE(read(this.target.machine.core) | 0);
    return (this.bigEndian ? bytes : bytes.reverse()).toString('hex');
  }

  private writeRegister({ name }: CoreRegister, digits: string): string {
    const bytes = Buffer.from(digits, 'hex');
    const value = this.bigEndian ? bytes.readUInt32BE() : bytes.readUInt32LE();
    const { writtenPc, target } = this;
    target.write(registerWrite(name, value));
    // To enter Thumb code GDB writes the PC first, while the core still rounds it to a word.
    if (name === 'cpsr' && writtenPc !== undefined) target.write(registerWrite('pc', writtenPc));
    this.writtenPc = name === 'pc' ? value : undefined;
    return 'OK';
  }

  /** The CPSR is the last, so the others go to the mode that they were read in. */
  private writeRegisters(digits: string): string {
    for (const [index, register] of GENERAL_REGISTERS.entries()) {
      const value = digits.slice(8 * index, 8 * index + 8).toLowerCase();
      if (value !== this.readRegister(register)) this.writeRegister(register, value);
    }
    return 'OK';
  }

  /** While the core's byte order is not GDB's, words keep their values, so that code and pointers still read right. */
  private get swapsLanes(): boolean {
    return this.target.machine.inspector.bigEndian !== this.bigEndian;
  }

  private readMemory(address: number, wanted: number): string {
    const length = Math.min(wanted, PACKET_SIZE / 2, 2 ** 32 - address);
    const words = this.wordsAround(address, length);
    const bytes = words.subarray(address % 4, (address % 4) + length);
    return bytes.length === 0 ? NO_MEMORY : bytes.toString('hex');
  }

  /** The whole words that hold a range, in GDB's byte order. They end early where memory does. */
  private wordsAround(address: number, length: number): Buffer {
    const words = Buffer.from(this.target.machine.inspector.bytes(address & ~3, ((address % 4) + length + 3) & ~3));
    return this.swapsLanes ? words.swap32() : words;
  }

  private writeMemory(addressDigits: string, lengthDigits: string, bytes: Buffer): string {
    const address = numberOf(addressDigits);
    if (bytes.length !== numberOf(lengthDigits)) throw new InputError('malformed packet: a write of the wrong length');
    // GDB asks with an empty write whether it may send binary data.
    if (bytes.length === 0) return 'OK';
    const words = this.swapsLanes ? this.wordsAround(address, bytes.length) : undefined;
    if (words && words.length >= (address % 4) + bytes.length) {
      words.set(bytes, address % 4);
      this.target.write(memoryWrite(address & ~3, words.swap32()));
    } else {
      this.target.write(memoryWrite(address, bytes));
    }
    return 'OK';
  }

  private addPoint(fields: string[]): string {
    const [type, address, length] = fields.map(numberOf);
    const access = WATCH_TYPES[type];
    if (access && length === 0) throw new InputError('a watchpoint needs at least one byte');
    if (this.points.size >= MOST_STOP_POINTS) {
      throw new InputError(`the limit is ${MOST_STOP_POINTS} breakpoints and watchpoints`);
    }
    const point: StopPoint = access ? { kind: 'watchpoint', address, length, access } : { kind: 'breakpoint', address };
    this.points.set(fields.map(numberOf).join(), point);
    return 'OK';
  }

  private removePoint(fields: string[]): string {
    this.points.delete(fields.map(numberOf).join());
    return 'OK';
  }

  /** A bare machine has no signals, so `C` and `S` are `c` and `s`. */
  private async move(action: string, direction: Direction, exchange: Exchange): Promise<string> {
    const { debuggee } = this.target;
    if (direction === 'backward' && !debuggee.timeline) throw new InputError('a live machine cannot run backwards');
    this.writtenPc = undefined;
    const gdbPoints = [...this.points.values()];
    const options = { signal: exchange.signal, gdbPoints, points: [...gdbPoints, ...debuggee.stopPoints] };
    const stop = await (action.toLowerCase() === 's' ? stepForGdb : continueForGdb)(this.target, direction, options);
    const foreignHits = stop.hits.filter(({ point }) => !gdbPoints.includes(point));
    for (const hit of foreignHits) sendOutput(exchange, describeHit(debuggee, hit));
    return this.stopReply(stop);
  }

  private stopReply({ reason, hits }: Stop): string {
    if (reason === 'interrupted') return INTERRUPTED + THREAD;
    if (reason === 'end' && !this.target.debuggee.timeline) return 'W00';
    if (reason === 'start' || reason === 'end')
      return `${TRAPPED}replaylog:${reason === 'end' ? 'end' : 'begin'};${THREAD}`;
    const ownHits = [...this.points].flatMap(([key, point]) =>
      hits.filter((hit) => hit.point === point).map((hit) => ({ key, hit })),
    );
    // GDB steps off a breakpoint with its watchpoints in place, and so finds those next.
    const breakpoint = ownHits.find(({ hit }) => hit.kind === 'breakpoint');
    if (breakpoint) return `${TRAPPED}${breakpoint.key.startsWith('0') ? 'swbreak' : 'hwbreak'}:;${THREAD}`;
    return TRAPPED + watchCause(ownHits.map(({ hit }) => hit)) + THREAD;
  }

  private async runMonitor(digits: string, exchange: Exchange): Promise<string> {
    const { debuggee } = this.target;
    const { cycle } = debuggee.machine;
    const line = Buffer.from(digits, 'hex').toString();
    const print = (text: string): void => sendOutput(exchange, text);
    try {
      await this.monitor.run(line.replace(FLUSHING, '').trim() || 'help', {
        debuggee,
        print,
        signal: exchange.signal,
      });
    } catch (error) {
      // An error reply would reach the user only as "Protocol error with Rcmd".
      if (!isForUser(error)) throw error;
      print(`error: ${error.message}`);
    }
    if (debuggee.machine.cycle !== cycle && !line.startsWith(FLUSHING)) print(STALE_REGISTERS);
    return 'OK';
  }
}

/** A reply has room for one address, and GDB checks the watchpoints that hold it. Overlapping ones all hold the last. */
function watchCause(hits: readonly Hit[]): string {
  const [last] = hits
    .filter((hit) => hit.kind === 'watchpoint')
    .sort((first, second) => second.address - first.address);
  return last ? `${WATCH_REPLIES[last.point.access]}:${last.address.toString(16)};` : '';
}

function registerAt(digits: string): CoreRegister {
  const register = CORE_REGISTERS.at(numberOf(digits));
  if (!register) throw new InputError(`there is no register number ${numberOf(digits)}`);
  return register;
}

function describeTarget(fields: string[]): string {
  const [offset, length] = fields.map(numberOf);
  const end = offset + Math.min(length, PACKET_SIZE / 2);
  return (end < TARGET_DESCRIPTION.length ? 'm' : 'l') + escapeBinary(TARGET_DESCRIPTION.slice(offset, end));
}

function sendOutput(exchange: Exchange, line: string): void {
  const bytes = Buffer.from(`${printable(line)}\n`);
  for (let start = 0; start < bytes.length; start += OUTPUT_CHUNK) {
    exchange.send(`O${bytes.toString('hex', start, start + OUTPUT_CHUNK)}`);
  }
}
