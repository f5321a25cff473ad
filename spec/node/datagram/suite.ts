import dns from 'node:dns';
import { ByteBuffer, PortUnreachableException, Selector, SelectionKey } from 'rx-channels';
import { DatagramChannel, StandardSocketOptions } from 'rx-channels/node';
import { channelContract } from 'rx-channels/testing';
import { map, of, take } from 'rxjs';
import { settle } from '../../jdk/channels/replay.js';
import { afterTest, LOOPBACK } from '../../support/resources.js';
import { all, bytes, errorOf, one, record, text } from '../../support/values.js';
import { at, bound, connectedPair, HAS_IPV6, receive, send, unbound } from './support.js';

const { SO_RCVBUF, SO_REUSEADDR, SO_SNDBUF } = StandardSocketOptions;

/** Answers every look-up from a table, a turn later. */
function hosts(table: Record<string, string>) {
  const lookup = (name: string, _: unknown, answer: (error: unknown, ip?: string) => void) =>
    setImmediate(() => answer(table[name] ? null : { code: 'ENOTFOUND' }, table[name]));
  const spy = jest.spyOn(dns, 'lookup').mockImplementation(lookup as never);
  afterTest(() => spy.mockRestore());
}

/** What holds with koffi and without it. */
export function datagramSuite() {
  describe.each(HAS_IPV6 ? (['IPv4', 'IPv6'] as const) : (['IPv4'] as const))('over %s', (family) => {
    it('gives each datagram with its sender, empty ones too', async () => {
      const [a, b, c] = [await bound({ family }), await bound({ family }), await bound({ family })];
      await send(b, a, 'one', '');
      await send(c, a, 'three');
      expect(await all(a.datagrams$().pipe(take(3)))).toEqual([
        { data: bytes('one'), address: at(b) },
        { data: bytes(''), address: at(b) },
        { data: bytes('three'), address: at(c) },
      ]);
    });

    it('keeps its port and its options through a disconnect', async () => {
      const [a, b, c] = [await bound({ family }), await bound({ family }), await bound({ family })];
      const address = at(a.setOption(SO_RCVBUF, 8192));
      await one(a.connect$(at(b)));
      expect(a.getRemoteAddress()).toEqual(at(b));
      const received = receive(a);
      expect(at(a.disconnect())).toEqual(address);
      await send(c, a, 'other');
      expect(await received).toBe('other');
      expect(a.getOption(SO_RCVBUF)).toBe(8192);
    });
  });

  it('serves every kind of read from one input, in order', async () => {
    const [a, b] = await connectedPair();
    const target = ByteBuffer.allocate(2);
    const reads = Promise.all([
      one(a.readLine$()),
      one(a.receive$()),
      one(a.read$()),
      one(a.receive$(target)),
      one(a.readLine$()),
    ]);
    await one(b.writeAll$(['one\nrest', 'two', 'three', 'four']));
    expect(await reads).toEqual(['one', { data: bytes('rest'), address: at(b) }, bytes('two'), at(b), 'four']);
    expect(text(target.array())).toBe('th');
  });

  it('knows the senders of datagrams that an abandoned read had gathered', async () => {
    const [a, b] = await connectedPair();
    const c = await bound();
    const gathering = record(a.readExactly$(100));
    await send(b, a, 'one', '');
    await settle();
    await send(c, a.disconnect(), 'three');
    await settle();
    gathering.unsubscribe();
    const senders = await all(
      a.datagrams$().pipe(
        take(3),
        map(({ address }) => address),
      ),
    );
    expect(senders).toEqual([at(b), at(b), at(c)]);
  });

  it('consumes nothing in a receive that times out', async () => {
    const [a, b] = [await bound(), await bound()];
    expect((await errorOf(a.receive$({ timeout: 1 }))).name).toBe('InterruptedByTimeoutException');
    await send(b, a, 'late');
    expect(await receive(a)).toBe('late');
  });

  it('takes the options of a receive whose target is undefined', async () => {
    const receiving$ = (await bound()).receive$(undefined as never, { signal: AbortSignal.abort() });
    expect((await errorOf(receiving$)).name).toBe('CancellationException');
  });

  it('pulls datagrams without a connection, and answers each sender', async () => {
    const [server, client] = [await bound(), await bound()];
    const echo = record(server.datagrams$().pullMap(({ data, address }) => server.send$(data, address)));
    await send(client, server, 'a', 'b');
    const replies = [];
    for await (const { data } of client.datagrams$()) if (replies.push(text(data)) === 2) break;
    expect(replies).toEqual(['a', 'b']);
    expect(server.datagrams$()).toBe(server.datagrams$());
    echo.unsubscribe();
  });

  it('fails only the send or the write that is refused', async () => {
    const [a, b] = await connectedPair({ writeBufferSize: 1 << 20 } as object);
    const tooLong = new Uint8Array(65_508);
    const writes = [a.write$(''), a.write$(tooLong), a.write$('x'), a.send$(tooLong, at(b)), a.send$('y', at(b))];
    const outcomes = await Promise.all(writes.map((write$) => one(write$).catch((error) => error.code)));
    expect(outcomes).toEqual([0, 'EMSGSIZE', 1, 'EMSGSIZE', 1]);
    expect((await errorOf(a.writeAll$([bytes('z'), tooLong, bytes('never')]))).message).toMatch(/too long/);
    a.write$(tooLong).subscribe().unsubscribe();
    await one(a.write$('end'));
    expect(await all(b.lines$().pipe(take(5)))).toEqual(['', 'x', 'y', 'z', 'end']);
    await a.close();
  });

  it('sends what has started before it closes, or says that it could not', async () => {
    const [a, b] = await connectedPair();
    record(a.write$('last'));
    await a.close();
    expect(await receive(b)).toBe('last');
    record(b.write$(new Uint8Array(65_508)));
    expect((await errorOf(b.close())).message).toMatch(/65508 bytes were not delivered/);
  });

  it('reports an unreachable port once, and goes on when the peer is back', async () => {
    const [a, b] = await connectedPair();
    const address = at(b);
    await b.close();
    await one(a.write$('anyone?'));
    const error = await errorOf(a.readLine$());
    expect(error).toBeInstanceOf(PortUnreachableException);
    expect(error.code).toBe('ECONNREFUSED');
    await send(await bound({}, address.host, address.port), a, 'back');
    expect(await one(a.readLine$())).toBe('back');
  });

  it('drops and counts what finds the queue full, and then goes on', async () => {
    const [a, b] = [await bound({ receiveQueueSize: 3 * 257 }), await bound()];
    await send(b, a, ...'12345');
    await settle();
    expect(a.dropped).toBe(2);
    expect([await receive(a), await receive(a), await receive(a)]).toEqual(['1', '2', '3']);
    await send(b, a, 'x'.repeat(1000));
    expect(await receive(a)).toHaveLength(1000);
    expect(a.dropped).toBe(2);
  });

  it('discards at a connect all that had arrived, and nothing after it', async () => {
    const [a, b] = [await bound(), await bound()];
    record(a.receive$()).unsubscribe();
    await send(b, a, ...Array<string>(100).fill('early'));
    await one(a.connect$(at(b)));
    await send(b, a, 'late');
    expect(await receive(a)).toBe('late');
  });

  it('looks names up, and keeps the sends in order', async () => {
    hosts({ 'peer.test': '127.0.0.1' });
    const a = await bound({}, 'peer.test');
    const b = await bound();
    const { port } = at(a);
    const sends = ['peer.test', 'nobody.test', '127.0.0.1'].map((host) => one(b.send$(host, { host, port })));
    expect(await Promise.all(sends.map((sent) => sent.catch((error) => error.name)))).toEqual([
      9,
      'UnknownHostException',
      9,
    ]);
    expect([await receive(a), await receive(a)]).toEqual(['peer.test', '127.0.0.1']);
    expect((await one(b.connect$({ host: 'peer.test', port }))).getRemoteAddress()).toEqual(at(a));
  });

  it('stays as it was after a bind or a connect that is abandoned', async () => {
    hosts({ 'peer.test': '127.0.0.1' });
    const a = unbound();
    record(a.bind$({ host: 'peer.test', port: 0 })).unsubscribe();
    await one(a.bind$(LOOPBACK));
    record(a.connect$(at(await bound()))).unsubscribe();
    await settle();
    expect(a.isConnected()).toBe(false);
  });

  it('can be bound after a bind has failed, with the options set before', async () => {
    const a = unbound().setOption(SO_SNDBUF, 8192);
    expect(await errorOf(a.bind$(at(await bound())))).toMatchObject({ name: 'BindException', code: 'EADDRINUSE' });
    expect(a.getLocalAddress()).toBeNull();
    expect((await one(a.bind$(LOOPBACK))).getOption(SO_SNDBUF)).toBe(8192);
  });

  it('shares an address with SO_REUSEADDR', async () => {
    const a = await one(unbound().setOption(SO_REUSEADDR, true).bind$(LOOPBACK));
    expect(at(await one(unbound().setOption(SO_REUSEADDR, true).bind$(at(a))))).toEqual(at(a));
  });

  it('names the remedy for what it cannot use', async () => {
    const a = await bound();
    expect((await errorOf(a.send$('x', { host: '::1', port: 9 }))).message).toMatch(/family: 'IPv6'/);
    expect((await errorOf(a.connect$({ path: 'socket' }))).name).toBe('UnsupportedAddressTypeException');
    expect((await errorOf(a.lines$())).message).toMatch(/connect\$ first/);
    expect(() => a.join('239.255.0.1', 'nowhere0')).toThrow(/No interface "nowhere0"/);
    expect(() => DatagramChannel.open({ family: 5 as 4 })).toThrow(/one of IPv4, IPv6/);
  });

  it('works without waiting, under a selector', async () => {
    const [a, b] = [await bound(), await bound()];
    const selector = Selector.open();
    afterTest(() => selector.close());
    a.configureBlocking(false).register(selector, SelectionKey.OP_READ);
    const target = ByteBuffer.allocate(2);
    expect(a.tryReceive(target)).toBeNull();
    expect([b.trySend('hi', at(a)), b.trySend('no', at(a))]).toEqual([2, 0]);
    expect(await one(selector.select$())).toBe(1);
    expect([a.tryReceive(target), text(target.array()), a.tryReceive(target)]).toEqual([at(b), 'hi', null]);
  });

  it("closes when Node's socket is closed, and frees its port", async () => {
    const a = await bound();
    const address = at(a);
    const waiting = errorOf(a.datagrams$().pullMap(() => of(0)));
    expect(a.socket().address().port).toBe(address.port);
    a.socket().close();
    expect((await waiting).name).toBe('AsynchronousCloseException');
    await one(a.closed$);
    await one(unbound().bind$(address));
  });

  it("can be closed right after Node's socket", async () => {
    const a = await bound();
    const address = at(a);
    a.socket().close();
    await a.close();
    await one(unbound().bind$(address));
  });

  describe('the channel contract', () => {
    // The others need writes longer than a datagram, or an end of input, which UDP lacks.
    const checks = channelContract(() => connectedPair());
    it.each([
      'a thousand round trips',
      'an empty write is harmless',
      'a read timeout spares the output, the input and the buffer',
      'many concurrent calls leave the channel usable',
    ])('%s', (name) => checks[name]());
  });
}
