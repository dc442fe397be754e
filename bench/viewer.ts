import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Browser, Page } from 'playwright-core';
import { gridOver } from '../src/analysis/frame.js';
import { type RunInfo, stepFor } from '../src/host/viewer/protocol.js';
import { launchChromium } from './browser.js';
import { type Bench, type Section, spread } from './harness.js';
import { CLI } from './processes.js';

const VIEWPORT = { width: 1920, height: 1080 };
const TRACKS = '.tracks canvas';
/** Where in the run the windows of a millisecond lie. */
const PLACES = [0.2, 0.45, 0.7, 0.95];
/** The page asks for this many screens, in columns of about a pixel. */
const [SCREENS, PIXELS] = [2.5, 1200];

/**
 * Runs in the page. It turns the wheel once for each frame of the display, and times all that follows until the pixels
 * are in the canvas: reading one back makes the browser finish drawing.
 */
const TIME_FRAMES = `async (selector, turns) => {
  const canvas = document.querySelector(selector);
  const { left, top, width } = canvas.getBoundingClientRect();
  const nextFrame = (act) => new Promise((done) => requestAnimationFrame(() => done(act())));
  const times = [];
  for (const [deltaX, deltaY] of turns) {
    const drawingBegan = nextFrame(() => performance.now());
    const turned = performance.now();
    const at = { clientX: left + 0.6 * width, clientY: top + 100, bubbles: true, cancelable: true, view: window };
    canvas.dispatchEvent(new WheelEvent('wheel', { deltaX, deltaY, ...at }));
    const handling = performance.now() - turned;
    const drawn = nextFrame(() => (canvas.getContext('2d').getImageData(0, 0, 1, 1), performance.now()));
    times.push(handling + (await drawn) - (await drawingBegan));
  }
  return times;
}`;

/** Runs in the page, and looks at every frame of the display. Playwright's own waits look only twice a second. */
const AWAIT_PICTURE = `async (selector) => {
  while (!document.querySelector(selector)?.dataset.origin) await new Promise(requestAnimationFrame);
  document.querySelector(selector).getContext('2d').getImageData(0, 0, 1, 1);
}`;

/** Each measurement has a server of its own, so nothing in it is warm. */
async function withServer<T>(recording: string, use: (url: string) => Promise<T>): Promise<T> {
  const server = spawn(process.execPath, [CLI, 'view', recording, '--no-open'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const closed = once(server, 'close');
  try {
    const [message] = await once(server.stderr, 'data');
    const [, address] = /listening on (\S+)/.exec(String(message)) ?? [];
    if (!address) throw new Error(`the viewer did not start: ${message}`);
    return await use(`http://${address}/`);
  } finally {
    server.kill();
    await closed;
  }
}

async function timeRequest(url: string, name: string, query: object): Promise<{ seconds: number; text: string }> {
  const parameters = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  const started = performance.now();
  const response = await fetch(`${url}api/${name}?${parameters}`);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return { seconds: (performance.now() - started) / 1000, text };
}

async function timeGestures(page: Page): Promise<Record<'zoom' | 'pan', number[]>> {
  const times = { zoom: [] as number[], pan: [] as number[] };
  const turn = (count: number, deltaX: number, deltaY: number): Promise<number[]> =>
    page.evaluate(
      `(${TIME_FRAMES})(${JSON.stringify(TRACKS)}, ${JSON.stringify(Array(count).fill([deltaX, deltaY]))})`,
    );
  // Four stages, from the whole run to a few microseconds, with a pan at each.
  for (let stage = 0; stage < 4; stage++) {
    times.zoom.push(...(await turn(40, 0, -36)));
    await page.waitForSelector('.status:not([data-state=busy])');
    times.pan.push(...(await turn(40, 12, 0)));
  }
  return times;
}

/** Opens the viewer on a recording, and hands over the page as soon as it shows the timeline. */
export async function withFirstPicture<T>(
  browser: Browser,
  recording: string,
  use: (page: Page, seconds: Record<'fromOpening' | 'fromLaunch', number>) => Promise<T>,
): Promise<T> {
  const page = await browser.newPage({ viewport: VIEWPORT });
  const launched = performance.now();
  return withServer(recording, async (url) => {
    const opened = performance.now();
    await page.goto(url, { waitUntil: 'commit' });
    await page.evaluate(`(${AWAIT_PICTURE})(${JSON.stringify(TRACKS)})`);
    const shown = performance.now();
    const seconds = { fromOpening: (shown - opened) / 1000, fromLaunch: (shown - launched) / 1000 };
    return use(page, seconds).finally(() => page.close());
  });
}

async function measurePage(bench: Bench, browser: Browser, recording: string): Promise<void> {
  const [rounds] = await bench.alternate([
    () =>
      withFirstPicture(browser, recording, async (page, seconds) => {
        await page.waitForSelector('.status:not([data-state=busy])');
        return { ...seconds, ...(await timeGestures(page)) };
      }),
  ]);
  bench.report(
    'first picture, from opening the page (s)',
    spread(rounds.map((round) => round.fromOpening)),
    'within 1',
  );
  bench.report('the same, from starting the command (s)', spread(rounds.map((round) => round.fromLaunch)));
  for (const gesture of ['zoom', 'pan'] as const) {
    const times = rounds.flatMap((round) => round[gesture]);
    bench.report(`one frame of a ${gesture}, 1920 x 1080, no GPU (ms)`, spread(times, 1), 'median within 16');
  }
}

async function measureWindows(bench: Bench, recording: string, { coreHz, end }: RunInfo): Promise<void> {
  const millisecond = coreHz / 1000;
  const [seeks, extras, sizes]: number[][] = [[], [], []];
  for (const place of PLACES) {
    const from = Math.round(place * end.cycle);
    const grid = gridOver({ from, to: from + SCREENS * millisecond }, stepFor(millisecond, PIXELS));
    const [moments, frames] = await bench.alternate([
      () => withServer(recording, (url) => timeRequest(url, 'moment', { at: `cycle:${from}` })),
      () => withServer(recording, (url) => timeRequest(url, 'frame', grid)),
    ]);
    seeks.push(...moments.map(({ seconds }) => seconds));
    extras.push(...frames.map(({ seconds }, round) => seconds - moments[round].seconds));
    sizes.push(frames[0].text.length / 1024);
  }
  bench.report('a cold seek, in a new worker (s)', spread(seeks));
  bench.report('single events for 1 ms there, beyond that seek (s)', spread(extras), 'within 0.3');
  bench.report('their response (KB)', spread(sizes, 0));
}

async function measureSizes(bench: Bench, url: string, { end }: RunInfo): Promise<void> {
  const sizeOf = async (share: number, pixels: number): Promise<number> => {
    const [from, length] = [Math.round(((1 - share) * end.cycle) / 2), Math.round(share * end.cycle)];
    return (await timeRequest(url, 'overview', { from, to: from + length, step: stepFor(length, pixels) })).text.length;
  };
  const whole = await sizeOf(1, PIXELS);
  bench.report('overview of the whole run (KB)', (whole / 1024).toFixed(0));
  bench.report(
    'its size, against that for 1/32 of the run',
    (whole / (await sizeOf(1 / 32, PIXELS))).toFixed(2),
    'far below 32',
  );
  bench.report(
    'its size, against that for half the pixels',
    (whole / (await sizeOf(1, PIXELS / 2))).toFixed(2),
    'up to 2',
  );
}

export const VIEWER: Section = {
  name: 'viewer',
  description: 'the timeline of the workload recording, in Chromium',
  async run(bench) {
    const recording = await bench.workloadRecording();
    const browser = await launchChromium();
    await measurePage(bench, browser, recording).finally(() => browser.close());
    const run = await withServer(recording, async (url) => {
      const info: RunInfo = JSON.parse((await timeRequest(url, 'run', {})).text);
      await measureSizes(bench, url, info);
      return info;
    });
    await measureWindows(bench, recording, run);
  },
};
