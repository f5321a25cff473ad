import fc from 'fast-check';
import { withChannel } from 'rx-channels';
import { fetchChannel$, type FetchInit, type ResumeOptions } from 'rx-channels/web';
import { take } from 'rxjs';
import { owned } from '../support/resources.js';
import { all, bytes, errorOf, one, record, turn } from '../support/values.js';
import { bodyOf, chunked, manualFetch } from './fake-fetch.js';
import { httpServer } from './servers.js';

interface Server {
  etag?: 'strong' | 'weak' | undefined;
  /** As another origin does. */
  hidesRange?: boolean;
  /** Another origin does not hide `Content-Length`. */
  givesLength?: boolean;
  ignoresRange?: boolean;
  /** The most bytes in one 206. */
  limit?: number | undefined;
  /** After how many bytes each of the first responses is cut. */
  cuts?: readonly number[];
  sizes?: readonly number[];
}

/** A server of one file, which is `versions[n]` for the nth request, and from then on the last. */
function serve(versions: (string | Uint8Array)[], server: Server = {}) {
  const ranges: string[] = [];
  function answer(init: RequestInit) {
    if (ranges.length > 5000) throw new Error('Too many requests.');
    const index = ranges.push(new Headers(init.headers).get('Range')!) - 1;
    const version = versions[Math.min(index, versions.length - 1)];
    const file = typeof version === 'string' ? bytes(version) : version;
    const start = server.ignoresRange ? 0 : parseInt(ranges[index].slice('bytes='.length));
    const part = server.ignoresRange ? file : file.subarray(start, start + (server.limit ?? Infinity));
    const status = server.ignoresRange ? 200 : part.length > 0 ? 206 : 416;
    const headers = new Headers();
    const range = status === 206 ? `${start}-${start + part.length - 1}` : '*';
    if (status !== 200 && !server.hidesRange) headers.set('Content-Range', `bytes ${range}/${file.length}`);
    if (status === 416) return new Response('Not satisfiable', { status, headers });
    if (server.etag) headers.set('ETag', server.etag === 'weak' ? 'W/"0"' : `"${versions.indexOf(version)}"`);
    if (server.givesLength) headers.set('Content-Length', `${part.length}`);
    const cut = server.cuts?.[index];
    return new Response(bodyOf(chunked(part.subarray(0, cut), server.sizes ?? []), cut !== undefined), {
      status,
      headers,
    });
  }
  return { ranges, fetch: (_: unknown, init: RequestInit) => Promise.resolve(answer(init)) };
}

type Fetch = ReturnType<typeof serve>['fetch'];

const open$ = (fetch: Fetch, resume?: ResumeOptions, init?: FetchInit) =>
  fetchChannel$('/file', init, { fetch, resume: { retryDelay: 0, maxRetryDelay: 0, ...resume } });

const linesOf = (...args: Parameters<typeof open$>) => withChannel(open$(...args), (channel) => channel.lines$());

/** The lines that come before the error, and its message. */
async function failureOf(...args: Parameters<typeof open$>) {
  const lines: string[] = [];
  const { message } = await errorOf(linesOf(...args).forEach((line) => lines.push(line)));
  return [lines, message];
}

const CHANGED = expect.stringContaining('has changed');

describe('fetchChannel$ with resume', () => {
  it('gives each byte once, whatever the server shows, and wherever it stops or is cut', async () => {
    const server = fc.record({
      etag: fc.constantFrom(undefined, 'strong' as const, 'weak' as const),
      hidesRange: fc.boolean(),
      givesLength: fc.boolean(),
      ignoresRange: fc.constantFrom(false, false, false, true),
      limit: fc.constantFrom(undefined, undefined, 100, 1024, 1500),
      cuts: fc.array(fc.oneof(fc.nat(3), fc.nat(3000)), { maxLength: 3 }),
      sizes: fc.array(fc.integer({ min: 50, max: 2000 }), { maxLength: 3 }),
    });
    const length = fc.oneof(fc.constantFrom(0, 1, 2, 100, 1024, 2048), fc.nat(4000));
    const from = fc.constantFrom(0, 0, 1, 1500);
    const property = fc.asyncProperty(server, length, from, async (server, length, from) => {
      const file = Uint8Array.from({ length: from + length }, (_, i) => i % 251);
      const chunks = await all(withChannel(open$(serve([file], server).fetch, { from }), (body) => body.chunks$()));
      expect(Buffer.concat(chunks).toString('hex')).toBe(Buffer.from(file.subarray(from)).toString('hex'));
    });
    await fc.assert(property, { seed: 8, numRuns: 200 });
  });

  it.each([
    ['from the cut, with a strong ETag', 'strong', 'bytes=1500-'],
    ['1 KiB again, with a weak one', 'weak', 'bytes=476-'],
  ] as const)('asks for %s', async (_, etag, range) => {
    const { fetch, ranges } = serve(['x'.repeat(2000)], { etag, cuts: [1500] });
    await all(linesOf(fetch));
    expect(ranges).toEqual(['bytes=0-', range]);
  });

  it.each<[string, Server, string]>([
    ['another ETag', { etag: 'strong' }, 'a\nb\nX\n'],
    ['other bytes', { etag: 'weak' }, 'X\nb\nc\n'],
    ['other bytes, and no ranges', { ignoresRange: true }, 'X\nb\nc\n'],
    ['fewer bytes', {}, 'a'],
    ['fewer bytes, and a hidden length', { hidesRange: true }, 'a'],
    ['no bytes', { hidesRange: true }, ''],
    ['a length before the cut', { etag: 'strong' }, 'a'],
    ['a length at the cut', { etag: 'strong' }, 'X\nY'],
    ['a hidden length before the cut', { etag: 'strong', hidesRange: true, givesLength: true }, 'X'],
    ['the same start, and fewer bytes than were announced', {}, 'a\nbX\n'],
    ['the same start, and a hidden length at the cut', { hidesRange: true, givesLength: true }, 'a\nb'],
  ])('never splices two versions: %s', async (_, server, second) => {
    const { fetch } = serve(['a\nb\nc\n', second], { ...server, cuts: [3] });
    expect(await failureOf(fetch)).toEqual([['a'], CHANGED]);
  });

  it('compares the bytes when a later response has no ETag', async () => {
    const [first, later] = [serve(['a\nb\n'], { etag: 'strong', cuts: [3] }), serve(['X\nb\n'])];
    const fetch: Fetch = (...args) => (first.ranges.length === 0 ? first : later).fetch(...args);
    expect(await failureOf(fetch)).toEqual([['a'], CHANGED]);
  });

  it('fails if from lies behind the end', async () => {
    expect(await failureOf(serve(['a\n']).fetch, { from: 3 })).toEqual([[], expect.stringContaining('shorter')]);
  });

  describe.each<Server>([
    { etag: 'strong' },
    { hidesRange: true },
    { ignoresRange: true },
    { hidesRange: true, limit: 3 },
  ])('following a server with %j', (server) => {
    it('waits for bytes, and for the rest of a line', async () => {
      const { fetch } = serve(['', '0', '0\n', '0\na\nb', '0\na\nb', '0\na\nbc\nd\n'], server);
      expect(await all(linesOf(fetch, { follow: 1, from: 2 }).pipe(take(3)))).toEqual(['a', 'bc', 'd']);
    });

    it.each(['', 'a', 'b\nc\n'])('fails when the file becomes %j', async (replacement) => {
      const { fetch } = serve([...Array<string>(9).fill('a\n'), replacement], server);
      expect(await failureOf(fetch, { follow: 1 })).toEqual([['a'], CHANGED]);
    });
  });

  it('does not take a part that is shorter than an earlier one for the end, if more was announced', async () => {
    const file = `${'x'.repeat(4999)}\n`;
    const servers = [{ limit: 3000 }, { cuts: [0] }, { limit: 1500 }, {}].map((server) =>
      serve([file], { ...server, hidesRange: true, givesLength: true }),
    );
    const fetch: Fetch = (...args) => (servers.length > 1 ? servers.shift()! : servers[0]).fetch(...args);
    expect(await one(linesOf(fetch, { follow: 1 }).pipe(take(1)))).toHaveLength(4999);
  });

  it('counts retries afresh after new bytes, and makes init for each request', async () => {
    const { fetch } = serve(['a\nb\n'], { etag: 'strong', cuts: [0, 2, 0, 0] });
    const attempts: number[] = [];
    const init = jest.fn(() => Promise.resolve({}));
    const resume: ResumeOptions = { maxRetries: 2, onRetry: ({ attempt }) => attempts.push(attempt) };
    expect(await failureOf(fetch, resume, init)).toEqual([['a'], expect.stringContaining('cut off')]);
    expect([attempts, init.mock.calls.length]).toEqual([[1, 1, 2], 4]);
  });

  describe('with idleTimeout', () => {
    beforeEach(() => jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] }));
    afterEach(() => jest.useRealTimers());

    async function read(fetch: Fetch, resume: ResumeOptions, time: number) {
      const channel$ = fetchChannel$('/file', {}, { fetch, resume, idleTimeout: 5000 });
      const seen: unknown[] = [];
      const subscription = withChannel(channel$, (channel) => channel.lines$()).subscribe({
        next: (line) => seen.push(line),
        error: (error: Error) => seen.push(error.name),
        complete: () => seen.push('end'),
      });
      await turn();
      await jest.advanceTimersByTimeAsync(time);
      subscription.unsubscribe();
      await turn();
      expect(jest.getTimerCount()).toBe(0);
      return seen;
    }

    it('hangs up on a silent body, and on silence in place of headers, and asks again', async () => {
      const [silent, working] = [manualFetch(), serve(['a\nb\n'])];
      silent.write('a\nb');
      const answers: Fetch[] = [silent.fetch, () => new Promise(() => {}), working.fetch];
      const signals: AbortSignal[] = [];
      const fetch: Fetch = (input, init) => answers[signals.push(init.signal!) - 1](input, init);
      const onRetry = jest.fn(() => expect(signals.at(-1)!.aborted).toBe(true));
      expect(await read(fetch, { onRetry }, 14_000)).toEqual(['a', 'b', 'end']);
      expect(onRetry.mock.calls).toMatchObject(Array(2).fill([{ error: { name: 'InterruptedByTimeoutException' } }]));
    });

    it('fails once the retries are used up', async () => {
      const seen = await read(() => manualFetch().fetch(), { maxRetries: 1 }, 12_000);
      expect(seen).toEqual(['InterruptedByTimeoutException']);
    });

    it('does not take a file that has stopped growing for silence', async () => {
      const { fetch } = serve([...Array<string>(9).fill('a\n'), 'a\nb\n']);
      expect(await read(fetch, { follow: 1000, maxRetries: 0 }, 12_000)).toEqual(['a', 'b']);
    });

    it('leaves no timer when it is closed while a request is unanswered', async () => {
      expect(await read(() => new Promise(() => {}), {}, 1000)).toEqual([]);
    });
  });

  it('retries a 5xx, but not a 4xx, and sends no If-Range', async () => {
    const { url, visits } = await httpServer(({ response, index }) => response.writeHead(index ? 404 : 503).end());
    expect(await errorOf(fetchChannel$(url, {}, { resume: { retryDelay: 0 } }))).toMatchObject({ status: 404 });
    expect(visits[1].request.headers).toMatchObject({ range: 'bytes=0-' });
    expect(visits[1].request.headers).not.toHaveProperty('if-range');
  });

  it.each([
    ['starts too late', { 'Content-Range': 'bytes 1-1/2' }, 'another range'],
    ['is compressed', { 'Content-Encoding': 'gzip' }, 'compressed'],
    ['is empty', { 'Content-Range': 'bytes 0-1/2' }, 'none of the range'],
  ])('fails on a part that %s', async (_, headers, message) => {
    const fetch = () => Promise.resolve(new Response('', { status: 206, headers }));
    expect(await failureOf(fetch, { maxRetries: 1 })).toEqual([[], expect.stringContaining(message)]);
  });

  it("waits for a Retry-After, until init's signal ends the wait", async () => {
    const fetch = () => Promise.resolve(new Response('', { status: 503, headers: { 'Retry-After': '3600' } }));
    const controller = new AbortController();
    const onRetry = jest.fn();
    const seen = record(open$(fetch, { onRetry }, { signal: controller.signal }));
    while (onRetry.mock.calls.length === 0) await turn();
    controller.abort();
    await turn();
    expect(onRetry.mock.calls).toMatchObject([[{ delay: 3_600_000 }]]);
    expect(seen.error?.name).toBe('CancellationException');
  });

  it('stops its timer, and asks no more, once it is closed', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });
    try {
      const { fetch, ranges } = serve(['a\n']);
      const channel = owned(await one(open$(fetch, { follow: 1000 })));
      await turn();
      expect(jest.getTimerCount()).toBe(1);
      await channel.close();
      await turn();
      expect([jest.getTimerCount(), ranges.length]).toEqual([0, 1]);
    } finally {
      jest.useRealTimers();
    }
  });

  it.each<[ResumeOptions, RequestInit]>([
    [{}, { method: 'POST' }],
    [{}, { headers: { Range: 'bytes=1-' } }],
    [{ from: -1 }, {}],
    [{ follow: 0 }, {}],
  ])('refuses %j with %j, without a request', async (resume, init) => {
    const { fetch, ranges } = serve(['a']);
    expect([(await errorOf(open$(fetch, resume, init))).name, ranges]).toEqual(['IllegalArgumentException', []]);
  });

  it('does not retry a scheme that fetch lacks', async () => {
    const { url } = await httpServer();
    const error = await errorOf(fetchChannel$(url.replace('http', 'ws'), {}, { resume: true }));
    expect(error.name).toBe('IllegalArgumentException');
  });
});
