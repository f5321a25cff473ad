import { existsSync } from 'node:fs';
import { SelectionKey, Selector, withChannel } from 'rx-channels';
import { type ServerOptions, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { concatMap, of } from 'rxjs';
import { owned } from '../../support/resources.js';
import { all, errorOf, hex, one, record, turn } from '../../support/values.js';
import { eventually, freeAddress, KINDS, MIB, openDescriptors, pattern } from '../support.js';

describe.each(KINDS)('a %s server', (kind) => {
  async function listening(options?: ServerOptions) {
    const server = owned(await one(ServerSocketChannel.listen$(freeAddress(kind), options)));
    const address = server.getLocalAddress()!;
    return { server, address, connect: async () => owned(await one(SocketChannel.connect$(address))) };
  }

  test('serves many clients at once', async () => {
    const { server, connect } = await listening();
    const echo$ = (socket: SocketChannel) => withChannel(of(socket), () => socket.writeLines$(socket.lines$()));
    const serving = record(server.connections$().pullMap(echo$, 5));
    const names = Array.from({ length: 20 }, (_, index) => `client ${index}`);
    const replies = names.map(async (name) => {
      const client = await connect();
      await one(client.writeLine$(name));
      await one(client.shutdownOutput$());
      return all(client.lines$());
    });
    expect((await Promise.all(replies)).flat()).toEqual(names);
    expect(serving.error).toBeUndefined();
  });

  test('its sockets inherit its options, and outlive it', async () => {
    const { server, connect } = await listening({ charset: 'iso-8859-1', lineEnding: 'crlf' });
    const client = await connect();
    const accepted = owned(await one(server.accept$()));
    await server.close();
    await one(client.write$(hex('e9 0a 0d 0a')));
    expect(await one(accepted.readLine$())).toBe('é\n');
  });

  test("a socket whose write fails can still read its peer's last words", async () => {
    const { server, connect } = await listening();
    const client = await connect();
    const accepted = owned(await one(server.accept$()));
    await one(accepted.write$('hello'));
    await one(client.read$());
    await one(client.writeLine$('bye'));
    await one(client.shutdownOutput$());
    client.abort();
    await one(client.closed$);
    await turn();
    await turn();
    await errorOf(accepted.write$(pattern(16 * MIB)));
    expect(await one(accepted.readLine$())).toBe('bye');
  });

  test('an accept that is given up loses no connection', async () => {
    const { server, connect } = await listening();
    expect((await errorOf(server.accept$({ timeout: 5 }))).name).toBe('InterruptedByTimeoutException');
    server.accept$().subscribe().unsubscribe();
    const client = await connect();
    await one(client.write$('early\n'));
    await turn();
    server.accept$().subscribe().unsubscribe();
    expect(await one(owned(await one(server.accept$())).readLine$())).toBe('early');
  });

  test('closing fails accepts, drops who was not accepted, and frees the address', async () => {
    const { server, address, connect } = await listening();
    const client = await connect();
    await turn();
    const waiting = [server.accept$(), server.connections$()].map(errorOf);
    await server.close();
    for (const error of await Promise.all(waiting)) expect(error.name).toBe('AsynchronousCloseException');
    expect(await one(client.read$())).toBeNull();
    await client.close();
    expect(address.path !== undefined && existsSync(address.path)).toBe(false);
    expect(owned(await one(ServerSocketChannel.listen$(address))).getLocalAddress()).toEqual(address);
  });

  test('connections beyond the backlog are dropped', async () => {
    const { server, connect } = await listening({ backlog: 1 });
    const [first, second] = [await connect(), await connect()];
    expect(await one(second.read$())).toBeNull();
    await one(first.writeLine$('first'));
    expect(await one(owned(await one(server.accept$())).readLine$())).toBe('first');
  });

  test('an address in use gives BindException, which names it', async () => {
    const { address } = await listening();
    expect(await errorOf(ServerSocketChannel.listen$(address))).toMatchObject({
      name: 'BindException',
      code: 'EADDRINUSE',
      message: expect.stringContaining(address.path ?? `127.0.0.1:${address.port}`),
    });
  });

  test('unsubscribing from listen$ leaves nothing open', async () => {
    await listening();
    const before = openDescriptors();
    ServerSocketChannel.listen$(freeAddress(kind)).subscribe().unsubscribe();
    await turn();
    await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
  });

  test('an interrupt reaches it and its sockets', async () => {
    const controller = new AbortController();
    const { server, connect } = await listening({ interruptSignal: controller.signal });
    await connect();
    const waiting = [(await one(server.accept$())).read$(), server.accept$()].map(errorOf);
    controller.abort();
    for (const error of await Promise.all(waiting)) expect(error.name).toBe('ClosedByInterruptException');
  });
});

it('an option in an address is refused, unless it is among the options too', async () => {
  const config = { host: '127.0.0.1', port: 0, idleTimeout: 5000 };
  expect((await errorOf(ServerSocketChannel.listen$(config))).message).toContain('idleTimeout is no part');
  const server = owned(await one(ServerSocketChannel.listen$(config, config)));
  const secret = { ...server.getLocalAddress()!, tls: true };
  expect((await errorOf(SocketChannel.connect$(secret))).message).toContain('tls is no part');
  expect(server.tryAccept()).toBeNull();
});

test('an accepted socket knows the address of a peer that was reset while it waited', async () => {
  const server = owned(await one(ServerSocketChannel.listen$({ host: '127.0.0.1', port: 0 })));
  const client = owned(await one(SocketChannel.connect$(server.getLocalAddress()!)));
  const address = client.getLocalAddress();
  const selector = owned(Selector.open());
  const key = server.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
  await one(selector.select$());
  key.cancel();
  await one(client.write$('x').pipe(concatMap(() => client.flush$())));
  client.abort();
  await one(client.closed$);
  expect(owned(await one(server.accept$())).getRemoteAddress()).toEqual(address);
});
