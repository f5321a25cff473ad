import { eventSource$, type EventSourceOptions, HttpStatusException } from 'rx-channels/web';
import { asyncScheduler, map, NEVER, type SchedulerLike, take, tap } from 'rxjs';
import { afterTest } from '../support/resources.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';
import { cutAfter, eventStream, flood, httpServer, mortalEventServer, type Visit } from './servers.js';

const dataOf = (...args: Parameters<typeof eventSource$>) => eventSource$(...args).pipe(map(({ data }) => data));

/** Answers each request with the next of `bodies`, or the next status, and then with 204. */
const scripted = (...answers: (string | number)[]) =>
  httpServer(({ response, index }) => {
    const answer = answers[index] ?? 204;
    if (typeof answer === 'number') response.writeHead(answer).end();
    else eventStream(response).end(answer);
  });

const lastIds = (visits: Visit[]) => visits.map(({ request }) => request.headers['last-event-id']);

const dated = (retryAfter: string) => ({ Date: 'Sun, 06 Nov 1994 08:49:37 GMT', 'Retry-After': retryAfter });

const PAGE = new URL('http://127.0.0.1/');

/** Replaces globals for one test. No option is needed then. */
function stubGlobals(stubs: object): EventSourceOptions {
  const before = Object.fromEntries(Object.keys(stubs).map((name) => [name, Reflect.get(globalThis, name)]));
  Object.assign(globalThis, stubs);
  afterTest(() => Object.assign(globalThis, before));
  return {};
}

/** Options whose scheduler skips every short wait, and notes how long it would have been. */
function hurried(options?: EventSourceOptions) {
  const waits: number[] = [];
  const scheduler: SchedulerLike = {
    now: () => 0,
    schedule(work: never, delay = 0, state?: unknown) {
      // Longer ones are limits, on closing and on the body of an error, and do not run out.
      if (delay >= 2000) return asyncScheduler.schedule(work, delay, state);
      if (delay > 0) waits.push(delay);
      return asyncScheduler.schedule(work, 0, state);
    },
  };
  return { waits, options: { scheduler, ...options } };
}

describe('eventSource$', () => {
  it('reconnects with the last ID, also one from a block without data, until 204', async () => {
    const { url, visits } = await scripted(
      'retry: 1\nid: é中\nevent: up\ndata: a\n\n',
      'data: b\n\nid: 2\n\n',
      'id\n\n',
    );
    expect(await all(eventSource$(url, { headers: { 'Last-Event-ID': '0' } }))).toEqual([
      { event: 'up', data: 'a', id: 'é中', retry: 1 },
      { event: 'message', data: 'b', id: 'é中', retry: 1 },
    ]);
    expect(lastIds(visits)).toEqual(['0', Buffer.from('é中').toString('latin1'), '2', undefined]);
    expect(visits[0].request.headers.accept).toBe('text/event-stream');
  });

  it('gives each event exactly once when the server is killed and restarted in mid-event', async () => {
    const { url, restart } = await mortalEventServer(5, 10);
    const events = await all(eventSource$(url).pipe(tap(({ id }) => Number(id) % 5 === 0 && restart())));
    expect(events.map(({ data }) => data)).toEqual(
      Array.from({ length: 10 }, (_, i) => `first ${i + 1}\nsecond ${i + 1}`),
    );
  });

  it("doubles its wait up to the cap, and starts again from the server's retry after a success", async () => {
    const { url } = await scripted(503, 500, 502, 503, 'retry: 70\ndata: a\n\n', 503, 'retry: 900\n\n');
    const { waits, options } = hurried({ retryDelay: 100, maxRetryDelay: 500 });
    expect(await all(dataOf(url, {}, options))).toEqual(['a']);
    expect(waits).toEqual([100, 200, 400, 500, 70, 140, 900]);
  });

  it('tells of each connection and each wait, and fails after maxRetries', async () => {
    const { url } = await scripted('data: a\n\n', 503, 502);
    const log: unknown[] = [];
    const { options } = hurried({
      maxRetries: 2,
      retryDelay: 10,
      onOpen: ({ status }) => log.push(status),
      onRetry: ({ error, attempt, delay }) => log.push([error?.name, attempt, delay]),
    });
    expect(await errorOf(dataOf(url, {}, options).pipe(tap((data) => log.push(data))))).toMatchObject({ status: 502 });
    expect(log).toEqual([200, 'a', [undefined, 1, 10], ['HttpStatusException', 2, 20]]);
  });

  it.each([
    ['in seconds', { 'Retry-After': '1' }, 1000],
    ["as a date, by the server's clock", dated('Sun, 06 Nov 1994 08:49:38 GMT'), 1000],
    ['as a date of RFC 850', dated('Sunday, 06-Nov-94 08:49:38 GMT'), 1000],
    ['as a date of asctime', dated('Sun Nov  6 08:49:38 1994'), 1000],
    ['that has passed', dated('Sun, 06 Nov 1994 08:49:30 GMT'), 20],
    ['that is shorter than its own wait', { 'Retry-After': '0' }, 20],
    ['that is no time', { 'Retry-After': '2999.5' }, 20],
  ])('waits for a Retry-After %s', async (_, headers, wait) => {
    const { url } = await httpServer(({ response, index }) => response.writeHead(index ? 204 : 503, headers).end());
    const { waits, options } = hurried({ retryDelay: 20, maxRetryDelay: 50 });
    await all(eventSource$(url, {}, options));
    expect(waits).toEqual([wait]);
  });

  it('lets shouldRetry decide, and sends a fresh init with the last ID each time', async () => {
    const { url, visits } = await scripted('id: 7\ndata: a\n\n', 401, 503);
    let token = 0;
    const init = () => Promise.resolve({ headers: { Authorization: `${++token}`, 'Last-Event-ID': '6' } });
    const shouldRetry: EventSourceOptions['shouldRetry'] = ({ error }) =>
      error instanceof HttpStatusException ? error.status === 401 : undefined;
    expect(await errorOf(eventSource$(url, init, { retryDelay: 0, shouldRetry }))).toMatchObject({ status: 503 });
    expect(visits.map(({ request }) => request.headers.authorization)).toEqual(['1', '2', '3']);
    expect(lastIds(visits)).toEqual(['6', '7', '7']);
  });

  it.each([
    ['a POST', () => ({ method: 'POST' }), 'HttpStatusException', 1],
    ['a request that was cancelled', () => ({ signal: AbortSignal.abort() }), 'CancellationException', 0],
  ])('does not let shouldRetry resend %s', async (_, init, name, count) => {
    const { url, visits } = await scripted(503);
    const error = await errorOf(eventSource$(url, init, { retryDelay: 0, maxRetries: 2, shouldRetry: () => true }));
    expect([error.name, visits.length]).toEqual([name, count]);
  });

  it('resends a stream that an init function makes afresh', async () => {
    const { url, visits } = await scripted('retry: 0\n\n');
    const init = () => ({ method: 'POST', body: new Blob(['ask']).stream(), duplex: 'half' });
    await all(eventSource$(url, init, { reconnect: true }));
    expect(visits).toMatchObject([{ body: 'ask' }, { body: 'ask' }]);
  });

  it('gives the body of a response that is no event stream as the cause', async () => {
    const { url } = await httpServer(({ response }) => response.setHeader('Content-Type', 'text/html').end('Log in'));
    expect(await errorOf(eventSource$(url))).toMatchObject({
      name: 'IOException',
      cause: { name: 'HttpStatusException', status: 200, body: 'Log in' },
    });
  });

  describe.each([
    ['as an option', (fetch: unknown) => ({ fetch }) as EventSourceOptions],
    // This is what Vitest's jsdom has: a page's address, beside Node's Request, which knows nothing of it.
    ["globally, on a page whose Request is Node's", (fetch: unknown) => stubGlobals({ fetch, location: PAGE })],
  ])('with a fetch that is stubbed %s', (_, stub) => {
    it('takes a relative URL, and a rejection for a lost network', async () => {
      const headers = { 'Content-Type': 'text/event-stream' };
      const fetch = jest
        .fn()
        .mockRejectedValueOnce(new TypeError('Failed to fetch'))
        .mockResolvedValueOnce(new Response('data: a\n\n', { headers }));
      expect(await one(dataOf('/x', {}, { retryDelay: 0, ...stub(fetch) }).pipe(take(1)))).toBe('a');
      expect(fetch.mock.calls).toMatchObject([
        ['/x', {}],
        ['/x', {}],
      ]);
    });
  });

  it("refuses a relative URL at once where the page's fetch is Node's", async () => {
    const options = stubGlobals({ location: PAGE });
    expect((await errorOf(eventSource$('/x', {}, options))).name).toBe('IllegalArgumentException');
  });

  it('traces the bytes of each connection', async () => {
    const { url } = await scripted(': hi\n', 'data: a\n\n');
    let seen = '';
    const trace: EventSourceOptions['trace'] = (event) => void (event.kind === 'read' && (seen += text(event.bytes!)));
    await all(eventSource$(url, {}, { retryDelay: 0, trace }));
    expect(seen).toBe(': hi\ndata: a\n\n');
  });

  it('takes a silent connection for lost', async () => {
    const { url } = await httpServer(({ response, index }) => eventStream(response).write(`data: ${index}\n\n`));
    expect(await all(dataOf(url, {}, { idleTimeout: 50, retryDelay: 0 }).pipe(take(2)))).toHaveLength(2);
  });

  it.each([
    ['a 4xx', 401, {}, 'HttpStatusException'],
    ['a wrong content type', 200, {}, 'IOException'],
    ['an event over the limit', 'data: 0123456789\n\n', { maxLineLength: 8 }, 'LineTooLongException'],
    ['an error of onOpen', 'data: a\n\n', { onOpen: () => JSON.parse('') }, 'SyntaxError'],
  ])('stops on %s', async (_, answer, options, name) => {
    const { url, visits } = await scripted(answer);
    expect((await errorOf(eventSource$(url, {}, { retryDelay: 0, ...options }))).name).toBe(name);
    expect(visits).toHaveLength(1);
  });

  it('does not resend a POST, whether its response ends or is cut off', async () => {
    const { url, visits } = await httpServer(({ response, index }) =>
      index === 0 ? eventStream(response).end('retry: 0\ndata: a\n\n') : cutAfter(eventStream(response), 'data: b'),
    );
    expect(await all(dataOf(url, { method: 'POST', body: 'ask' }))).toEqual(['a']);
    expect((await errorOf(dataOf(new Request(url, { method: 'POST' })))).name).toBe('SocketException');
    expect(visits).toHaveLength(2);
  });

  it('resends a POST if asked to', async () => {
    const { url, visits } = await scripted('retry: 0\nid: 1\ndata: a\n\n');
    const request = new Request(url, { method: 'POST', body: 'ask', headers: { Authorization: 'Bearer t' } });
    expect(await all(dataOf(request, undefined, { reconnect: true }))).toEqual(['a']);
    const sent = { body: 'ask', request: { headers: { authorization: 'Bearer t' } } };
    expect(visits).toMatchObject([sent, sent]);
  });

  it('gives each subscription a connection, and closes it on unsubscription', async () => {
    const { url, visits } = await httpServer(({ response, index }) =>
      eventStream(response).write(`data: ${index}\n\n`),
    );
    const first$ = dataOf(url).pipe(take(1));
    expect((await Promise.all([one(first$), one(first$)])).sort()).toEqual(['0', '1']);
    for await (const { data } of eventSource$(url)) if (data === '2') break;
    await Promise.all(visits.map(({ closed }) => closed));
  });

  it('slows the server while pullMap has no free slot', async () => {
    let progress = { sent: 0 };
    const piece = `data: ${'x'.repeat(65_000)}\n\n`;
    const { url } = await httpServer(({ response }) => (progress = flood(eventStream(response), piece, 1000)));
    let taken = 0;
    const seen = record(eventSource$(url).pullMap(() => (taken++, NEVER), 2));
    while (taken < 2) await turn();
    for (let i = 0; i < 2000; i++) await turn();
    seen.unsubscribe();
    expect(taken).toBe(2);
    expect(progress.sent).toBeLessThan(500);
  });

  it('gives the events that are ready as one batch', async () => {
    const { url } = await scripted('retry: 0\ndata: a\n\ndata: b\n\ndata: c\n\n');
    expect(await all(eventSource$(url).batches())).toMatchObject([[{ data: 'a' }, { data: 'b' }, { data: 'c' }]]);
  });

  it.each([
    ["init's signal", 'CancellationException'],
    ['signal', 'CancellationException'],
    ['interruptSignal', 'ClosedByInterruptException'],
  ])('stops waiting to reconnect on %s', async (which, name) => {
    const { url } = await scripted(503);
    const controller = new AbortController();
    const { signal } = controller;
    const options = { [which]: signal, retryDelay: 1e6, onRetry: () => controller.abort() };
    const init = which === "init's signal" ? { signal } : {};
    expect((await errorOf(eventSource$(url, init, options))).name).toBe(name);
  });

  it('refuses what can never work, without a request', async () => {
    const { url, visits } = await scripted();
    const streamed = { method: 'POST', body: new ReadableStream(), duplex: 'half' };
    for (const events$ of [
      eventSource$(url, { headers: { Authorization: 'hush\nx' } }),
      eventSource$(url, {}, { retryDelay: -1 }),
      eventSource$(url, streamed, { reconnect: true }),
    ]) {
      expect(await errorOf(events$)).toMatchObject({
        name: 'IllegalArgumentException',
        message: expect.not.stringContaining('hush'),
      });
    }
    expect(visits).toEqual([]);
  });

  it.each([
    ['no scheme', (url: string) => url.replace('http://127.0.0.1', 'localhost')],
    ["a WebSocket's scheme", (url: string) => new Request(url.replace('http', 'ws'))],
    ['no host', () => '/events'],
  ])('refuses a URL with %s at once', async (_, spoil) => {
    const { url } = await scripted();
    const error = await errorOf(eventSource$(spoil(`${url}?hush`), {}, { maxRetries: 0 }));
    expect(error).toMatchObject({ name: 'IllegalArgumentException', message: expect.stringContaining('absolute') });
    expect(error.message).not.toContain('hush');
  });

  it('reads a data: URL', async () => {
    expect(await all(dataOf('data:text/event-stream,data:a%0A%0A', {}, { reconnect: false }))).toEqual(['a']);
  });

  it('fails, and does not try for ever, if an ID cannot be sent back', async () => {
    const { url } = await httpServer(({ response }) => eventStream(response).end('id: a\x01b\ndata: x\n\n'));
    expect((await errorOf(eventSource$(url, {}, { retryDelay: 1 }))).message).toContain('Last-Event-ID');
  });

  it('refuses a callback that is no function, and a generator to be sent again, before it sends', async () => {
    const { url, visits } = await httpServer();
    const body = (async function* () {})();
    const errors = await Promise.all([
      errorOf(eventSource$(url, {}, { onOpen: 1 as never })),
      errorOf(eventSource$(url, { method: 'POST', body, duplex: 'half' } as never, { reconnect: true })),
    ]);
    expect([...errors.map(({ name }) => name), visits]).toEqual([...Array(2).fill('IllegalArgumentException'), []]);
  });
});
