import { inspect } from 'node:util';
import { runInThisContext } from 'node:vm';
import { withChannel } from 'rx-channels';
import { fetchChannel$, HttpStatusException } from 'rx-channels/web';
import { afterTest, owned } from '../support/resources.js';
import { all, errorOf, one, record } from '../support/values.js';
import { cutAfter, flood, httpServer, type Visit } from './servers.js';

const linesOf = (...args: Parameters<typeof fetchChannel$>) =>
  withChannel(fetchChannel$(...args), (channel) => channel.lines$());

describe('fetchChannel$', () => {
  it('sends any method, headers and body, and gives the response', async () => {
    const { url, visits } = await httpServer(({ response }) => response.writeHead(201, { Job: '7' }).end('a\nb'));
    const open$ = fetchChannel$(url, { method: 'PUT', headers: { Authorization: 'Bearer t' }, body: 'go' });
    const channel = owned(await one(open$));
    expect([channel.response.status, channel.response.headers.get('Job')]).toEqual([201, '7']);
    expect(await all(channel.lines$())).toEqual(['a', 'b']);
    expect(visits).toMatchObject([{ body: 'go', request: { method: 'PUT', headers: { authorization: 'Bearer t' } } }]);
    expect((await errorOf(channel.write$('x'))).name).toBe('NonWritableChannelException');
  });

  it('sends a Request, body and all, once for each subscription', async () => {
    const { url, visits } = await httpServer(({ response, body }) => response.end(body));
    const lines$ = linesOf(new Request(url, { method: 'POST', body: 'again' }));
    expect([await all(lines$), await all(lines$), visits.length]).toEqual([['again'], ['again'], 2]);
  });

  it.each([
    ['a web stream', () => new Blob(['once']).stream()],
    [
      'a generator',
      async function* () {
        yield await Promise.resolve(Buffer.from('once'));
      },
    ],
  ])('sends %s once, and then refuses', async (_, make) => {
    const { url, visits } = await httpServer(({ response, body }) => response.end(body));
    const lines$ = linesOf(url, { method: 'POST', body: make(), duplex: 'half' } as RequestInit);
    expect(await all(lines$)).toEqual(['once']);
    expect([(await errorOf(lines$)).name, visits.length]).toEqual(['IllegalArgumentException', 1]);
  });

  it.each([
    [{ signal: new AbortController() }, 'init.signal'],
    [{ method: 'POST', body: new Blob(['a']).stream() }, 'duplex'],
    [{ headers: { Job: 'a\x01b' } }, 'Job'],
  ])('does not blame the server for a bad request: %#', async (init, cause) => {
    const { url } = await httpServer();
    expect(await errorOf(fetchChannel$(url, init as RequestInit))).toMatchObject({
      name: 'IllegalArgumentException',
      message: expect.stringContaining(cause),
    });
  });

  it('takes a response without a body for empty', async () => {
    const { url } = await httpServer(({ response }) => response.writeHead(204).end());
    expect(await all(linesOf(url))).toEqual([]);
  });

  it('fails with the status, the headers and the first 64 KiB of an endless body, and hangs up', async () => {
    const { url, visits } = await httpServer(({ response }) =>
      flood(response.writeHead(429, { 'Retry-After': '3' }), '中'.repeat(10_000), 10_000),
    );
    const error = await errorOf(fetchChannel$(url));
    expect(error).toBeInstanceOf(HttpStatusException);
    expect(error).toMatchObject({ status: 429, body: '中'.repeat(21_845) });
    expect((error.headers as Headers).get('Retry-After')).toBe('3');
    await visits[0].closed;
  });

  it('reports the status even if its body is cut off', async () => {
    const { url } = await httpServer(({ response }) => cutAfter(response.writeHead(500), 'bro'));
    expect(await errorOf(fetchChannel$(url))).toMatchObject({ name: 'HttpStatusException', status: 500 });
  });

  it('aborts the request when unsubscribed while it opens', async () => {
    const { url, nextVisit } = await httpServer();
    const seen = record(fetchChannel$(url));
    const visit = await nextVisit();
    seen.unsubscribe();
    await visit.closed;
    expect(seen).toMatchObject({ values: [], error: undefined });
  });

  it('aborts the request when closed during a read', async () => {
    const { url, visits } = await httpServer(({ response }) => response.write('a\n'));
    const channel = await one(fetchChannel$(url));
    expect(await one(channel.readLine$())).toBe('a');
    const error = errorOf(channel.readLine$());
    await Promise.all([channel.close(), visits[0].closed]);
    expect((await error).name).toBe('AsynchronousCloseException');
  });

  it("obeys init's signal before and after the response, and the opener's only before", async () => {
    const { url, visits } = await httpServer(({ response }) => response.write('a\n'));
    expect((await errorOf(fetchChannel$(url, { signal: AbortSignal.abort() }))).name).toBe('CancellationException');
    const [whole, opening] = [new AbortController(), new AbortController()];
    const channel = owned(await one(fetchChannel$(url, { signal: whole.signal }, { signal: opening.signal })));
    opening.abort();
    visits[0].response.write('b\n');
    expect([await one(channel.readLine$()), await one(channel.readLine$())]).toEqual(['a', 'b']);
    whole.abort();
    expect((await errorOf(channel.readLine$())).name).toBe('CancellationException');
    await visits[0].closed;
  });

  it('fails after the whole lines of a response that is cut off, and does not resend', async () => {
    const { url, visits } = await httpServer(({ response }) => response.write('a\nhal'));
    const channel = owned(await one(fetchChannel$(url, { method: 'POST', body: 'pay' })));
    expect(await one(channel.readLine$())).toBe('a');
    visits[0].response.destroy();
    expect((await errorOf(channel.readLine$())).name).toBe('SocketException');
    expect(visits).toHaveLength(1);
  });

  it('keeps the lines that came before a cut for a reader that comes after it', async () => {
    const { url, visits } = await httpServer(({ response }) => response.write('a\n'));
    const channel = owned(await one(fetchChannel$(url)));
    cutAfter(visits[0].response, 'b\nhal');
    await visits[0].closed;
    const seen = record(channel.lines$());
    expect([(await errorOf(channel.lines$())).name, seen.values]).toEqual(['SocketException', ['a', 'b']]);
  });

  it('fails with ConnectException when nobody listens', async () => {
    const { url, stop } = await httpServer();
    await stop();
    expect(await errorOf(fetchChannel$(url))).toMatchObject({ name: 'ConnectException', code: 'ECONNREFUSED' });
  });

  it.each([
    ['headers', 'ConnectException', 'headersTimeout', () => {}],
    ['body', 'SocketException', 'bodyTimeout', ({ response }: Visit) => response.write('a\n')],
  ])("names Node's limit on the wait for the %s, and the remedy", async (_, name, limit, answer) => {
    const { url } = await httpServer(answer);
    // Node's own client, with its 300 s shortened. It keeps its dispatcher under this key once it has been loaded.
    await fetch('data:,');
    const { constructor: Agent } = runInThisContext("globalThis[Symbol.for('undici.globalDispatcher.1')]");
    const dispatcher = new Agent({ [limit]: 1 });
    afterTest(() => dispatcher.destroy());
    const error = await errorOf(linesOf(url, { dispatcher } as RequestInit));
    expect(error).toMatchObject({ name, message: expect.stringMatching(`300 s.*${limit}`) });
  });

  it('keeps credentials out of its errors', async () => {
    const { url } = await httpServer(({ response }) => response.writeHead(401, { 'Set-Cookie': 'id=hush' }).end());
    const errors = await Promise.all([
      errorOf(fetchChannel$(url.replace('//', '//user:hush@'))),
      errorOf(fetchChannel$('no url?token=hush')),
      errorOf(fetchChannel$(url, { headers: { Authorization: 'Bearer hush\nx' } })),
      errorOf(fetchChannel$(`${url}?token=hush`)),
    ]);
    expect(errors.map(({ name }) => name)).toEqual([
      ...Array(3).fill('IllegalArgumentException'),
      'HttpStatusException',
    ]);
    expect(inspect(errors, { depth: 9 })).not.toContain('hush');
  });
});
