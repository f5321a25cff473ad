import { readdirSync } from 'node:fs';
import Module from 'node:module';
import { Socket } from 'node:net';
import { ServerSocketChannel, SocketChannel, StandardSocketOptions } from 'rx-channels/node';
import { authority } from '../../support/certificates.js';
import { named } from '../../support/marbles.js';
import { LOOPBACK, owned, socketPair, tempPath } from '../../support/resources.js';
import { errorOf, one } from '../../support/values.js';
import { HAS_IPV6 } from '../datagram/support.js';

const { SO_KEEPALIVE, SO_RCVBUF, SO_REUSEADDR, SO_REUSEPORT, SO_SNDBUF, TCP_NODELAY } = StandardSocketOptions;

const newServer = () => owned(ServerSocketChannel.open());

afterEach(() => jest.restoreAllMocks());

describe("a socket's options", () => {
  it('are read from the socket, at both ends', async () => {
    for (const socket of await socketPair()) {
      const read = () => [TCP_NODELAY, SO_KEEPALIVE].map((option) => socket.getOption(option));
      expect(read()).toEqual([true, false]);
      socket.setOption(TCP_NODELAY, false).setOption(SO_KEEPALIVE, true).setOption(SO_SNDBUF, 20_000);
      expect([...read(), socket.getOption(SO_SNDBUF)]).toEqual([false, true, 20_000]);
      // The system has a least size, so this cannot be the value that was given.
      expect(socket.setOption(SO_RCVBUF, 1).getOption(SO_RCVBUF)).toBeGreaterThan(1);
    }
  });

  it('reach the socket if they are set before it connects', async () => {
    const server = await one(newServer().bind$(LOOPBACK));
    const socket = owned(SocketChannel.open()).setOption(TCP_NODELAY, false).setOption(SO_RCVBUF, 30_000);
    await one(socket.connect$(server.getLocalAddress()!));
    expect([socket.getOption(TCP_NODELAY), socket.getOption(SO_RCVBUF)]).toEqual([false, 30_000]);
  });

  it('stay with the connection when it is upgraded to TLS', async () => {
    const { ca, issue } = authority();
    const [a, b] = await socketPair();
    a.setOption(SO_KEEPALIVE, true);
    const secure = await Promise.all([one(a.startTls$({ ca })), one(b.startTls$(issue()))]);
    expect(secure.map((socket) => socket.getOption(SO_KEEPALIVE))).toEqual([true, false]);
    for (const socket of secure) {
      socket.setOption(TCP_NODELAY, false).setOption(SO_SNDBUF, 20_000);
      expect([socket.getOption(TCP_NODELAY), socket.getOption(SO_SNDBUF)]).toEqual([false, 20_000]);
    }
  });

  it('are only the buffer sizes on a Unix domain socket', async () => {
    const address = { path: tempPath() };
    const server = await one(newServer().bind$(address));
    const socket = owned(await one(SocketChannel.connect$(address)));
    expect([[...socket.supportedOptions()], [...server.supportedOptions()]].map(String)).toEqual([
      'SO_RCVBUF,SO_SNDBUF',
      'SO_RCVBUF',
    ]);
    expect(socket.setOption(SO_SNDBUF, 20_000).getOption(SO_SNDBUF)).toBe(20_000);
    expect(() => socket.getOption(TCP_NODELAY)).toThrow('no option TCP_NODELAY. It has SO_RCVBUF, SO_SNDBUF.');
  });

  it('stay as they were after a value that is refused', async () => {
    const [socket] = await socketPair();
    socket.setOption(SO_SNDBUF, 20_000);
    for (const value of [1.5, 2 ** 31, '9']) {
      expect(() => socket.setOption(SO_SNDBUF, value as number)).toThrow('SO_SNDBUF must be a whole number from 0 to');
    }
    expect(socket.getOption(SO_SNDBUF)).toBe(20_000);
  });
});

describe("a server's options", () => {
  it('let two servers share a port, and keep out one that does not ask', async () => {
    const first = await one(newServer().setOption(SO_REUSEPORT, true).bind$(LOOPBACK));
    const address = first.getLocalAddress()!;
    const second = await one(newServer().setOption(SO_REUSEPORT, true).bind$(address));
    expect([second.getLocalAddress(), second.getOption(SO_REUSEPORT)]).toEqual([address, true]);
    expect(await errorOf(newServer().bind$(address))).toEqual(named('BindException'));
  });

  it('are there when it binds, and give accepted sockets their receive buffer', async () => {
    const server = newServer().setOption(SO_REUSEADDR, false).setOption(SO_RCVBUF, 30_000);
    await one(server.bind$(LOOPBACK));
    owned(await one(SocketChannel.connect$(server.getLocalAddress()!)));
    const accepted = owned(await one(server.accept$()));
    expect([server.getOption(SO_REUSEADDR), accepted.getOption(SO_RCVBUF)]).toEqual([false, 30_000]);
  });

  (HAS_IPV6 ? it : it.skip)('go with an address that has a zone', async () => {
    const server = await one(newServer().setOption(SO_REUSEADDR, false).bind$({ host: '::1%lo', port: 0 }));
    expect(server.getLocalAddress()).toMatchObject({ host: '::1' });
  });

  it('leave no descriptor behind when binding fails', async () => {
    const taken = (await one(newServer().bind$(LOOPBACK))).getLocalAddress()!;
    const before = readdirSync('/proc/self/fd').length;
    const error = await errorOf(newServer().setOption(SO_REUSEADDR, false).bind$(taken));
    expect([error.name, error.code]).toEqual(['BindException', 'EADDRINUSE']);
    expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(before);
  });
});

test('without koffi, what Node can set still works, and the rest says what to install', async () => {
  jest.spyOn(Module, 'createRequire').mockImplementation(() => {
    throw new Error("Cannot find module 'koffi'");
  });
  let fresh!: typeof import('rx-channels/node');
  jest.isolateModules(() => (fresh = jest.requireActual('rx-channels/node')));
  const options = fresh.StandardSocketOptions;
  const server = owned(fresh.ServerSocketChannel.open()).setOption(options.SO_REUSEADDR, true);
  await one(server.bind$(LOOPBACK));
  const socket = owned(await one(fresh.SocketChannel.connect$(server.getLocalAddress()!)));
  const setKeepAlive = jest.spyOn(Socket.prototype, 'setKeepAlive');

  expect(socket.setOption(options.SO_KEEPALIVE, true).getOption(options.SO_KEEPALIVE)).toBe(true);
  expect(setKeepAlive).toHaveBeenCalledWith(true);
  expect([socket.getOption(options.TCP_NODELAY), server.getOption(options.SO_REUSEADDR)]).toEqual([true, true]);
  expect(() => socket.setOption(options.SO_RCVBUF, 9000)).toThrow('npm install koffi');
  expect(() => socket.getOption(options.SO_RCVBUF)).toThrow(named('UnsupportedOperationException'));
});
