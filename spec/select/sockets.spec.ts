import { ByteBuffer, type SelectableChannel, SelectionKey, Selector } from 'rx-channels';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { named } from '../support/marbles.js';
import { LOOPBACK, owned, socketPair } from '../support/resources.js';
import { errorOf, one, record, turn } from '../support/values.js';

const { OP_ACCEPT, OP_CONNECT, OP_READ, OP_WRITE } = SelectionKey;

const listen = async () => owned(await one(ServerSocketChannel.listen$(LOOPBACK)));

const watch = (channel: SelectableChannel, ops: number) =>
  channel.configureBlocking(false).register(owned(Selector.open()), ops);

/** Waits for the key, and gives what it is ready for. */
async function ready(key: SelectionKey) {
  key.selector().selectedKeys().clear();
  await one(key.selector().select$());
  return key.readyOps();
}

describe('a server', () => {
  it('is acceptable while a connection waits', async () => {
    const server = await listen();
    const key = watch(server, OP_ACCEPT);
    expect(server.tryAccept()).toBeNull();
    const [client, ops] = await Promise.all([one(SocketChannel.connect$(server.getLocalAddress()!)), ready(key)]);
    const accepted = owned(server.tryAccept()!);
    expect([ops, accepted.getRemoteAddress()]).toEqual([OP_ACCEPT, owned(client).getLocalAddress()]);
    expect([server.tryAccept(), accepted.isBlocking()]).toEqual([null, true]);
  });

  it('leaves a connection to an accept that waits, and tells of the next', async () => {
    const server = await listen();
    const key = watch(server, OP_ACCEPT);
    const first = owned(await one(SocketChannel.connect$(server.getLocalAddress()!)));
    await ready(key);
    const accepting = one(server.accept$());
    expect(server.tryAccept()).toBeNull();
    const select = record(key.selector().select$());
    expect(owned(await accepting).getRemoteAddress()).toEqual(first.getLocalAddress());
    await turn();
    expect(select.values).toEqual([]);
  });

  it('must be bound and open for tryAccept', async () => {
    const server = ServerSocketChannel.open();
    expect(() => server.tryAccept()).toThrow(named('NotYetBoundException'));
    await server.close();
    expect(() => server.tryAccept()).toThrow(named('ClosedChannelException'));
  });
});

describe('a socket in non-blocking mode', () => {
  it('is connectable from the end of a connect until finishConnect', async () => {
    const socket = owned(SocketChannel.open());
    const key = watch(socket, OP_CONNECT | OP_READ | OP_WRITE);
    expect(key.selector().selectNow()).toBe(0);
    expect(() => socket.finishConnect()).toThrow(named('NoConnectionPendingException'));
    expect(() => socket.tryWrite('x')).toThrow(named('NotYetConnectedException'));
    void socket.connect((await listen()).getLocalAddress()!);
    expect([socket.finishConnect(), socket.isConnectionPending()]).toEqual([false, true]);
    expect(await ready(key)).toBe(OP_CONNECT | OP_WRITE);
    expect([socket.finishConnect(), socket.isConnectionPending()]).toEqual([true, false]);
    expect(await ready(key)).toBe(OP_WRITE);
  });

  it('is connectable after a refusal, which finishConnect throws as it closes the socket', async () => {
    const server = await listen();
    const address = server.getLocalAddress()!;
    await server.close();
    const socket = owned(SocketChannel.open());
    const key = watch(socket, OP_CONNECT);
    const failure = errorOf(socket.connect(address));
    expect([await ready(key), await failure]).toEqual([OP_CONNECT, named('ConnectException')]);
    expect(() => socket.finishConnect()).toThrow(named('ConnectException'));
    expect([socket.isOpen(), key.isValid()]).toEqual([false, false]);
  });

  it('holds a bounded amount for a peer that does not read, and delivers it on closing', async () => {
    const [a, b] = await socketPair();
    const buffer = ByteBuffer.allocate(1 << 20);
    const taken = a.tryWrite(buffer);
    expect([taken, a.tryWrite(buffer), buffer.position()]).toEqual([131_072, 0, 131_072]);
    const closing = a.close();
    const key = watch(b, OP_READ);
    buffer.clear();
    while (b.tryRead(buffer) >= 0) await ready(key);
    await Promise.all([b.close(), closing]);
    expect(buffer.position()).toBe(taken);
  });

  it('is readable once its input is shut down', async () => {
    const [a] = await socketPair();
    const ops = ready(watch(a, OP_READ));
    await turn();
    a.shutdownInput();
    expect([await ops, a.tryRead(ByteBuffer.allocate(1))]).toEqual([OP_READ, -1]);
  });
});
