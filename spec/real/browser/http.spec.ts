import type {} from 'zone.js';
import { cutAfter, eventStream, flood, httpServer, mortalEventServer } from '../../web/servers.js';
import { openPage } from './page.js';

describe('fetchChannel$ in Chromium', () => {
  it('streams the answer to a POST, and aborts the request on closing', async () => {
    const { url, visits } = await httpServer(({ response, body }) =>
      response.setHeader('Content-Type', 'application/x-ndjson').write(`${body}\r\n中\n`),
    );
    const page = await openPage();
    const lines = await page.evaluate((url) => {
      const open$ = lib.fetchChannel$(url, { method: 'POST', headers: { Authorization: 'Bearer t' }, body: 'go' });
      const lines$ = lib.withChannel(open$, (channel) => channel.lines$().pipe(lib.rx.take(2)));
      return lib.rx.lastValueFrom(lines$.pipe(lib.rx.toArray()));
    }, url);
    expect([lines, visits[0].request.headers.authorization]).toEqual([['go', '中'], 'Bearer t']);
    await visits[0].closed;
  });

  it('tells its failures apart, and keeps passwords out of them', async () => {
    const { url } = await httpServer(({ request, response }) => {
      if (request.url === '/missing') response.writeHead(404).end('No such job.');
      else if (request.url === '/stalled') response.writeHead(500, { 'Content-Type': 'application/json' }).write('{');
      else cutAfter(response, 'hal');
    });
    const closed = await httpServer();
    await closed.stop();
    const page = await openPage();
    const errors = await page.evaluate(
      (urls) => {
        const attempt = (url: string) =>
          lib.withChannel(lib.fetchChannel$(url), (channel) => channel.lines$()).forEach(() => {});
        return Promise.all(
          urls.map((url) => attempt(url).catch((e) => [e.name, e.body, `${e} ${e.cause}`.includes('hush')])),
        );
      },
      [`${url}missing`, `${url}stalled`, url, closed.url, url.replace('//', '//user:hush@')],
    );
    expect(errors).toEqual([
      ['HttpStatusException', 'No such job.', false],
      ['HttpStatusException', '{', false],
      ['SocketException', undefined, false],
      ['ConnectException', undefined, false],
      ['IllegalArgumentException', undefined, false],
    ]);
  });

  it('refuses a generator as a body, which Chromium would send as its name', async () => {
    const { url, visits } = await httpServer(({ response }) => response.end());
    const page = await openPage();
    const name = await page.evaluate((url) => {
      const init = { method: 'POST', body: (async function* () {})(), duplex: 'half' } as unknown as RequestInit;
      return lib.rx.lastValueFrom(lib.fetchChannel$(url, init)).catch((error) => error.name);
    }, url);
    expect([name, visits]).toEqual(['UnsupportedOperationException', []]);
  });

  it('Implicit resend: hiding, freezing and showing the tab during a streamed POST makes one request', async () => {
    const { url, visits, nextVisit } = await httpServer(({ response }) => eventStream(response).write('data: a\n\n'));
    const page = await openPage();
    const visited = nextVisit();
    const data = page.evaluate((url) => {
      const events$ = lib.eventSource$(url, { method: 'POST', body: 'ask' });
      return lib.rx.lastValueFrom(
        events$.pipe(
          lib.rx.map(({ data }) => data),
          lib.rx.toArray(),
        ),
      );
    }, url);
    const { response } = await visited;
    // A headless page is always visible, so its script is told otherwise.
    const show = (isVisible: boolean) =>
      page.evaluate((isVisible) => {
        Object.defineProperties(document, {
          hidden: { value: !isVisible, configurable: true },
          visibilityState: { value: isVisible ? 'visible' : 'hidden', configurable: true },
        });
        document.dispatchEvent(new Event('visibilitychange'));
      }, isVisible);
    const session = await page.context().newCDPSession(page);
    await show(false);
    await session.send('Page.setWebLifecycleState', { state: 'frozen' });
    response.write('data: b\n\n');
    await session.send('Page.setWebLifecycleState', { state: 'active' });
    await show(true);
    response.end('data: c\n\n');
    expect([await data, visits.length]).toEqual([['a', 'b', 'c'], 1]);
  });
});

describe('fetchLines$ in Chromium', () => {
  it('delivers in the zone of zone.js that it was subscribed in, up to the error of a cut', async () => {
    const { url } = await httpServer(({ response }) => cutAfter(response, 'a line\n'.repeat(200_000)));
    const page = await openPage();
    await page.addScriptTag({ path: require.resolve('zone.js') });
    const seen = await page.evaluate(
      (url) =>
        new Promise((resolve) => {
          const zones = new Set<string>();
          const next = () => zones.add(Zone.current.name);
          const error = ({ name }: Error) => resolve([name, ...next()]);
          Zone.current.fork({ name: 'app' }).run(() => lib.fetchLines$(url).subscribe({ next, error }));
        }),
      url,
    );
    expect(seen).toEqual(['SocketException', 'app']);
  });
});

describe('eventSource$ in Chromium', () => {
  it('gives each event exactly once when the server is killed and restarted in mid-event', async () => {
    const { url, restart } = await mortalEventServer(100, 500);
    const page = await openPage();
    await page.exposeFunction('restart', restart);
    const data = await page.evaluate(async (url) => {
      const seen = [];
      for await (const { id, data } of lib.eventSource$(url)) {
        seen.push(data);
        if (Number(id) % 100 === 0) Reflect.get(window, 'restart')();
      }
      return seen;
    }, url);
    expect(data).toEqual(Array.from({ length: 500 }, (_, i) => `first ${i + 1}\nsecond ${i + 1}`));
  });

  it('names the header that another origin must allow, when reconnecting fails for it', async () => {
    const { url, visits } = await httpServer(({ response }) => eventStream(response).end('id: 1\ndata: a\n\n'), '');
    const page = await openPage();
    const message = await page.evaluate(
      (url) =>
        lib
          .eventSource$(url, {}, { retryDelay: 0, maxRetries: 2 })
          .forEach(() => {})
          .catch(String),
      url,
    );
    expect(message).toMatch(/^ConnectException: .*Last-Event-ID in Access-Control-Allow-Headers/);
    expect(visits).toHaveLength(1);
  });

  it('slows the server while the loop is busy, and loses nothing', async () => {
    let progress = { sent: 0 };
    const piece = `data: ${'x'.repeat(65_000)}\n\n`;
    const { url } = await httpServer(({ response }) => (progress = flood(eventStream(response), piece, 3000)));
    const page = await openPage();
    await page.exposeFunction('sent', () => progress.sent);
    const { count, ahead } = await page.evaluate(async (url) => {
      let [count, ahead] = [0, 0];
      for await (const { data } of lib.eventSource$(url, {}, { reconnect: false })) {
        count += data.length / 65_000;
        // The first turn of the loop lasts until the server has come to a stop.
        for (let before = -1; count === 1 && ahead !== before;) {
          await lib.rx.lastValueFrom(lib.rx.timer(1000));
          [before, ahead] = [ahead, await Reflect.get(window, 'sent')()];
        }
      }
      return { count, ahead };
    }, url);
    expect(count).toBe(3000);
    console.log(`The server ran ${(ahead * 0.065).toFixed(0)} MB ahead.`);
    // Chromium itself reads about 64 MiB of a response ahead, and the sockets hold some more.
    expect(ahead).toBeLessThan(1500);
  });
});
