import type { Browser } from 'playwright-core';
import { afterTest } from '../../support/resources.js';

/** Opens the viewer in a new page. The test fails if the page throws, or asks for anything from elsewhere. */
export async function openViewer(browser: Browser, url: string) {
  const page = await browser.newPage({ viewport: { width: 1100, height: 620 } });
  const faults: string[] = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  afterTest(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const devTools = await page.context().newCDPSession(page);

  return {
    page,
    click: (name: string) => page.getByRole('button', { name, exact: true }).click(),
    filter: (query: string) => page.getByRole('searchbox').fill(query),
    choose: (path: string) => page.locator('input[type=file]').setInputFiles(path),
    rows: () => page.locator('.row').allTextContents(),
    number: async (id: 'count' | 'shown') => Number((await page.textContent(`#${id}`))!.replaceAll(',', '')),
    untilState: (state: string, timeout?: number) =>
      page.getByRole('status').filter({ hasText: state }).waitFor({ timeout }),
    untilCount: (least: number) =>
      page.waitForFunction(
        (least) => Number(document.querySelector('#count')!.textContent.replaceAll(',', '')) >= least,
        least,
      ),
    async frames(count: number) {
      for (let frame = 0; frame < count; frame++) await page.evaluate(() => new Promise(requestAnimationFrame));
    },
    /** The count of lines read, and the `seq` of each row, at one instant. */
    sequence: () =>
      page.evaluate(() => ({
        count: Number(document.querySelector('#count')!.textContent.replaceAll(',', '')),
        numbers: [...document.querySelectorAll('.row')].map((row) => Number(row.textContent.split('seq=')[1])),
      })),
    /** What survives a collection, in megabytes: objects, elements and the bytes of buffers. */
    async heap() {
      await devTools.send('HeapProfiler.collectGarbage');
      const usage = await devTools.send('Runtime.getHeapUsage');
      return (usage.usedSize + usage.embedderHeapUsedSize + usage.backingStorageSize) / 1e6;
    },
  };
}

export type ViewerPage = Awaited<ReturnType<typeof openViewer>>;
