import type { ServerResponse } from 'node:http';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import {
  type Codec,
  eachValueFrom,
  json,
  lengthPrefixed,
  lines,
  mapCodec,
  ndjson,
  pauseWhile,
  pullMap,
  sse,
  text,
  UnsupportedOperationException,
  withChannel,
} from 'rx-channels';
import { fetchChannel$, fetchLines$, type FetchStreamOptions, fetchText$, fetchValues$ } from 'rx-channels/web';
import { BehaviorSubject, filter, map, type Observable, Subject, take, tap, VirtualTimeScheduler } from 'rxjs';
import { all, bytes, errorOf, hex, one, record, turn } from '../support/values.js';
import { bodyOf, chunked, manualFetch } from './fake-fetch.js';
import { cutAfter, httpServer } from './servers.js';

const end = (response: ServerResponse, body: Uint8Array) => response.end(body);

/** All that a subscriber can see of a stream. */
async function outcomeOf(source$: Observable<unknown>) {
  const values: unknown[] = [];
  try {
    await source$.forEach((value) => values.push(value));
    return { values };
  } catch (error) {
    return { values, error: { ...(error as object), message: (error as Error).message } };
  }
}

describe('fetchLines$, fetchText$ and fetchValues$', () => {
  it('give what fetchChannel$ gives, errors included, in any chunking', async () => {
    const pieces = [
      ...['\n', '\n', '\n\n', '\r', '\r\n', 'é', '中', '😀', '1', '"a"', '{', 'data: x', 'id: 2', ': hi', '\0'],
      ...['data: 1\n\n'.repeat(600), '[1]\n'.repeat(1500), 'x'.repeat(40)],
    ].map((piece) => bytes(piece));
    const badPieces = ['efbbbf', 'fffe', 'feff', '1f8b', 'ff', 'e4b8', '00000001'].map(hex);
    const piece = fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 9 }, fc.constantFrom(...badPieces));
    const codecs: Codec<unknown, never>[] = [sse(), sse({ unfinished: 'deliver', maxLength: 20 }), ndjson(), json()];
    codecs.push(ndjson({ onInvalid: 'skip' }), lines({ terminated: true }), lengthPrefixed());
    const sometimes = <T>(...values: T[]) => fc.constantFrom(undefined, undefined, undefined, ...values);
    const scene = fc.record({
      data: fc.array(piece, { maxLength: 12 }).map((parts) => Uint8Array.from(Buffer.concat(parts))),
      sizes: fc.array(fc.oneof(fc.nat(5), fc.nat(9000)), { maxLength: 5 }),
      isCut: fc.boolean(),
      status: fc.constantFrom(200, 200, 200, 200, 200, 200, 200, 201, 404),
      reading: fc.oneof(fc.constantFrom('lines' as const, 'text' as const), fc.constantFrom(...codecs)),
      settings: fc.record({
        charset: sometimes('utf-8', 'utf-16le', 'windows-1252'),
        onMalformed: sometimes('replace' as const),
        lineEnding: sometimes('lf' as const, 'crlf' as const, 'cr' as const),
        maxLineLength: sometimes(30),
      }),
    });
    const endings = new Set<unknown>();
    const property = fc.asyncProperty(scene, async ({ data, sizes, isCut, status, reading, settings }) => {
      const fetch = () => Promise.resolve(new Response(bodyOf(chunked(data, sizes), isCut), { status }));
      const request = ['/x', {}, { ...settings, fetch }] as const;
      const expected = await outcomeOf(
        withChannel(fetchChannel$(...request), (channel) =>
          reading === 'lines' ? channel.lines$() : channel.framed(reading === 'text' ? text() : reading).values$(),
        ),
      );
      const oneCall$ =
        reading === 'lines'
          ? fetchLines$(...request)
          : reading === 'text'
            ? fetchText$(...request)
            : fetchValues$(reading, ...request);
      expect(JSON.stringify(await outcomeOf(oneCall$))).toBe(JSON.stringify(expected));
      endings.add((expected.error as Error | undefined)?.name);
    });
    await fc.assert(property, { seed: 14, numRuns: 300 });
    const faults = ['EOF', 'HttpStatus', 'InvalidJson', 'LineTooLong', 'MalformedInput', 'Socket'];
    expect(endings).toEqual(new Set([undefined, ...faults.map((name) => `${name}Exception`)]));
  });

  it('send one request for each subscription, with a fresh init, and abort it when that ends', async () => {
    const { url, visits } = await httpServer(({ response, body }) => response.write(`${body}\n`));
    let count = 0;
    const first$ = fetchLines$(url, () => Promise.resolve({ method: 'POST', body: `${++count}` })).pipe(take(1));
    expect([count, await one(first$), await one(first$)]).toEqual([0, '1', '2']);
    await Promise.all(visits.map(({ closed }) => closed));
  });

  it('abort a request that has no response yet', async () => {
    const { url, nextVisit } = await httpServer();
    const seen = record(fetchText$(url));
    const visit = await nextVisit();
    seen.unsubscribe();
    await visit.closed;
    expect(seen).toMatchObject({ values: [], error: undefined });
  });

  it('send nothing if they are unsubscribed while init is being made', async () => {
    const { fetch } = manualFetch();
    record(fetchText$('/x', () => Promise.resolve({}), { fetch })).unsubscribe();
    await turn();
    expect(fetch).not.toHaveBeenCalled();
  });

  it('call the given fetch at once and unbound, and cancel a response that comes too late', async () => {
    const { fetch, cancel } = manualFetch();
    record(fetchText$('/x', { method: 'PUT' }, { fetch })).unsubscribe();
    expect([fetch.mock.calls, fetch.mock.contexts]).toMatchObject([[['/x', { method: 'PUT' }]], [undefined]]);
    await turn();
    expect(cancel).toHaveBeenCalledTimes(1);
  });

  it('show text that has no line break, as it comes', async () => {
    const { fetch, write, controller } = manualFetch();
    const seen = record(fetchText$('/x', {}, { fetch }));
    write('Hel');
    controller.enqueue(hex('e4b8'));
    await turn();
    expect(seen.values).toEqual(['Hel']);
    controller.enqueue(hex('ad'));
    controller.close();
    await turn();
    expect(seen).toMatchObject({ values: ['Hel', '中'], isComplete: true });
  });

  it.each([
    ['an option that is wrong', {}, { maxLineLength: 0 }, 'IllegalArgumentException'],
    ['a fetch that is no function', {}, { fetch: 1 }, 'IllegalArgumentException'],
    ['a signal that has aborted', {}, { signal: AbortSignal.abort() }, 'CancellationException'],
    ['what init throws', () => JSON.parse(''), {}, 'SyntaxError'],
    ['what init rejects with', () => Promise.reject(new RangeError()), {}, 'RangeError'],
    ['a fetch that fails', {}, { fetch: () => Promise.reject(new TypeError()) }, 'ConnectException'],
    [
      'a fetch that refuses',
      {},
      { fetch: () => Promise.reject(new UnsupportedOperationException()) },
      'UnsupportedOperationException',
    ],
  ])('fail after subscribe has returned, with %s', async (_, init, options, name) => {
    const { fetch } = manualFetch();
    const seen = record(fetchLines$('/x', init, { fetch, ...options } as FetchStreamOptions));
    expect(seen.error).toBeUndefined();
    await turn();
    expect([seen.error?.name, fetch.mock.calls]).toEqual([name, []]);
  });

  it('obey the signal at once, even between the lines of one chunk', async () => {
    const { fetch, write, cancel } = manualFetch();
    const controller = new AbortController();
    write('line\n'.repeat(5000));
    let count = 0;
    const lines$ = fetchLines$('/x', {}, { fetch, signal: controller.signal });
    const error = await errorOf(lines$.pipe(tap(() => ++count === 100 && controller.abort('why'))));
    expect([error.name, error.cause, count]).toEqual(['CancellationException', 'why', 100]);
    expect(cancel).toHaveBeenCalled();
  });

  it("do not take init's signal for the end, even if fetch ignores it", async () => {
    const { fetch, write } = manualFetch();
    const controller = new AbortController();
    write('a\nhal');
    const seen = record(fetchLines$('/x', { signal: controller.signal }, { fetch }));
    await turn();
    controller.abort();
    await turn();
    expect(seen).toMatchObject({ values: ['a'], error: { name: 'CancellationException' } });
  });

  it('let the event loop turn during a long response', async () => {
    const { fetch, write } = manualFetch();
    write('line\n'.repeat(100_000));
    let now = 0;
    const clock = jest.spyOn(Date, 'now').mockImplementation(() => now++);
    const seen = record(fetchLines$('/x', {}, { fetch }));
    await turn();
    clock.mockRestore();
    seen.unsubscribe();
    expect(seen.values.length).toBeGreaterThan(0);
    expect(seen.values.length).toBeLessThan(100_000);
  });

  it('deliver and keep time on the scheduler, and count no idle time while paused', async () => {
    const { fetch, write } = manualFetch();
    const scheduler = new VirtualTimeScheduler();
    const paused$ = new BehaviorSubject(false);
    const seen = record(fetchLines$('/x', {}, { fetch, scheduler, idleTimeout: 100 }).pipe(pauseWhile(paused$)));
    const runUntil = async (time: number) => {
      await turn();
      scheduler.schedule(() => {}, time - scheduler.now());
      scheduler.maxFrames = time;
      scheduler.flush();
      scheduler.frame = time;
    };
    write('a\n');
    await turn();
    expect(seen.values).toEqual([]);
    await runUntil(90);
    write('no break');
    await runUntil(180);
    paused$.next(true);
    await runUntil(1000);
    paused$.next(false);
    await runUntil(1099);
    expect(seen).toMatchObject({ values: ['a'], error: undefined });
    await runUntil(1100);
    expect(seen.error?.name).toBe('InterruptedByTimeoutException');
  });

  it.each([
    [{ fetch }, {}, 'fetch belongs in the options'],
    [{ resume: true }, {}, 'Only fetchChannel$'],
    [{}, { resume: true }, 'Only fetchChannel$'],
  ])('refuse an option that is out of place: %o, %o', async (init, options, message) => {
    const { url } = await httpServer(({ response }) => response.end('line'));
    expect(await errorOf(fetchLines$(url, init as never, options as never))).toMatchObject({
      name: 'IllegalArgumentException',
      message: expect.stringContaining(message),
    });
  });

  it.each(['application/json', 'text/html; charset=utf-8', 'application/problem+json', 'application/x-ndjson'])(
    'refuse %s for sse() alone, with the body as the cause',
    async (type) => {
      const { url } = await httpServer(({ response }) => response.setHeader('Content-Type', type).end('"No credit"'));
      const data = mapCodec(sse(), { decode: ({ data }) => data, encode: (data: string) => ({ data }) });
      const refusal = { name: 'IOException', cause: { name: 'HttpStatusException', body: '"No credit"' } };
      expect(await errorOf(fetchValues$(sse(), url))).toMatchObject(refusal);
      expect(await errorOf(fetchValues$(data, url))).toMatchObject(refusal);
      expect(await all(fetchValues$(ndjson(), url))).toEqual(['No credit']);
    },
  );

  it.each([
    ['in chunks with Connection: close', { Connection: 'close' }, bytes('one\nhal'), cutAfter],
    ['inside its gzip', { 'Content-Encoding': 'gzip' }, gzipSync('one\nhalf\n', { level: 0 }).subarray(0, -10), end],
  ])('give no half line with lines({ terminated }) where fetch hides a cut %s', async (_, headers, body, send) => {
    const { url } = await httpServer(({ response }) => send(response.writeHead(200, headers), body));
    expect(await outcomeOf(fetchValues$(lines({ terminated: true }), url))).toMatchObject({
      values: ['one'],
      // Later versions of Node report the first kind of cut themselves.
      error: { name: expect.stringMatching(/^(EOF|Socket)Exception$/) },
    });
  });

  it('read events that are said to be plain text', async () => {
    const { url } = await httpServer(({ response }) =>
      response.setHeader('Content-Type', 'text/plain').end('data:a\n\n'),
    );
    expect(await all(fetchValues$(sse(), url))).toMatchObject([{ data: 'a' }]);
  });
});

describe('a gate behind fetchLines$', () => {
  it('slows a real server, which goes on when the gate opens, with every line once', async () => {
    const [COUNT, padding] = [2000, ' '.repeat(32_000)];
    let sent = 0;
    const { url } = await httpServer(({ response }) => {
      const pump = () => {
        while (sent < COUNT) if (!response.write(`${sent++}${padding}\n`)) return;
        response.end();
      };
      response.on('drain', pump);
      pump();
    });
    const opened$ = new Subject<never>();
    const read: number[] = [];
    const done = all(
      fetchLines$(url).pipe(
        filter(Boolean),
        map((line) => parseInt(line)),
        tap((number) => read.push(number)),
        pullMap(() => opened$),
      ),
    );
    while (read.length === 0) await turn();
    // Until the server has had no room for many turns of the event loop.
    for (let quiet = 0, before = sent; quiet < 2000; before = sent)
      quiet = (await turn(), sent === before ? quiet + 1 : 0);
    expect(read).toEqual([0]);
    expect(sent).toBeLessThan(COUNT / 2);
    opened$.complete();
    await done;
    expect(read).toEqual(Array.from({ length: COUNT }, (_, i) => i));
  });

  it('keeps the lines that came before a cut while it was shut', async () => {
    const { fetch, write, controller } = manualFetch();
    const lines = eachValueFrom(fetchLines$('/x', {}, { fetch }));
    write('a\n');
    expect((await lines.next()).value).toBe('a');
    write('b\n');
    write('c\nhal');
    await turn();
    controller.error(new TypeError('terminated'));
    expect([(await lines.next()).value, (await lines.next()).value]).toEqual(['b', 'c']);
    expect((await errorOf(lines.next())).name).toBe('SocketException');
  });
});
