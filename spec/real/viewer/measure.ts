// Prints the viewer's speed and memory, which depend on the machine. No suite runs it:
//   npx jest --config spec/real/jest.config.ts --testMatch '**/viewer/measure.ts'
import type { ChildProcess } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { launchChromium } from '../../support/chromium.js';
import { tempPath } from '../../support/resources.js';
import { start } from './servers.js';
import { numbered, openViewer, type ViewerPage } from './viewer-page.js';

const LONG = 600_000;

let server: ChildProcess;
let browser: Browser;
let url: string;

const print = (line: string) => process.stdout.write(`${line}\n`);

async function time(title: string, action: () => Promise<unknown>) {
  const began = Date.now();
  await action();
  print(`${title}: ${Date.now() - began} ms`);
}

const printHeap = async (viewer: ViewerPage) => print(`  heap: ${(await viewer.heap()).toFixed(1)} MB`);

/** Runs in the page. `delay` is the time from the choice of a file to the frame that has its first line. */
function watchFirstLines() {
  const delay = new Promise<number>((resolve) => {
    const watch = ({ timeStamp }: Event) => {
      const check = () => {
        const isShown = document.querySelector('[data-line="1"]')?.textContent.includes('orders/1 .');
        if (isShown) resolve(performance.now() - timeStamp);
        else requestAnimationFrame(check);
      };
      check();
    };
    document.addEventListener('change', watch, { capture: true, once: true });
  });
  return { delay };
}

beforeAll(async () => {
  ({ server, url } = await start('start.mjs'));
  browser = await launchChromium();
}, LONG);

afterAll(async () => {
  await browser?.close();
  server?.kill();
});

it(
  'opens and searches a file of 1 GB',
  async () => {
    const path = tempPath('', 'big.log');
    const block = Buffer.from(numbered(100_000, (n) => `12:00:00.000 INFO  GET /api/orders/${n} `.padEnd(99, '.')));
    for (let blocks = 0; blocks < 100; blocks++) appendFileSync(path, block);
    const viewer = await openViewer(browser, url);
    const untilShown = (selector: string, hasText: RegExp) =>
      viewer.page.locator(selector, { hasText }).first().waitFor({ timeout: LONG });
    const jump = async (number: number) => {
      await viewer.goTo(number);
      await viewer.untilText('.marked', new RegExp(`/${number} `));
    };
    await viewer.untilState('Live');

    const firstLines = await viewer.page.evaluateHandle(watchFirstLines);
    await viewer.choose(path);
    print(`First lines: ${Math.round(await firstLines.evaluate(({ delay }) => delay))} ms`);
    await time('Index', async () => {
      await time('  a jump meanwhile', () => jump(50_000));
      await untilShown('[role=status]', /Ready/);
    });
    await printHeap(viewer);
    await time('Search, in which every line matches', async () => {
      await viewer.search('orders');
      await untilShown('#matches', / of /);
      await time('  a jump meanwhile', () => jump(90_000));
      await untilShown('#matches', /of 10,000,000\s*$/);
    });
    await printHeap(viewer);
  },
  LONG,
);

it(
  'takes 3,000,000 lines at 100,000 a second',
  async () => {
    const viewer = await openViewer(browser, url);
    await viewer.click('100,000 lines/s');
    const began = Date.now();
    for (let count = 500_000; count <= 3_000_000; count += 500_000) {
      await viewer.untilLine(count);
      const rate = Math.round((1000 * (await viewer.numberOf('#count'))) / (Date.now() - began));
      print(`Live: ${rate} lines a second, ${await viewer.numberOf('#missed')} missed`);
      await printHeap(viewer);
      // The second half is searched as it comes.
      if (count === 1_500_000) await viewer.search('slow query');
    }
    await time('Pause', () => viewer.click('Pause').then(() => viewer.untilState('Paused')));
  },
  LONG,
);
