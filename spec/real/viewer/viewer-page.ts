import type { Browser, BrowserContextOptions } from 'playwright-core';
import { afterTest, tempPath } from '../../support/resources.js';

const DESKTOP: BrowserContextOptions = { viewport: { width: 1100, height: 620 } };
export const PHONE: BrowserContextOptions = { viewport: { width: 375, height: 667 }, isMobile: true, hasTouch: true };

export interface Row {
  number: number;
  text: string;
}

/** Runs in the page. Only the rows that the reader can see count, at least in part. */
function rowsInSight(): Row[] {
  const view = document.querySelector('[role=region]')!.getBoundingClientRect();
  return [...document.querySelectorAll<HTMLElement>('app-row')]
    .filter((row) => {
      const { top, bottom } = row.getBoundingClientRect();
      return bottom > view.top + 1 && top < view.bottom - 1;
    })
    .map((row) => ({ number: Number(row.dataset.line), text: row.querySelector('.text')!.textContent }));
}

/** Opens the viewer in a new page. The test fails if the page throws, or asks for anything from elsewhere. */
export async function openViewer(browser: Browser, url: string, device = DESKTOP) {
  const page = await browser.newPage(device);
  const faults: string[] = [];
  page.setDefaultTimeout(45_000);
  page.on('pageerror', (error) => faults.push(error.message));
  // Angular reports what it catches in this way.
  page.on('console', (message) => message.text().startsWith('ERROR') && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  afterTest(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const devTools = await page.context().newCDPSession(page);

  const frames = async (count: number) => {
    for (let frame = 0; frame < count; frame++) await page.evaluate(() => new Promise(requestAnimationFrame));
  };
  /** Reads something in each frame until it passes `check`, whose last complaint is the failure. */
  async function until<T>(read: () => Promise<T>, check: (value: T) => void): Promise<T> {
    for (const deadline = Date.now() + 45_000; ; await frames(1)) {
      const value = await read();
      try {
        check(value);
        return value;
      } catch (complaint) {
        if (Date.now() > deadline) throw complaint;
      }
    }
  }
  const rows = () => page.evaluate(rowsInSight);
  const textOf = async (selector: string) =>
    (await page.locator(selector).allTextContents()).join('|').replace(/\s+/g, ' ').trim();
  const untilText = (selector: string, expected: string | RegExp) =>
    until(
      () => textOf(selector),
      (text) => (typeof expected === 'string' ? expect(text).toBe(expected) : expect(text).toMatch(expected)),
    );
  const untilState = (state: string) => untilText('[role=status]', state);
  const untilRows = (check: (rows: Row[]) => void) => until(rows, check);
  const choose = (path: string) => page.locator('input[type=file]').setInputFiles(path);

  return {
    page,
    frames,
    until,
    rows,
    textOf,
    untilText,
    untilState,
    untilRows,
    choose,
    numberOf: async (selector: string) => Number((await textOf(selector)).replaceAll(',', '')),
    untilTexts: (texts: string[]) => untilRows((rows) => expect(rows.map((row) => row.text)).toEqual(texts)),
    untilTop: (number: number) => untilRows((rows) => expect(rows[0]?.number).toBe(number)),
    /** Waits for the last line in sight to have at least this number. */
    untilLine: (least: number) => untilRows((rows) => expect(rows.at(-1)?.number).toBeGreaterThanOrEqual(least)),
    click: (name: string | RegExp) => page.getByRole('button', { name, exact: true }).click(),
    search: (query: string) => page.getByRole('searchbox').fill(query),
    press: (key: string) => page.getByRole('region').press(key),
    focused: () => page.evaluate(() => document.activeElement!.getAttribute('aria-label')),
    async open(content: string | Uint8Array, name = 'app.log') {
      const path = tempPath(content, name);
      await choose(path);
      await untilText('.name', name);
      await untilText('[role=status]', /Ready|Stopped/);
      return path;
    },
    async goTo(number: number) {
      await page.getByLabel('Go to line').fill(String(number));
      await page.keyboard.press('Enter');
    },
    async wheel(distance: number) {
      await page.getByRole('region').hover();
      await page.mouse.wheel(0, distance);
    },
    /** Drops files and folders of the disk, as a file manager does. */
    async drop(...files: string[]) {
      const data = { items: [], files, dragOperationsMask: 1 };
      for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
        await devTools.send('Input.dispatchDragEvent', { type, x: 200, y: 300, data });
      }
    },
    /** What survives a collection, in megabytes: objects, elements and the bytes of buffers. */
    async heap() {
      await devTools.send('HeapProfiler.collectGarbage');
      const usage = await devTools.send('Runtime.getHeapUsage');
      return (usage.usedSize + usage.embedderHeapUsedSize + usage.backingStorageSize) / 1e6;
    },
  };
}

export type ViewerPage = Awaited<ReturnType<typeof openViewer>>;

/** Opens the viewer: by default from the server that all tests share, on a desktop. */
export type Open = (options?: { url?: string; device?: BrowserContextOptions }) => Promise<ViewerPage>;

/** A file's content, of `count` lines that each say their number. */
export const numbered = (count: number, textOf = (number: number) => `line ${number}`) =>
  Array.from({ length: count }, (_, index) => `${textOf(index + 1)}\n`).join('');
