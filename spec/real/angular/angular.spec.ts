// The examples of docs/examples/angular, built once by each version's own `ng build`, and run in Chromium.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Browser, Page } from 'playwright-core';
import type { StreamRef } from 'rx-channels/angular';
import { launchChromium } from '../../support/chromium.js';
import { afterTest } from '../../support/resources.js';
import type { SpecSerialPort } from '../../web/serial-port.js';
import { cutAfter, httpServer, type Visit } from '../../web/servers.js';
import { buildProject, ng, type Version } from './project.js';

/** What the application's `main.ts` leaves in the page. */
declare const app: {
  major: number;
  port: SpecSerialPort;
  count: StreamRef<number>;
  fetch: typeof fetch;
  whenStable(): Promise<void>;
};

const VERSIONS: Version[] = [19, 22];
const STREAMING = 'provideStreamingHttp around withFetch';
/** The first part of a reply ends inside the message, or the character, that follows "Hel". */
const SHAPES = [
  {
    name: 'events',
    type: 'text/event-stream',
    body: 'data: {"text":"Hel"}\n\ndata: {"text":"🙂"}\n\ndata: [DONE]\n\n',
  },
  { name: 'NDJSON', type: 'application/x-ndjson', body: '{"text":"Hel"}\n{"text":"🙂"}\n{"done":true}\n' },
  { name: 'text', type: 'text/plain; charset=utf-8', body: 'Hel🙂' },
];

const temp = mkdtempSync(join(tmpdir(), 'rx-channels-angular-'));
const folderOf = (version: Version) => join(temp, `${version}`);
let browser: Browser;
let buildLogs: string[];

beforeAll(async () => {
  const builds = VERSIONS.map((version) => buildProject(folderOf(version), version));
  await Promise.allSettled(builds);
  buildLogs = await Promise.all(builds);
  browser = await launchChromium();
}, 900_000);

afterAll(async () => {
  await browser?.close();
  rmSync(temp, { recursive: true, force: true });
});

/** Opens an example. `nextRequest` gives each request to the API that has the token, which a refresh hands out. */
async function open(version: Version, hasZone: boolean, example: string, backend: string) {
  const requests: PromiseLike<Visit>[] = [];
  const arrivals: ((visit: Visit) => void)[] = [];
  const slot = (index: number) => (requests[index] ??= new Promise((resolve) => (arrivals[index] = resolve)));
  let [arrived, taken] = [0, 0];
  const scripts = [...(hasZone ? ['polyfills'] : []), 'main'].map(
    (it) => `<script type="module" src="${it}.js"></script>`,
  );
  const { url, visits } = await httpServer((visit) => {
    const { response, request } = visit;
    const path = request.url!;
    if (path === '/auth/refresh') return response.end('{"token":"fresh"}');
    if (path.endsWith('.js')) {
      return response
        .setHeader('Content-Type', 'text/javascript')
        .end(readFileSync(join(folderOf(version), 'dist', path)));
    }
    if (!path.startsWith('/api/')) {
      return response
        .writeHead(200, { 'Content-Type': 'text/html', 'Set-Cookie': 'XSRF-TOKEN=xsrf' })
        .end(scripts.join(''));
    }
    if (request.headers.authorization !== 'Bearer fresh') return response.writeHead(401).end('Expired');
    void slot(arrived);
    return arrivals[arrived++](visit);
  });
  const page = await browser.newPage();
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => /^ERROR/.test(message.text()) && errors.push(message.text()));
  afterTest(() => expect(errors).toEqual([]));
  afterTest(() => page.close());
  await page.goto(`${url}?${new URLSearchParams({ example, backend })}`);
  await page.waitForFunction(() => 'app' in window);
  expect(await page.evaluate(() => [app.major, 'Zone' in window])).toEqual([version, hasZone]);
  return { page, visits, nextRequest: () => slot(taken++) };
}

const until = (page: Page, selector: string, text: string) =>
  page.waitForFunction(([selector, text]) => document.querySelector(selector)?.textContent === text, [selector, text]);

/** A browser may hold back the first kilobyte of plain text, to guess its type. */
const begin = (response: ServerResponse, status: number, type: string) =>
  response.writeHead(status, { 'Content-Type': type, 'X-Content-Type-Options': 'nosniff' });

it('builds without a warning', () => {
  for (const log of buildLogs) expect(log).not.toMatch(/warning/i);
});

it("passes the chat's unit test under Vitest", async () => {
  expect(await ng(folderOf(22), 'test')).toMatch(/Tests +7 passed \(7\)/);
}, 600_000);

describe.each(VERSIONS)('Angular %s', (version) => {
  describe.each([
    ['with zone.js', true],
    ['without zone.js', false],
  ])('%s', (_, hasZone) => {
    const backends = ['XHR', 'withFetch', hasZone ? 'provideStreamingHttp around XHR' : STREAMING];

    it.each(backends)('runs the chat over %s', async (backend) => {
      const { page, visits, nextRequest } = await open(version, hasZone, 'chat', backend);
      const click = (name: string) => page.getByRole('button', { name }).dispatchEvent('click');
      const ask = async (shape: string) => (await click(`Ask for ${shape}`), nextRequest());
      await page.getByLabel('Question').fill('Hi');

      for (const { name, type, body } of SHAPES) {
        const { request, response, body: question } = await ask(name);
        expect([question, request.headers]).toMatchObject([
          '{"question":"Hi"}',
          { 'x-xsrf-token': 'xsrf', 'x-passed': 'function,class', 'content-type': 'application/json' },
        ]);
        const bytes = Buffer.from(body);
        const middle = bytes.indexOf('🙂') + 2;
        begin(response, 200, type).write(bytes.subarray(0, middle));
        await until(page, 'output[aria-busy=true]', 'Hel');
        if (backend.includes('provideStreamingHttp')) await page.evaluate(() => app.whenStable());
        response.end(bytes.subarray(middle));
        await until(page, 'output[aria-busy=false]', 'Hel🙂');
        expect(await page.getByRole('alert').textContent()).toBe('');
      }
      expect(visits.filter(({ request }) => request.url === '/auth/refresh')).toHaveLength(1);

      const stopped = await ask('text');
      begin(stopped.response, 200, 'text/plain').write('So far');
      await until(page, 'output', 'So far');
      await click('Stop');
      await stopped.closed;
      await until(page, 'output[aria-busy=false]', 'So far');

      // Any text that was taken for the reply would stay after the error.
      const refused = await ask('text');
      begin(refused.response, 429, 'text/plain').write('Slow');
      await until(page, 'output[aria-busy=true]', '');
      refused.response.end(' down');
      await until(page, '[role=alert]', 'Too many questions.');
      expect(await page.textContent('output')).toBe('');

      const cut = await ask('text');
      begin(cut.response, 200, 'text/plain').write('Half');
      await until(page, 'output', 'Half');
      cutAfter(cut.response, '');
      await page.getByRole('alert').filter({ hasText: 'cut off' }).waitFor();
      expect(await page.textContent('output')).toBe('Half');

      // A request that is to have no cookie either has none, or is not sent.
      const outcome = await page.evaluate(() =>
        app.fetch('/anonymous', { credentials: 'omit' }).then(
          ({ status }) => status,
          ({ name }: Error) => name,
        ),
      );
      const cookies = visits
        .filter(({ request }) => request.url === '/anonymous')
        .map(({ request }) => request.headers.cookie);
      const isRefused = backend === 'XHR' || (backend === 'withFetch' && version === 19);
      expect([outcome, cookies]).toEqual(isRefused ? ['UnsupportedOperationException', []] : [200, [undefined]]);
    });
  });

  const hasZone = version === 19;

  // After the headers Angular has no part in the stream, so one version is enough for the full size.
  const size = version === 19 ? 50 : 500;

  it(`passes a child's interceptors and its parent's, and streams ${size} MB with a flat heap`, async () => {
    const { page, nextRequest } = await open(version, hasZone, 'count', STREAMING);
    const { request, response } = await nextRequest();
    expect(request.headers).toMatchObject({ 'x-passed': 'child,function,class', 'x-xsrf-token': 'xsrf' });
    const devTools = await page.context().newCDPSession(page);
    const megabyte = `${'x'.repeat(999)}\n`.repeat(1000);
    /** What survives a collection with the response still open, in megabytes: objects and the bytes of buffers. */
    const heapAt = async (lines: number) => {
      await page.waitForFunction((lines) => app.count.value() === lines, lines, { timeout: 100_000 });
      await devTools.send('HeapProfiler.collectGarbage');
      const usage = await devTools.send('Runtime.getHeapUsage');
      return (usage.usedSize + usage.embedderHeapUsedSize + usage.backingStorageSize) / 1e6;
    };
    begin(response, 200, 'text/plain').write(megabyte);
    const before = await heapAt(1000);
    await pipeline(Array(size - 1).fill(Buffer.from(megabyte)), response, { end: false });
    expect((await heapAt(size * 1000)) - before).toBeLessThan(10);
    response.end();
    await page.waitForFunction(() => app.count.status() === 'closed');
  });

  it('follows a build log as it grows, through a cut, with its progress bar', async () => {
    const { page, nextRequest } = await open(version, hasZone, 'build-log', STREAMING);
    /** Answers the next request from a log that holds `text`. */
    const serve = async (text: string, cutAt?: number) => {
      const { request, response } = await nextRequest();
      const start = Number(/^bytes=(\d+)-$/.exec(request.headers.range!)![1]);
      response.setHeader('Content-Range', `bytes ${start}-${text.length - 1}/${text.length}`);
      begin(response, 206, 'text/plain');
      if (cutAt) cutAfter(response, text.slice(start, cutAt));
      else response.end(text.slice(start));
    };
    const log = 'Compiling\n10%\r50%\r100%\nDone';
    await serve(log.slice(0, log.indexOf('100%')));
    await until(page, 'pre', 'Compiling\n50%');
    await serve(log, log.indexOf('0%\n'));
    await serve(log);
    await until(page, 'pre', 'Compiling\n100%\nDone');
    expect(await page.getByRole('alert').textContent()).toBe('');
  });

  it("shows a serial console's prompt, sends a command, and keeps the lines on reconnecting", async () => {
    const { page } = await open(version, hasZone, 'serial-console', STREAMING);
    const receive = (text: string) => page.evaluate((text) => app.port.receive(text), text);
    await page.getByLabel('Command').fill('version');
    await page.evaluate(() => void (app.port.onSend = (chunk) => app.port.receive(new TextDecoder().decode(chunk))));
    await receive('Ready\r\n> ');
    await until(page, 'pre', 'Ready\n> ');
    await page.getByLabel('Command').press('Enter');
    await until(page, 'pre', 'Ready\n> version');
    await receive('\n1.0\r\n');
    await page.evaluate(() => app.port.receive(new DOMException('', 'BreakError')));
    await page.getByRole('button', { name: 'Reconnect' }).click();
    await page.locator('input:enabled').waitFor();
    await receive('> ');
    await until(page, 'pre', 'Ready\n> version\n1.0\n> ');
  });
});
