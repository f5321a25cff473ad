import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { streamChannel } from 'rx-channels/node';
import { launchChromium } from '../../support/chromium.js';
import { afterTest, tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { openViewer, type ViewerPage } from './viewer-page.js';

const VIEWER = join(__dirname, '../../../docs/examples/log-viewer');
/** In megabytes. Keeping every line would take over 200. */
const MAX_HEAP = 30;
const MAX_HEAP_GROWTH = 8;
const LONG = 600_000;

const servers: ChildProcess[] = [];
let browser: Browser;
let url: string;

async function start(...args: string[]) {
  const env = { ...process.env, PORT: '0' };
  const server = spawn(process.execPath, args, { cwd: VIEWER, env, stdio: ['ignore', 'pipe', 'pipe'] });
  servers.push(server);
  let complaints = '';
  server.stderr.on('data', (data) => (complaints += data));
  const url = (await one(streamChannel(server.stdout).readLine$()))?.match(/http:\S+/)?.[0];
  if (!url) throw new Error(`The viewer did not start:\n${complaints}`);
  return { server, url };
}

/** Another server for the viewer that has been built. */
const serveAgain = (port: number | string) =>
  start('-e', `import('./server.mjs').then(({ serve }) => serve(${port})).then(console.log)`);

/** The server numbers its lines, so the rows must be the last that were read, with none missing before them. */
async function expectNoGap(viewer: ViewerPage) {
  const { count, numbers } = await viewer.sequence();
  expect(numbers.length).toBeGreaterThan(0);
  expect(numbers).toEqual(numbers.map((_, index) => count - numbers.length + 1 + index));
}

async function expectToPauseAndResume(viewer: ViewerPage) {
  await viewer.click('Pause');
  await viewer.untilState('Paused');
  await viewer.frames(2);
  const count = await viewer.number('count');
  await viewer.frames(20);
  expect(await viewer.number('count')).toBe(count);
  await viewer.click('Resume');
  await viewer.untilCount(count + 1);
}

function expectFlat(title: string, heaps: number[]) {
  process.stdout.write(`${title}; heap in MB: ${heaps.map((heap) => heap.toFixed(1)).join(' ')}\n`);
  expect(Math.max(...heaps)).toBeLessThan(MAX_HEAP);
  // A sample includes the chunks that are on their way at that moment, so the trend is in the lowest ones.
  expect(Math.min(...heaps.slice(-4)) - Math.min(...heaps.slice(0, 4))).toBeLessThan(MAX_HEAP_GROWTH);
}

beforeAll(async () => {
  ({ url } = await start('start.mjs'));
  browser = await launchChromium();
}, LONG);

afterAll(async () => {
  await browser?.close();
  for (const server of servers) server.kill();
});

describe('the log viewer', () => {
  it('follows a live stream, and misses no line over a pause', async () => {
    const viewer = await openViewer(browser, url);
    await viewer.untilState('Live');
    await viewer.untilCount(5);
    await expectToPauseAndResume(viewer);
    await expectNoGap(viewer);
  });

  it('filters a live stream without reconnecting', async () => {
    const viewer = await openViewer(browser, url);
    await viewer.click('1,000 lines/s');
    await viewer.untilCount(500);
    const requests: string[] = [];
    viewer.page.on('request', (request) => requests.push(request.url()));
    await viewer.filter('error');
    await viewer.page.locator('.match').first().waitFor();
    await viewer.untilCount((await viewer.number('count')) + 200);
    expect(new Set((await viewer.rows()).map((row) => row.split(' ')[1]))).toEqual(new Set(['ERROR']));
    expect(requests).toEqual([]);
  });

  it('pauses when it is scrolled back, and shows the earlier lines', async () => {
    const viewer = await openViewer(browser, url);
    await viewer.click('1,000 lines/s');
    await viewer.untilCount(300);
    await viewer.page.getByRole('region').hover();
    await viewer.page.mouse.wheel(0, -2000);
    await viewer.untilState('Paused');
    await viewer.frames(3);
    const { count, numbers } = await viewer.sequence();
    expect(numbers.at(-1)).toBeLessThan(count);
    await viewer.click('Resume');
    await viewer.untilCount(count + 1);
    await expectNoGap(viewer);
  });

  it('shows a dropped file as text, markup and bad bytes too', async () => {
    const viewer = await openViewer(browser, url);
    const markup = '<b>bold</b> <img alt="x"> &amp; {{ 1 + 1 }}';
    const dataTransfer = await viewer.page.evaluateHandle((markup) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([`${markup}\r\n`, Uint8Array.of(0x61, 0xff, 0x0a), '(last'], '<i>.log'));
      return transfer;
    }, markup);
    await viewer.page.dispatchEvent('app-lines', 'drop', { dataTransfer });
    await viewer.untilState('Ended');
    expect(await viewer.rows()).toEqual([markup, 'a\ufffd', '(last']);
    expect(await viewer.page.textContent('footer')).toMatch(/<i>\.log\s*100%/);
    expect(await viewer.page.locator('app-lines :is(b, img), i').count()).toBe(0);

    await viewer.filter('(L');
    await viewer.page.locator('.match').waitFor();
    expect(await viewer.rows()).toEqual(['(last']);
  });

  it('searches the whole of a file, not only the lines that it kept', async () => {
    const viewer = await openViewer(browser, url);
    await viewer.choose(tempPath(`the needle\n${'hay\n'.repeat(50_000)}`));
    await viewer.untilState('Ended');
    expect([await viewer.number('count'), await viewer.number('shown')]).toEqual([50_001, 10_000]);
    await viewer.filter('needle');
    await viewer.page.locator('.match').waitFor();
    expect(await viewer.rows()).toEqual(['the needle']);
  });

  it('keeps its lines when the connection is lost, and connects again when asked', async () => {
    const { server, url } = await serveAgain(0);
    const viewer = await openViewer(browser, url);
    await viewer.untilCount(3);
    server.kill();
    await Promise.all([once(server, 'exit'), viewer.untilState('Failed')]);
    await expectNoGap(viewer);
    const restarted = await serveAgain(new URL(url).port);
    afterTest(() => restarted.server.kill());
    await viewer.click('Try again');
    await viewer.untilState('Live');
    expect(await viewer.page.getByRole('alert').count()).toBe(0);
  });
});

// These assert counts and memory. The rates depend on the machine, so they are only printed.
describe('the log viewer under load', () => {
  it(
    'takes 30 seconds of 100,000 lines a second with a flat heap, and answers its controls',
    async () => {
      const viewer = await openViewer(browser, url);
      await viewer.click('100,000 lines/s');
      const began = Date.now();
      const heaps: number[] = [];
      for (let count = 300_000; count <= 3_000_000; count += 300_000) {
        await viewer.untilCount(count);
        heaps.push(await viewer.heap());
        await expectNoGap(viewer);
        if (count === 900_000) await expectToPauseAndResume(viewer);
        if (count === 1_500_000) {
          await viewer.filter('slow query');
          await viewer.page.locator('.match').first().waitFor();
          expect((await viewer.rows()).filter((row) => !row.includes('slow query'))).toEqual([]);
          await viewer.filter('');
          await viewer.untilCount((await viewer.number('count')) + 10_000);
        }
      }
      const rate = Math.round((await viewer.number('count')) / ((Date.now() - began) / 1000));
      expectFlat(`Live: ${rate} lines a second`, heaps);
    },
    LONG,
  );

  it(
    'reads a file of 1 GB with a flat heap, and shows its progress',
    async () => {
      const path = tempPath('', 'big.log');
      const block = Buffer.from(`${'12:00:00.000 INFO  gateway   GET /api/orders'.padEnd(99, '.')}\n`.repeat(100_000));
      for (let blocks = 0; blocks < 100; blocks++) appendFileSync(path, block);
      appendFileSync(path, 'the last line');

      const viewer = await openViewer(browser, url);
      await viewer.choose(path);
      const began = Date.now();
      const heaps: number[] = [];
      const percents: number[] = [];
      for (let count = 1_000_000; count <= 10_000_000; count += 1_000_000) {
        await viewer.untilCount(count);
        percents.push(await viewer.page.locator('progress').evaluate((bar: HTMLProgressElement) => bar.value));
        heaps.push(await viewer.heap());
      }
      await viewer.untilState('Ended');
      expectFlat(`File: ${Math.round(1e6 / (Date.now() - began))} MB a second`, heaps);
      expect([await viewer.number('count'), (await viewer.rows()).at(-1)]).toEqual([10_000_001, 'the last line']);
      expect(percents.filter((percent, index) => percent < 10 * index + 9)).toEqual([]);
      expect(percents[0]).toBeLessThan(100);
    },
    LONG,
  );
});
