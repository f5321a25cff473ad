import { once } from 'node:events';
import { inspect } from 'node:util';
import { withChannel } from 'rx-channels';
import { channelContract } from 'rx-channels/testing';
import { webSocketChannel$, type WebSocketOptions } from 'rx-channels/web';
import { take } from 'rxjs';
import { WebSocket } from 'ws';
import { afterTest, owned } from '../support/resources.js';
import { all, errorOf, hex, one, record, text, turn } from '../support/values.js';
import { httpServer, relay, webSocketServer } from './servers.js';

const open = async (url: string, options?: WebSocketOptions) =>
  owned(await one(webSocketChannel$(url, { WebSocket, ...options })));

/** A channel on a socket like a browser's, which sends and ends only as the test says. */
async function openPuppet(options?: WebSocketOptions) {
  const sockets: Puppet[] = [];
  class Puppet {
    binaryType = '';
    protocol = '';
    readyState: number = WebSocket.OPEN;
    bufferedAmount = 0;
    onopen = () => {};
    onmessage: unknown;
    onerror: unknown;
    onclose = (_status: object) => {};

    constructor() {
      sockets.push(this);
      queueMicrotask(() => this.onopen());
    }

    send(data: string | Uint8Array) {
      this.bufferedAmount += data.length;
    }

    close() {
      this.readyState = Math.max(this.readyState, WebSocket.CLOSING);
    }

    end(code: number, reason: string) {
      this.readyState = WebSocket.CLOSED;
      this.onclose({ code, reason });
    }
  }
  return { channel: await open('ws://127.0.0.1/', { WebSocket: Puppet, ...options }), socket: sockets[0] };
}

describe('messages$', () => {
  /** A channel whose peer sends these messages and closes. */
  const receiving = async (messages: (string | Uint8Array)[], options?: WebSocketOptions) => {
    const { url } = await webSocketServer((socket) => (messages.forEach((data) => socket.send(data)), socket.close()));
    return open(url, options);
  };
  const MIXED = [hex('ff fe'), '\uFEFFé', '', 'a\nb', hex(''), hex('61'), 'a'];

  it.each(['utf-8', 'utf-16le'])("keeps each message's type, with the charset %s", async (charset) => {
    expect(await all((await receiving(MIXED, { charset })).messages$())).toEqual(MIXED);
  });

  it('keeps the types of messages that have waited, in batches too', async () => {
    const channel = await receiving(MIXED);
    await one(channel.closeStatus$);
    expect(await errorOf(channel.readExactly$(100))).toMatchObject({ name: 'EOFException' });
    expect(await all(channel.messages$().batches())).toEqual([MIXED]);
  });

  it('gives what other reads leave, and leaves the rest', async () => {
    const channel = await receiving([hex('01'), 'a\nb', hex('02 03'), 'c', hex('04')]);
    expect([await one(channel.read$()), await one(channel.readLine$())]).toEqual([hex('01'), 'a']);
    expect(await all(channel.messages$().pipe(take(1)))).toEqual(['b']);
    await one(channel.readExactly$(1));
    expect(await all(channel.messages$().pullMap(async (message) => message))).toEqual([hex('03'), 'c', hex('04')]);
  });

  it('reports the rest of a character that a read of bytes has cut, and goes on', async () => {
    const channel = await receiving(['é', 'next']);
    await one(channel.readExactly$(1));
    expect(await errorOf(channel.messages$())).toMatchObject({ name: 'MalformedInputException' });
    expect(await all(channel.messages$())).toEqual(['next']);
  });

  it('is refused on a plain stream of bytes', async () => {
    const channel = await receiving(['a'], { messages: false });
    expect(await errorOf(channel.messages$())).toMatchObject({ name: 'UnsupportedOperationException' });
    expect(await one(channel.readLine$())).toBe('a');
  });
});

describe('webSocketChannel$', () => {
  it('keeps messages apart, with text as text and bytes as binary', async () => {
    const { url, peers } = await webSocketServer((socket) =>
      socket.on('message', (data, binary) => socket.send(data, { binary })),
    );
    const channel = await open(url, { protocols: ['v2', 'v1'] });
    for (const data of ['\uFEFFé', hex('01 02'), '', 'a\nb', 'c']) channel.write$(data).subscribe();
    const messages = await all(channel.chunks$().pipe(take(3)));
    expect(messages.map(text)).toEqual(['\uFEFFé', '\x01\x02', '']);
    expect(await all(channel.lines$().pipe(take(3)))).toEqual(['a', 'b', 'c']);
    expect([channel.protocol, peers[0].received]).toEqual(['v2', ['\uFEFFé', [1, 2], '', 'a\nb', 'c']]);
  });

  it('is a plain stream of bytes by option', async () => {
    const { url, peers } = await webSocketServer((socket) =>
      ['hel', hex('6c 6f'), '\n'].forEach((data) => socket.send(data)),
    );
    const channel = await open(url, { messages: false });
    expect(await one(channel.readLine$())).toBe('hello');
    channel.write$('a').subscribe();
    await channel.close();
    expect(peers[0].received).toEqual([[0x61]]);
  });

  it.each([1000, 1001, undefined])('ends its input when the peer closes with %s', async (code) => {
    const { url } = await webSocketServer((socket) => (socket.send('last'), socket.close(code)));
    const channel = await open(url);
    expect(await one(channel.closeStatus$)).toEqual({ code: code ?? 1005, reason: '' });
    expect(await all(channel.lines$())).toEqual(['last']);
    expect((await errorOf(channel.write$('late'))).name).toBe('SocketException');
    await channel.close();
  });

  it.each([
    [4001, 'expired', (socket: WebSocket) => socket.close(4001, 'expired')],
    [1006, '', (socket: WebSocket) => socket.terminate()],
  ])('fails with close code %d after the messages before it', async (closeCode, reason, end) => {
    const { url } = await webSocketServer((socket) => socket.send('last', () => end(socket)));
    const channel = await open(url);
    await one(channel.closeStatus$);
    expect(await one(channel.readLine$())).toBe('last');
    expect(await errorOf(channel.read$())).toMatchObject({ name: 'WebSocketCloseException', closeCode, reason });
  });

  it("gives the platform's error as the cause of a lost connection", async () => {
    const { url } = await webSocketServer((socket) => socket.send(new Uint8Array(2000)));
    class Limited extends WebSocket {
      constructor(address: string) {
        super(address, { maxPayload: 1000 });
      }
    }
    const channel = await open(url, { WebSocket: Limited });
    expect(await errorOf(channel.read$())).toMatchObject({
      name: 'WebSocketCloseException',
      message: expect.stringContaining('Max payload size exceeded'),
      cause: { code: 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' },
    });
    expect(await one(channel.closeStatus$)).toEqual({ code: 1006, reason: '' });
  });

  it("refuses a write with the peer's code and reason, and then has nothing to fail its close", async () => {
    const { url } = await webSocketServer((socket) => socket.close(1008, 'token expired'));
    const channel = await open(url);
    await one(channel.closeStatus$);
    expect(await errorOf(channel.write$('late'))).toMatchObject({
      message: expect.stringContaining('1008: "token expired"'),
      cause: { closeCode: 1008, reason: 'token expired' },
    });
    await channel.close();
  });

  it('names the code and the reason when a write meets the closing handshake', async () => {
    const { channel, socket } = await openPuppet();
    socket.readyState = WebSocket.CLOSING;
    await one(channel.write$('late'));
    const flushed = errorOf(channel.flush$());
    await turn();
    socket.end(1008, 'token expired');
    expect((await flushed).message).toContain('1008: "token expired"');
    await expect(channel.close()).rejects.toThrow(/1008: "token expired".* 4 bytes/);
  });

  it.each([
    ['a large message', 1_000_000],
    ['the last bytes, ahead of the handshake', 1000],
  ])('goes on closing for as long as the socket is sending %s', async (_, size) => {
    const { channel, socket } = await openPuppet({ closeTimeout: 1000 });
    jest.useFakeTimers();
    afterTest(() => jest.useRealTimers());
    channel.write$(new Uint8Array(size)).subscribe({ error() {} });
    const closing = record(channel.close$());
    while (socket.bufferedAmount > 0) {
      await jest.advanceTimersByTimeAsync(700);
      socket.bufferedAmount -= size / 10;
    }
    socket.end(1000, '');
    await jest.advanceTimersByTimeAsync(100);
    expect([closing.error, closing.isComplete, jest.getTimerCount()]).toEqual([undefined, true, 0]);
  });

  it('gives up closing once the socket has stopped sending', async () => {
    const { channel, socket } = await openPuppet({ closeTimeout: 1000 });
    jest.useFakeTimers();
    afterTest(() => jest.useRealTimers());
    channel.write$(new Uint8Array(1_000_000)).subscribe({ error() {} });
    const closing = record(channel.close$());
    socket.bufferedAmount--;
    await jest.advanceTimersByTimeAsync(1100);
    expect([closing.error?.message, jest.getTimerCount()]).toEqual([expect.stringContaining('no progress'), 0]);
  });

  it('closes with 1000, or with any code and reason that a browser allows', async () => {
    const { url, peers } = await webSocketServer();
    await (await open(url)).close();
    const channel = await open(url);
    expect((await errorOf(channel.closeWith$(1001))).name).toBe('IllegalArgumentException');
    expect((await errorOf(channel.closeWith$(4000, 'é'.repeat(62)))).name).toBe('IllegalArgumentException');
    await one(channel.closeWith$(4000, 'done'));
    expect(await Promise.all(peers.map(({ closed }) => closed))).toEqual([
      [1000, ''],
      [4000, 'done'],
    ]);
  });

  it('holds writes back while the peer does not read', async () => {
    const { url, peers } = await webSocketServer((socket) => socket.pause());
    const channel = await open(url);
    const piece = new Uint8Array(1 << 20);
    const pieces = Array(24).fill(piece).values();
    const next = jest.spyOn(pieces, 'next');
    const written = one(channel.writeAll$(pieces));
    peers[0].socket.send('busy');
    await one(channel.read$());
    expect(next.mock.calls.length).toBeLessThan(16);
    peers[0].socket.resume();
    expect(await written).toBe(24 << 20);
    await channel.close();
    expect(peers[0].received).toHaveLength(24);
  });

  it.each(['before', 'during'])('fails to close if it is cut off %s that with bytes in its buffer', async (when) => {
    const { url, peers } = await webSocketServer((socket) => socket.pause());
    const send = jest.spyOn(WebSocket.prototype, 'send');
    const channel = await open(url, { writeBufferSize: 0 });
    const buffered = () => (send.mock.contexts[0] as WebSocket | undefined)?.bufferedAmount ?? 0;
    for (let i = 0; i < 2000 && buffered() < 100_000; i++) await one(channel.write$(new Uint8Array(50_000)));
    send.mockRestore();
    peers[0].socket.terminate();
    if (when === 'before') await one(channel.closeStatus$);
    await expect(channel.close()).rejects.toThrow(/cut off.* \d{6} bytes/);
  });

  it('fails after what it had received when 16 MiB are unread', async () => {
    const { url } = await webSocketServer((socket) => {
      for (let i = 0; i < 20; i++) socket.send(new Uint8Array(1 << 20));
      socket.close();
    });
    const channel = await open(url);
    await one(channel.closeStatus$);
    const seen = record(channel.chunks$());
    expect((await errorOf(channel.chunks$())).name).toBe('BufferOverflowException');
    expect(seen.values).toHaveLength(17);
  });

  it('Reconnect race: a new socket is unaffected by an old one that is still closing', async () => {
    const { url, peers } = await webSocketServer((socket) => (socket.pause(), socket.send(`hello ${peers.length}`)));
    const greeting$ = withChannel(webSocketChannel$(url, { WebSocket }), (channel) => channel.lines$());
    expect(await one(greeting$.pipe(take(1)))).toBe('hello 1');
    const seen = record(greeting$);
    while (seen.values.length < 1) await turn();
    peers[0].socket.send('stale');
    peers[0].socket.resume();
    await peers[0].closed;
    peers[1].socket.resume();
    peers[1].socket.send('fresh');
    peers[1].socket.close();
    while (!seen.isComplete && !seen.error) await turn();
    expect(seen).toMatchObject({ values: ['hello 2', 'fresh'], isComplete: true });
  });

  it('Stale writes: queued writes fail with their connection, and none is sent on the next', async () => {
    const { url, peers } = await webSocketServer((socket) => peers.length === 1 && socket.pause());
    const old = await open(url);
    const writes = [new Uint8Array(16 << 20), 'stale 1', 'stale 2'].map((data) => errorOf(old.write$(data)));
    peers[0].socket.terminate();
    const fresh = await open(url);
    expect((await Promise.all(writes)).map(({ name }) => name)).toEqual(Array(3).fill('SocketException'));
    fresh.write$('fresh').subscribe();
    await fresh.close();
    expect(peers[1].received).toEqual(['fresh']);
  });

  it('gives up the attempt when unsubscribed', async () => {
    const { url, nextVisit } = await httpServer();
    const seen = record(webSocketChannel$(url.replace('http', 'ws'), { WebSocket }));
    const { request } = await nextVisit();
    seen.unsubscribe();
    await once(request.socket, 'close');
    expect(seen).toMatchObject({ values: [], error: undefined });
  });

  it('says why it cannot open, without the URL', async () => {
    const { url } = await webSocketServer(undefined, { verifyClient: () => false });
    const errors = await Promise.all([errorOf(open(`${url}?token=hush`)), errorOf(open('no url?token=hush'))]);
    expect(errors).toMatchObject([
      { name: 'ConnectException', message: expect.stringContaining('401') },
      { name: 'IllegalArgumentException' },
    ]);
    expect(inspect(errors, { depth: 9 })).not.toContain('hush');
  });
});

describe.each([true, false])('two WebSockets through a relay, with messages: %s', (messages) => {
  const contract = channelContract(async () => {
    const { url } = await webSocketServer(relay());
    return [await open(url, { messages }), await open(url, { messages })];
  });
  it.each(Object.entries(contract))('%s', (_, check) => check());
});
