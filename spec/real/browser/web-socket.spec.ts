import type { WebSocket } from 'ws';
import { relay, webSocketServer } from '../../web/servers.js';
import { openPage } from './page.js';

describe.each(['WebSocketStream', 'WebSocket'])('webSocketChannel$ in Chromium, over %s', (kind) => {
  /** The page has only this kind. */
  async function pageOfKind() {
    const page = await openPage();
    await page.evaluate(
      (other) => delete window[other as never],
      kind === 'WebSocket' ? 'WebSocketStream' : 'WebSocket',
    );
    return page;
  }

  it('sends and receives text and binary messages, and closes with a code', async () => {
    const { url, peers } = await webSocketServer((socket) =>
      socket.on('message', (data, binary) => socket.send(data, { binary })),
    );
    const page = await pageOfKind();
    const result = await page.evaluate(async (url) => {
      const one = lib.rx.lastValueFrom;
      const channel = await one(lib.webSocketChannel$(url, { protocols: 'v2' }));
      const echoes = [];
      for (const data of ['é', Uint8Array.of(1, 2), '']) {
        await one(channel.write$(data));
        echoes.push([...(await one(channel.read$()))!]);
      }
      await one(channel.closeWith$(4000, 'done'));
      return [channel.protocol, echoes, await one(channel.closeStatus$)];
    }, url);
    expect(result).toEqual(['v2', [[0xc3, 0xa9], [1, 2], []], { code: 4000, reason: 'done' }]);
    expect([peers[0].received, await peers[0].closed]).toEqual([
      ['é', [1, 2], ''],
      [4000, 'done'],
    ]);
  });

  it.each([
    ['1000', (socket: WebSocket) => socket.close(1000), 'end'],
    ['no code', (socket: WebSocket) => socket.close(), 'end'],
    ['1011', (socket: WebSocket) => socket.close(1011, 'broke'), '1011 broke'],
    ['a cut', (socket: WebSocket) => socket.terminate(), '1006 '],
  ])('delivers what came before a close with %s', async (_, end, ending) => {
    const { url } = await webSocketServer((socket) =>
      socket.on('message', () => (socket.send('a'), socket.send('b'), socket.send('c', () => end(socket)))),
    );
    const page = await pageOfKind();
    const seen = await page.evaluate(async (url) => {
      const channel = await lib.rx.lastValueFrom(lib.webSocketChannel$(url));
      channel.write$('go').subscribe();
      await lib.rx.lastValueFrom(channel.closeStatus$);
      const lines: string[] = [];
      const ending = await channel
        .lines$()
        .forEach((line) => lines.push(line))
        .then(
          () => 'end',
          (e) => `${e.closeCode} ${e.reason}`,
        );
      await channel.close();
      return [...lines, ending];
    }, url);
    expect(seen).toEqual(['a', 'b', 'c', ending]);
  });

  it('holds writes back while the peer does not read, and delivers them all before closing', async () => {
    const { url, peers } = await webSocketServer((socket) => socket.pause());
    const page = await pageOfKind();
    await page.exposeFunction('resume', () => peers[0].socket.resume());
    const madeWhilePaused = await page.evaluate(async (url) => {
      const channel = await lib.rx.lastValueFrom(lib.webSocketChannel$(url));
      let made = 0;
      const pieces = function* () {
        while (made++ < 1000) yield new Uint8Array(65_536);
      };
      const written = lib.rx.lastValueFrom(channel.writeAll$(pieces()));
      await lib.rx.lastValueFrom(channel.read$({ timeout: 500 })).catch(() => {});
      const madeWhilePaused = made;
      await Promise.all([Reflect.get(window, 'resume')(), written]);
      await channel.close();
      return madeWhilePaused;
    }, url);
    expect(madeWhilePaused).toBeLessThan(500);
    expect(peers[0].received).toHaveLength(1000);
  });

  it('slows a flood if it can, and otherwise fails after 16 MiB', async () => {
    const { url } = await webSocketServer((socket) => {
      for (let i = 0; i < 40; i++) socket.send(new Uint8Array(1 << 20));
      socket.close();
    });
    const page = await pageOfKind();
    const result = await page.evaluate(
      async ({ url, patience }) => {
        const { lastValueFrom, race, timer } = lib.rx;
        const channel = await lastValueFrom(lib.webSocketChannel$(url));
        const hasAllCome = (await lastValueFrom(race(channel.closeStatus$, timer(patience)))) !== 0;
        let count = 0;
        const ending = await channel
          .chunks$()
          .forEach(() => count++)
          .catch((error) => error.name);
        return [hasAllCome, count, ending];
      },
      { url, patience: kind === 'WebSocket' ? 60_000 : 1000 },
    );
    expect(result).toEqual(kind === 'WebSocket' ? [true, 17, 'BufferOverflowException'] : [false, 40, undefined]);
  });

  it('fails to open without showing the URL', async () => {
    const { url } = await webSocketServer(undefined, { verifyClient: () => false });
    const page = await pageOfKind();
    const errors = await page.evaluate(
      (urls) =>
        Promise.all(
          urls.map((url) => lib.rx.lastValueFrom(lib.webSocketChannel$(url)).catch((e) => `${e} ${e.cause}`)),
        ),
      [`${url}?token=hush`, `${url}#hush`],
    );
    expect(errors).toEqual([expect.stringMatching(/^ConnectException/), expect.stringMatching(/^IllegalArgument/)]);
    expect(errors.join()).not.toContain('hush');
  });

  it.each([true, false])('keeps the channel contract through a relay, with messages: %s', async (messages) => {
    const { url } = await webSocketServer(relay());
    const page = await pageOfKind();
    const failures = await page.evaluate(
      async ({ url, messages }) => {
        const open = () => lib.rx.lastValueFrom(lib.webSocketChannel$(url, { messages }));
        const contract = lib.channelContract(async () => [await open(), await open()], { timeout: 20_000 });
        const failures: string[] = [];
        for (const [name, check] of Object.entries(contract))
          await check().catch((e) => failures.push(`${name}: ${e}`));
        return failures;
      },
      { url, messages },
    );
    expect(failures).toEqual([]);
  });
});
