import { wholeRun } from '../src/host/viewer/protocol.js';
import { type KeptState, keepInAddress, readAddress } from './address-bar.js';
import { ask, describeFailure } from './api.js';
import type { Context } from './context.js';
import { Cursor } from './cursor.js';
import { element, fill } from './dom.js';
import { Frames } from './frames.js';
import { header, notices } from './header.js';
import { fillHelp } from './help.js';
import { bindingsFor, listenToKeys } from './keys.js';
import { CODE_FONT, TEXT_FONT } from './palette.js';
import { sidebar } from './panels/sidebar.js';
import { Store } from './store.js';
import { applyTheme, preferredTheme } from './theme.js';
import { Timeline } from './timeline/timeline.js';
import { Camera, lengthOf } from './view.js';

const POLL_MILLISECONDS = 1000;

function visit({ store, cursor }: Context, { event, at, ...place }: KeptState): void {
  store.set({ ...place, event: undefined });
  void cursor.seek(at);
  if (event) void cursor.restore(event);
}

/** Follows a recording that is still being written. A view of the whole run goes on showing all of it. */
async function followGrowth({ store, camera }: Context): Promise<void> {
  while (store.state.run.growing) {
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
    const run = await ask('run', {});
    const { view, run: before } = store.state;
    if (run.end.cycle === before.end.cycle && run.growing) continue;
    store.set({ run });
    if (lengthOf(view) >= lengthOf(wholeRun(before))) camera.show(wholeRun(run));
  }
}

async function start(): Promise<void> {
  // A canvas does not wait for its fonts.
  const [run] = await Promise.all([ask('run', {}), document.fonts.load(TEXT_FONT), document.fonts.load(CODE_FONT)]);
  const place = readAddress(run);
  const unknown = { event: undefined, moment: undefined, notice: undefined, activities: [] };
  const store = new Store({ ...place, ...unknown, run, theme: preferredTheme() });
  applyTheme(store);
  const camera = new Camera(store);
  const context: Context = { store, camera, cursor: new Cursor(store, camera) };
  const frames = new Frames(store);
  const timeline = new Timeline(context, frames);
  const help = element('dialog', { class: 'help', 'aria-label': 'Help' });
  const showHelp = (): void => help.showModal();
  const bindings = bindingsFor(context, timeline, showHelp);
  fillHelp(help, bindings);
  listenToKeys(bindings);
  fill(document.body, header(context, frames, showHelp), timeline.element, sidebar(context), help, notices(store));
  visit(context, place);
  keepInAddress(store);
  addEventListener('hashchange', () => visit(context, readAddress(store.state.run)));
  await followGrowth(context).catch((error: unknown) => store.failed(describeFailure(error)));
}

start().catch((error: unknown) => {
  fill(document.body, element('p', 'fatal', describeFailure(error)));
  throw error;
});
