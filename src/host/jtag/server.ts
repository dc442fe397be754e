import { createServer, type Socket } from 'node:net';
import { batchOf, JTAG_PORT, MOST_ACTIONS, periodsOf, TCK_HZ } from '../../devices/jtag/batch.js';
import { InputError } from '../../text/errors.js';
import { type Endpoint, listen } from '../listen.js';
import type { Attachment, LiveRun } from '../session/attachment.js';
import { BitbangDecoder } from './bitbang.js';

/** Clocks that nobody waits for are kept this long, to share an input with what follows them. */
const GATHER_MS = 2;
/** How often to look whether the adapter has finished an input from a script. */
const RETRY_CYCLES = 10_000;

/** One client's use of the adapter: an input at a time, each with all that has come since the last. */
class Cable {
  private readonly decoder = new BitbangDecoder();
  private gathering: NodeJS.Timeout | undefined;
  private isBusy = false;
  private isClosed = false;

  constructor(
    private readonly run: LiveRun,
    private readonly socket: Socket,
    private readonly onDone: () => void,
  ) {
    socket.setEncoding('latin1');
    socket.on('data', (text: string) => this.receive(text));
    socket.on('drain', () => this.throttle());
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.isClosed = true;
      this.decoder.releaseResets();
      this.flush();
    });
  }

  private receive(text: string): void {
    const { decoder } = this;
    try {
      decoder.decode(text);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.run.tell(`jtag: dropped a client: ${error.message}`);
      this.socket.destroy();
      return;
    }
    if (decoder.owesAnswers || decoder.waiting >= MOST_ACTIONS) this.flush();
    else if (decoder.waiting > 0) this.gathering ??= setTimeout(() => this.flush(), GATHER_MS).unref();
    this.throttle();
  }

  private throttle(): void {
    if (this.decoder.backlog >= MOST_ACTIONS || this.socket.writableNeedDrain) this.socket.pause();
    else this.socket.resume();
  }

  /** It does not wait for a slow guest to catch up with the host, as other input does: OpenOCD would time out. */
  private flush(delay = 0): void {
    clearTimeout(this.gathering);
    this.gathering = undefined;
    if (this.isBusy) return;
    this.isBusy = true;
    this.run.at(this.run.machine.cycle + delay, () => this.play());
  }

  private play(): void {
    const { run, decoder } = this;
    const { pins, clock } = run.machine.sim;
    if (pins.input(JTAG_PORT.kind, JTAG_PORT.port).room?.() === 0) {
      this.isBusy = false;
      this.flush(RETRY_CYCLES);
      return;
    }
    const actions = decoder.take(MOST_ACTIONS);
    let unheard = actions.length;
    let answers = '';
    const stopListening = pins.listen(({ kind, data }) => {
      if (kind !== JTAG_PORT.kind) return;
      answers += decoder.answer(data);
      unheard -= data.length;
      if (unheard > 0) return;
      stopListening();
      this.finish(answers);
    });
    const periods = actions.reduce((sum, action) => sum + periodsOf(action), 0);
    run.hurry(clock.cyclesFor(periods, TCK_HZ));
    run.input(batchOf(actions));
  }

  private finish(answers: string): void {
    if (answers !== '' && this.socket.writable) this.socket.write(answers);
    this.isBusy = false;
    if (this.decoder.backlog > 0) this.flush();
    else if (this.isClosed) this.onDone();
    this.throttle();
  }
}

/** The JTAG header, as a server of OpenOCD's `remote_bitbang` protocol. It takes one client at a time. */
export class JtagServer implements Attachment {
  readonly live = true;
  private readonly server = createServer({ noDelay: true, pauseOnConnect: true });
  /** The first has the cable, and the others wait for it. */
  private readonly clients: Socket[] = [];
  private endpoint: Endpoint | undefined;
  private run: LiveRun | undefined;

  constructor(private readonly port: number) {}

  async open(): Promise<void> {
    this.server.on('connection', (socket) => {
      if (this.clients.push(socket.on('error', () => socket.destroy())) === 1) this.serve();
      else this.run?.tell('jtag: another client has the port, so this one waits');
    });
    this.endpoint = await listen(this.server, { port: this.port });
  }

  attach(run: LiveRun): void {
    this.run = run;
    this.serve();
    const { host, port } = this.endpoint as Endpoint;
    const driver = `adapter driver remote_bitbang; remote_bitbang host ${host}; remote_bitbang port ${port}`;
    run.tell(`jtag: listening on ${host}:${port}`);
    run.tell(
      `To debug the guest:\n  openocd -c '${driver}' -c 'reset_config trst_and_srst separate' -f target/ixp42x.cfg -c 'init; reset halt'`,
    );
  }

  close(): void {
    this.run = undefined;
    for (const socket of this.clients.splice(0)) socket.destroy();
    this.server.close();
  }

  private serve(): void {
    const { run, clients } = this;
    while (clients[0]?.destroyed) clients.shift();
    if (!run || clients.length === 0) return;
    new Cable(run, clients[0].resume(), () => {
      clients.shift();
      this.serve();
    });
  }
}
