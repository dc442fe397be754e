import type { Core } from '../../core/core.js';
import type { Line } from '../../sim/pins.js';
import type { Timer } from '../../sim/scheduler.js';
import { byteStrings, cycles, flag, integer, survivingReset } from '../../sim/state.js';
import { InputError } from '../../text/errors.js';
import { Action, actionsIn, isClock, JTAG_PORT, MOST_ACTIONS, periodsOf, TCK_HZ } from './batch.js';
import { Tap } from './tap.js';

export interface JtagWiring {
  readonly idcode: number;
  /** The chip's reset pin: true while it is asserted. */
  readonly srst: Line;
}

/**
 * The adapter on the board's JTAG header. It plays each input at the rate of TCK while the guest runs, so a debug
 * handler gets the time between scans that debuggers count on. Its output is TDO before each action, a byte for each.
 */
export class JtagAdapter {
  private readonly tap: Tap;
  private readonly state: { playing: Uint8Array[]; position: number; nextAt: number; srst: boolean };
  private readonly timer: Timer;
  private readonly period: number;
  private readonly srstChannel: number;

  constructor(
    private readonly core: Core,
    private readonly wiring: JtagWiring,
  ) {
    const { state, scheduler, pins, probes, clock } = core.sim;
    this.tap = new Tap(core, wiring.idcode);
    this.period = clock.cyclesFor(1, TCK_HZ);
    const fields = {
      playing: survivingReset(byteStrings(1, MOST_ACTIONS)),
      position: survivingReset(integer(0, MOST_ACTIONS)),
      nextAt: survivingReset(cycles()),
      srst: survivingReset(flag()),
    };
    const afterReset = (): void => {
      if (this.state.srst) core.holdInReset();
    };
    this.state = state.declare('jtag.adapter', fields, { afterReset });
    this.timer = scheduler.timer('jtag', () => this.play(), { survivesReset: true });
    pins.declareInput(JTAG_PORT.kind, JTAG_PORT.port, {
      apply: (data) => this.start(actionsIn(data)),
      room: () => (this.timer.pending ? 0 : MOST_ACTIONS),
    });
    this.srstChannel = probes.declare({
      kind: 'jtag.srst',
      source: 'tap',
      group: 'JTAG',
      track: 'SRST asserted',
      shape: 'level',
      fields: [{ name: 'level', type: 'count' }],
      current: () => Number(this.state.srst),
    });
  }

  private start(actions: Uint8Array): void {
    const { state } = this;
    if (this.timer.pending) throw new InputError('the JTAG adapter has not finished its last input');
    state.playing = [actions];
    state.position = 0;
    state.nextAt = Math.max(state.nextAt, this.core.clock.now);
    this.play();
  }

  /** Shifting runs ahead of its time, since nothing else can see it. */
  private play(): void {
    const { state, tap } = this;
    const { clock, pins } = this.core.sim;
    const [actions = new Uint8Array()] = state.playing;
    const levels: number[] = [];
    for (; state.position < actions.length; state.position++) {
      const action = actions[state.position];
      if (state.nextAt > clock.now && (!isClock(action) || tap.wouldAct(action >>> 1))) break;
      levels.push(tap.tdo);
      this.perform(action);
      state.nextAt += this.period * periodsOf(action);
    }
    if (state.position < actions.length) this.timer.at(state.nextAt);
    else state.playing = [];
    if (levels.length > 0) pins.output(JTAG_PORT.kind, JTAG_PORT.port, Uint8Array.from(levels));
  }

  private perform(action: Action): void {
    if (isClock(action)) this.tap.clock(action >>> 1, action & Action.Tdi);
    else if (action === Action.AssertTrst) this.tap.setTrst(true);
    else if (action === Action.ReleaseTrst) this.tap.setTrst(false);
    else if (action === Action.AssertSrst) this.setSrst(true);
    else if (action === Action.ReleaseSrst) this.setSrst(false);
  }

  private setSrst(asserted: boolean): void {
    if (asserted === this.state.srst) return;
    this.state.srst = asserted;
    this.core.sim.probes.emit(this.srstChannel, Number(asserted));
    this.wiring.srst(asserted);
  }
}
