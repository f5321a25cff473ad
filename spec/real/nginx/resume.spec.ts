import { appendFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { type FetchChannel, fetchChannel$ } from 'rx-channels/web';
import { openPage } from '../browser/page.js';
import { cuttingProxy, nginxWith } from './servers.js';

interface Job {
  url: string;
  follow?: number;
  /** Reading stops after this line. */
  last?: string;
}

/** Called for each line that ends in `!`. The reader waits for it. */
type OnLine = (line: string) => void;

/** Runs in Node and in the page, so it uses nothing from this file. */
async function readLines(open: typeof fetchChannel$, { url, follow, last }: Job, onLine: (line: string) => unknown) {
  const lines: string[] = [];
  const channel = await new Promise<FetchChannel>((next, error) =>
    open(url, {}, { resume: { follow, retryDelay: 0, maxRetryDelay: 5, maxRetries: 100 } }).subscribe({ next, error }),
  );
  try {
    for await (const line of channel.lines$()) {
      lines.push(line);
      if (line.endsWith('!')) await onLine(line);
      if (line === last) break;
    }
    return { lines, seesETag: channel.response.headers.has('ETag') };
  } catch (error) {
    return { lines, error: String(error) };
  } finally {
    await channel.close();
  }
}

const inNode = (job: Job, onLine: OnLine) => readLines(fetchChannel$, job, onLine);

/** The page's origin is not the proxy's. */
async function inChromium(job: Job, onLine: OnLine): ReturnType<typeof readLines> {
  const page = await openPage();
  await page.exposeFunction('onLine', onLine);
  return page.evaluate(`(${readLines})(lib.fetchChannel$, ${JSON.stringify(job)}, onLine)`);
}

const numbered = (word: string, from: number, count: number) =>
  Array.from({ length: count }, (_, i) => `${word} ${from + i}: é中😀 ${'-'.repeat((from + i) % 50)}`);

const textOf = (lines: string[]) => lines.map((line) => `${line}\r\n`).join('');

describe.each([
  ['Node', inNode, true],
  ['Chromium, across origins', inChromium, false],
])('resume in %s, against nginx behind a proxy that cuts connections', (_, read, seesETag) => {
  it('gives each byte of a file once', async () => {
    const lines = numbered('line', 0, 20_000);
    const proxy = await cuttingProxy((await nginxWith(textOf(lines))).port, 60_000);
    expect(await read({ url: proxy.url }, () => {})).toEqual({ lines, seesETag });
    expect(proxy.cuts).toBeGreaterThan(20);
    // No preflight, and nothing that lets nginx compress.
    const isPlain = (request: string) => /^GET .*^range: bytes=\d+-\r/ims.test(request) && !request.includes('gzip');
    expect(proxy.requests.filter((request) => !isPlain(request))).toEqual([]);
  });

  it('follows a file as it grows, in mid-character too', async () => {
    const steps = [0, 1, 2, 3, 4, 5].map((step) => [...numbered('line', step * 300, 300), `${step}!`]);
    const whole = Buffer.from(textOf(steps.flat()));
    // Each step's bytes reach into the first character of the next that has several.
    const endOf = (step: number) => (step < 5 ? whole.indexOf('é', whole.indexOf(`${step}!`)) + 1 : whole.length);
    const { path, port } = await nginxWith('');
    appendFileSync(path, whole.subarray(0, endOf(0)));
    const proxy = await cuttingProxy(port, 15_000);
    const grow = (line: string) =>
      appendFileSync(path, whole.subarray(endOf(parseInt(line)), endOf(parseInt(line) + 1)));
    expect(await read({ url: proxy.url, follow: 5, last: '5!' }, grow)).toEqual({ lines: steps.flat(), seesETag });
    expect(proxy.cuts).toBeGreaterThan(5);
  });

  it.each([
    ['while it is read', undefined, 20_000],
    ['while it is followed', 5, 0],
  ])('fails when the file is replaced %s', async (_, follow, rest) => {
    const versionOf = (word: string) => [...numbered(word, 0, 500), 'now!', ...numbered(word, 500, rest)];
    const { path, port } = await nginxWith(textOf(versionOf('old')));
    const replace = () => {
      writeFileSync(`${path}.new`, textOf(versionOf('new')));
      // nginx makes its ETag of the length, which is the same here, and the time in seconds.
      utimesSync(`${path}.new`, 1, 1);
      renameSync(`${path}.new`, path);
    };
    const { lines, error } = await read({ url: (await cuttingProxy(port, 15_000)).url, follow }, replace);
    expect(error).toMatch(/^IOException: .*has changed/);
    expect(lines).toEqual(versionOf('old').slice(0, Math.max(lines.length, 501)));
  });
});
