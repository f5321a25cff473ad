// Calls the examples of the manual that only export something. Those for Angular are in spec/angular/manual.spec.ts.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { type Codec, type Connection, lines, Pipe, type Transport } from 'rx-channels';
import type { SocketChannel, TlsClientOptions } from 'rx-channels/node';
import type { SerialPortLike } from 'rx-channels/web';
import { firstValueFrom, type Observable, type Subscription, take } from 'rxjs';
import { WebSocket, WebSocketServer } from 'ws';
import { authority } from '../support/certificates.js';
import { exported } from '../support/exported.js';
import { afterTest, LOOPBACK, owned, socketPair } from '../support/resources.js';
import { all, errorOf, one, turn } from '../support/values.js';
import { manualFetch } from '../web/fake-fetch.js';
import { SpecSerialPort } from '../web/serial-port.js';

/** Has the global `fetch` give these responses in turn, and no others. */
function serve(...responses: (Response | Promise<Response>)[]) {
  const fetch = jest.spyOn(globalThis, 'fetch').mockImplementation(async () => responses.shift()!);
  afterTest(() => fetch.mockRestore());
  return (index: number) => new Headers(fetch.mock.calls[index][1]?.headers);
}

const events = (text: string) => new Response(text, { headers: { 'Content-Type': 'text/event-stream' } });

describe('the README', () => {
  it('shows the last lines of a response, and aborts it on unsubscription', async () => {
    const showLog = exported<(url: string, pre: object) => Subscription>('README.md', 'showLog');
    const response = manualFetch();
    serve(response.fetch());
    const numbers = Array.from({ length: 600 }, (_, index) => index);
    response.write(`${numbers.join('\n')}\n`);

    let showing!: Subscription;
    const shown = await new Promise((resolve) => {
      showing = showLog('/log', Object.defineProperty({}, 'textContent', { set: resolve }));
    });
    showing.unsubscribe();
    await turn();
    expect(shown).toBe(numbers.slice(100).join('\n'));
    expect(response.cancel).toHaveBeenCalled();
  });
});

describe('the page on HTTP streams', () => {
  it('sends a fresh token with each request', async () => {
    type BuildLog = (getToken: () => Promise<string>) => Observable<string>;
    const headersOf = serve(new Response('a\n'), new Response('b\n'));
    let count = 0;
    const log$ = exported<BuildLog>('docs/browser/http-streams.md', 'buildLog$')(async () => `token${++count}`);
    expect([await all(log$), await all(log$)]).toEqual([['a'], ['b']]);
    expect([0, 1].map((index) => headersOf(index).get('Authorization'))).toEqual(['Bearer token1', 'Bearer token2']);
  });

  it('imports rows in batches', async () => {
    type ImportRows = (save: (rows: unknown[]) => Promise<number>) => Observable<number>;
    serve(new Response('{}\n'.repeat(1200)));
    const importRows$ = exported<ImportRows>('docs/browser/http-streams.md', 'importRows$');
    expect(await all(importRows$(async (rows) => rows.length))).toEqual([500, 500, 200]);
  });

  it('follows orders across connections', async () => {
    type FollowOrders = (token: string, save: (order: unknown) => Promise<unknown>) => Promise<void>;
    const headersOf = serve(
      events('retry: 1\nid: 7\nevent: order\ndata: 1\n\ndata: "other"\n\n'),
      events('event: order\ndata: 2\n\n'),
      new Response(null, { status: 204 }),
    );
    const saved: unknown[] = [];
    await exported<FollowOrders>('docs/browser/http-streams.md', 'followOrders')('t', async (order) =>
      saved.push(order),
    );
    expect(saved).toEqual([1, 2]);
    expect([headersOf(1).get('Last-Event-ID'), headersOf(1).get('Authorization')]).toEqual(['7', 'Bearer t']);
  });

  it('follows a log that grows', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate'] });
    afterTest(() => jest.useRealTimers());
    serve(new Response('one\ntw'), new Response('one\ntwo\n'));
    const followLog$ = exported<(url: string) => Observable<string>>('docs/browser/http-streams.md', 'followLog$');
    const read = all(followLog$('/log').pipe(take(2)));
    await turn();
    await jest.advanceTimersByTimeAsync(2000);
    expect(await read).toEqual(['one', 'two']);
  });

  it('waits out a rate limit', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate'] });
    afterTest(() => jest.useRealTimers());
    serve(new Response(null, { status: 429 }), events('data: 42\n\n'));
    const first = firstValueFrom(exported<Observable<unknown>>('docs/browser/http-streams.md', 'prices$'));
    await turn();
    await jest.advanceTimersByTimeAsync(1000);
    expect(await first).toMatchObject({ data: '42' });
  });
});

describe('the page on serial ports', () => {
  it('reads on after a fault', async () => {
    type DeviceLog = (port: SerialPortLike) => Observable<string>;
    const port = new SpecSerialPort();
    port.receive('a\n', new DOMException('A fault.', 'FramingError'), 'b\n');
    const deviceLog$ = exported<DeviceLog>('docs/browser/serial-files-and-workers.md', 'deviceLog$');
    expect(await all(deviceLog$(port).pipe(take(2)))).toEqual(['a', 'b']);
  });
});

describe('the page on connections', () => {
  type Connect = (url: string, getToken: () => Promise<string>) => Connection<object>;
  const connect = exported<Connect>('docs/guide/connections.md', 'connect');

  /** Calls a server that refuses every token but 'good'. */
  async function callWith(token: string) {
    const server = new WebSocketServer(LOOPBACK);
    server.on('connection', (peer) =>
      peer.on('message', (data: Buffer) => {
        const { id, method, token } = JSON.parse(String(data));
        peer.send(JSON.stringify(method === 'login' && token !== 'good' ? { id, error: 'bad token' } : { id }));
      }),
    );
    await once(server, 'listening');
    // Node 20 has no WebSocket of its own.
    const before: unknown = Reflect.get(globalThis, 'WebSocket');
    Reflect.set(globalThis, 'WebSocket', WebSocket);
    await using connection = connect(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`, async () => token);
    try {
      return await one(connection.call$((id) => ({ id, method: 'work' })));
    } finally {
      Reflect.set(globalThis, 'WebSocket', before);
      server.close();
    }
  }

  it('logs in before the first call', async () => {
    expect(await callWith('good')).toEqual({ id: expect.any(Number) });
  });

  it('gives up when the login is refused', async () => {
    await expect(callWith('stale')).rejects.toThrow('Login was refused: bad token');
  });
});

describe('the page on TLS', () => {
  type Upgrade = (socket: SocketChannel, options?: TlsClientOptions) => Observable<SocketChannel>;
  const upgrade$ = exported<Upgrade>('docs/guide/tls-and-gzip.md', 'upgrade$');

  it('upgrades when the server agrees', async () => {
    const { ca, issue } = authority();
    const [client, server] = await socketPair();
    const upgraded = one(upgrade$(client, { ca }));
    expect(await server.readLine()).toBe('STARTTLS');
    await server.write('220 Go ahead\n');
    await owned(await one(server.startTls$(issue()))).write('secret\n');
    expect(await owned(await upgraded).readLine()).toBe('secret');
  });

  it('fails when the server refuses', async () => {
    const [client, server] = await socketPair();
    await server.write('454 Not now\n');
    expect((await errorOf(upgrade$(client))).message).toBe('The server refused STARTTLS: 454 Not now');
  });
});

describe("the page on testing, with a codec's contract", () => {
  type DescribeCodec = (codec: Codec<string>, samples: string[]) => void;
  exported<DescribeCodec>('docs/guide/testing.md', 'describeCodec')(lines(), ['one', 'é']);
});

describe("the page on testing, with a transport's contract", () => {
  type DescribeTransport = (connect: () => Promise<Transport[]>) => void;
  const describeTransport = exported<DescribeTransport>('docs/guide/testing.md', 'describeTransport');

  describeTransport(async () =>
    Pipe.duplex().map((end) => ({
      read: (handler) =>
        void end
          .read$()
          .subscribe({ next: (chunk) => handler.completed(chunk), error: (error) => handler.failed(error) }),
      write: (bytes, handler) =>
        void end
          .write$(bytes)
          .subscribe({ complete: () => handler.completed(), error: (error) => handler.failed(error) }),
      close: (handler) => {
        end.abort();
        handler.completed();
      },
    })),
  );
});
