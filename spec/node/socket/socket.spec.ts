import dns from 'node:dns';
import { getEventListeners, once } from 'node:events';
import { concatMap, forkJoin, of, take } from 'rxjs';
import { withChannel } from 'rx-channels';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { afterTest, LOOPBACK, owned, socketPair, tempPath } from '../../support/resources.js';
import { all, errorOf, one, record, text, turn } from '../../support/values.js';
import { drain, eventually, KINDS, MIB, openDescriptors, pattern, withPlainPeer } from '../support.js';

const LARGE = pattern(16 * MIB);

describe.each(KINDS)('a %s socket', (kind) => {
  test('keeps what came before anybody read, and what take() left', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    await once(peer.end('1\n2\n3\n4'), 'finish');
    await turn();
    expect(await all(channel.lines$().pipe(take(2)))).toEqual(['1', '2']);
    expect(await all(channel.lines$())).toEqual(['3', '4']);
  });

  test('keeps the chunks of two connections apart, and never overwrites one', async () => {
    const inputs = [pattern(2 * MIB), pattern(2 * MIB).reverse()];
    const pairs = await Promise.all(inputs.map(() => withPlainPeer(kind)));
    pairs.forEach(({ peer }, i) => peer.end(inputs[i]));
    // One always has a read waiting. The other's chunks often find none.
    const [eager, slow] = pairs.map(({ channel }) => channel.chunks$());
    const chunks = await Promise.all([all(eager), all(slow.pullMap((chunk) => turn().then(() => chunk)))]);
    expect(chunks.map((parts, i) => Buffer.concat(parts).equals(inputs[i]))).toEqual([true, true]);
  });

  test('keeps an unfinished line while another connection reads', async () => {
    const [first, second] = await Promise.all([withPlainPeer(kind), withPlainPeer(kind)]);
    first.peer.write('one\ntw');
    expect(await one(first.channel.readLine$())).toBe('one');
    second.peer.write('something else\n');
    await one(second.channel.readLine$());
    first.peer.write('o\n');
    expect(await one(first.channel.readLine$())).toBe('two');
  });

  test.each([false, true])('sees a reset that came before anybody read; output ended: %s', async (hasEnded) => {
    const { channel, peer } = await withPlainPeer(kind);
    // A Unix socket is reset by closing it with input unread.
    if (kind === 'Unix') await one(channel.write$('unread').pipe(concatMap(() => channel.flush$())));
    if (hasEnded) await one(channel.shutdownOutput$());
    await new Promise((resolve) => peer.write('whole\npart', resolve));
    await once(kind === 'TCP' ? peer.resetAndDestroy() : peer.destroy(), 'close');
    expect(await one(channel.readLine$())).toBe('whole');
    expect(await errorOf(channel.readLine$())).toMatchObject({ name: 'SocketException', code: 'ECONNRESET' });
  });

  test('keeps a greeting that came before a reset, though the first write fails', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    await new Promise((resolve) => peer.write('421 busy\n', resolve));
    await turn();
    await once(kind === 'TCP' ? peer.resetAndDestroy() : peer.destroy(), 'close');
    await turn();
    await errorOf(channel.writeLine$('HELO').pipe(concatMap(() => channel.flush$())));
    expect(await one(channel.readLine$())).toBe('421 busy');
  });

  test('loses nothing to a timeout', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    peer.write('hel');
    expect((await errorOf(channel.readLine$({ timeout: 10 }))).name).toBe('InterruptedByTimeoutException');
    peer.write('lo\n');
    expect(await one(channel.readLine$())).toBe('hello');
  });

  test('can write after the input has ended, and read after the output has', async () => {
    const first = await withPlainPeer(kind);
    first.peer.end();
    expect(await one(first.channel.read$())).toBeNull();
    first.channel.write$('late').subscribe();
    await first.channel.close();
    expect(text(await drain(first.peer))).toBe('late');

    const second = await withPlainPeer(kind);
    await one(forkJoin([second.channel.write$('ask'), second.channel.shutdownOutput$()]));
    second.peer.end(await drain(second.peer));
    expect(await all(second.channel.lines$())).toEqual(['ask']);
    await second.channel.close();
  });

  test('closing fails what is in flight or queued, at the call', async () => {
    const { channel } = await withPlainPeer(kind);
    const waiting = [channel.readLine$(), channel.lines$(), channel.write$(LARGE), channel.write$('x')].map(errorOf);
    void channel.close();
    expect(channel.isOpen()).toBe(false);
    for (const error of await Promise.all(waiting)) expect(error.name).toBe('AsynchronousCloseException');
    expect((await errorOf(channel.read$())).name).toBe('ClosedChannelException');
  });

  test('a large write that started is delivered whole, and one that had not is not', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    record(channel.write$(LARGE));
    record(channel.write$('never'));
    const [received] = await Promise.all([drain(peer).finally(() => peer.end()), channel.close()]);
    expect(received.equals(LARGE)).toBe(true);
  });

  test('unread input costs no output, even if the peer reads only once it has written', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    const written = new Promise((resolve) => peer.write(LARGE, resolve));
    record(channel.write$(LARGE));
    const [received] = await Promise.all([written.then(() => drain(peer)).finally(() => peer.end()), channel.close()]);
    expect(received.equals(LARGE)).toBe(true);
  });

  test("a socket that wrote waits for the peer's end, so a late write resets nothing", async () => {
    const { channel, peer } = await withPlainPeer(kind);
    channel.write$('bye').subscribe();
    const closing = record(channel.close$());
    peer.write('late');
    expect(text(await drain(peer))).toBe('bye');
    await turn();
    expect(closing.isComplete).toBe(false);
    peer.end();
    await one(channel.closed$);
    expect(closing.isComplete).toBe(true);
  });

  test('closing succeeds if only that wait runs out', async () => {
    const { channel, peer } = await withPlainPeer(kind, { closeTimeout: 30 });
    await one(channel.write$('bye'));
    await one(channel.flush$());
    await channel.close();
    expect(text(await drain(peer))).toBe('bye');
  });

  test('a socket that never wrote does not wait', async () => {
    const { channel, peer } = await withPlainPeer(kind, { closeTimeout: 0 });
    await channel.close();
    expect(await drain(peer)).toHaveLength(0);
  });

  test('with a peer that never reads, the close gives up and counts what is left', async () => {
    const { channel } = await withPlainPeer(kind, { closeTimeout: 30 });
    record(channel.write$(LARGE));
    expect((await errorOf(channel.close())).message).toMatch(/closeTimeout.*: [1-9]\d+ bytes were not delivered/);
  });

  test('a peer that vanishes fails the write and the close', async () => {
    const { channel, peer } = await withPlainPeer(kind);
    const write = errorOf(channel.write$(LARGE));
    peer.destroy();
    expect(await write).toMatchObject({ name: 'SocketException', code: expect.stringMatching(/EPIPE|ECONNRESET/) });
    expect((await errorOf(channel.close())).message).toMatch(/\d+ bytes were not delivered/);
  });

  test('abort() discards, and cuts a close short', async () => {
    const { channel } = await withPlainPeer(kind, { closeTimeout: 0 });
    record(channel.write$(LARGE));
    const closing = errorOf(channel.close());
    await turn();
    channel.abort();
    expect((await closing).message).toMatch(/aborted.*\d+ bytes were not delivered/);
    expect(channel.unsent).toBe(0);
  });

  test.each(['close', 'abort'] as const)('%s() leaves no descriptor, timer or listener', async (method) => {
    const { signal } = new AbortController();
    const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
    const { channel, peer } = await withPlainPeer(kind, { interruptSignal: signal, signal, idleTimeout: 60_000 });
    const before = { timers: timers(), descriptors: openDescriptors() };
    peer.on('error', () => {}).on('end', () => peer.end());
    record(channel.readLine$({ timeout: 60_000, signal }));
    await one(channel.write$('x'));
    void channel[method]();
    const peerClosed = new Promise((resolve) => peer.resume().on('close', resolve));
    await Promise.all([one(channel.closed$), peerClosed]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    expect(timers()).toBeLessThanOrEqual(before.timers);
    expect(openDescriptors()).toBeLessThanOrEqual(before.descriptors - 2);
  });

  test('withChannel completes only once its buffered writes are out', async () => {
    const { channel, peer } = await withPlainPeer(kind, { writeBufferSize: LARGE.length });
    const received = drain(peer).finally(() => peer.end());
    await one(withChannel(of(channel), (socket) => socket.write$(LARGE)));
    expect([channel.unsent, peer.bytesRead, (await received).length]).toEqual([0, LARGE.length, LARGE.length]);
  });

  test('an interrupt aborts it', async () => {
    const controller = new AbortController();
    const { channel } = await withPlainPeer(kind, { interruptSignal: controller.signal, closeTimeout: 0 });
    const waiting = [channel.read$(), channel.write$(LARGE)].map(errorOf);
    controller.abort();
    for (const error of await Promise.all(waiting)) expect(error.name).toBe('ClosedByInterruptException');
    await one(channel.closed$);
  });
});

describe('between TCP sockets', () => {
  test('both can send a lot and close at once', async () => {
    const pair = await socketPair();
    for (const socket of pair) record(socket.write$(LARGE));
    await expect(Promise.all(pair.map((socket) => socket.close()))).resolves.toHaveLength(2);
  });

  test('a reader that stops makes the writer wait', async () => {
    const [a, b] = await socketPair();
    await one(a.write$('x').pipe(concatMap(() => b.read$())));
    const error = await errorOf(a.write$(Buffer.concat([LARGE, LARGE]), { timeout: 100 }));
    expect(error.name).toBe('InterruptedByTimeoutException');
    expect(a.unsent).toBeGreaterThan(LARGE.length);
  });

  test('an abort after writing is no clean end for the peer', async () => {
    const [a, b] = await socketPair();
    await one(a.write$('whole\npart').pipe(concatMap(() => b.readLine$())));
    a.abort();
    expect(await errorOf(b.readLine$())).toMatchObject({ name: 'SocketException', code: 'ECONNRESET' });
  });

  test('a reset comes after the complete lines, names the peer, and comes again', async () => {
    const { channel, peer, address } = await withPlainPeer('TCP');
    peer.write('a\nb\npart');
    await one(channel.readLine$());
    peer.resetAndDestroy();
    const lines = record(channel.lines$());
    await eventually(() => expect(lines.error).toBeDefined());
    expect(lines.values).toEqual(['b']);
    expect(lines.error).toMatchObject({ code: 'ECONNRESET', message: expect.stringContaining(`:${address.port}`) });
    expect(await errorOf(channel.readLine$())).toBe(lines.error);
    expect(channel.isOpen()).toBe(true);
  });

  test('a reset while lingering fails the close, behind last words too', async () => {
    const { channel, peer } = await withPlainPeer('TCP');
    await one(channel.write$('unread').pipe(concatMap(() => channel.flush$())));
    const closing = errorOf(channel.close());
    peer.write('bye\n');
    peer.destroy();
    expect((await closing).name).toBe('SocketException');
  });

  test('a reset while lingering fails the close', async () => {
    const { channel, peer } = await withPlainPeer('TCP');
    await one(channel.write$('unread').pipe(concatMap(() => channel.flush$())));
    const closing = errorOf(channel.close());
    peer.destroy();
    expect((await closing).name).toBe('SocketException');
  });
});

describe('connecting', () => {
  /** Takes the place of the resolver, so that no query leaves the process. */
  function resolveWith(answer: (callback: (...result: unknown[]) => void) => void) {
    const lookup = jest.spyOn(dns, 'lookup').mockImplementation(((_: string, __: object, callback: () => void) => {
      setImmediate(answer, callback);
    }) as never);
    afterTest(() => lookup.mockRestore());
  }

  test('a refusal names the address', async () => {
    const server = await one(ServerSocketChannel.listen$(LOOPBACK));
    const address = server.getLocalAddress()!;
    await server.close();
    expect(await errorOf(SocketChannel.connect$(address))).toMatchObject({
      name: 'ConnectException',
      code: 'ECONNREFUSED',
      message: expect.stringContaining(`127.0.0.1:${address.port}`),
    });
  });

  test('a missing Unix socket names the path', async () => {
    const path = tempPath();
    const error = await errorOf(SocketChannel.connect$({ path }));
    expect(error).toMatchObject({ name: 'ConnectException', code: 'ENOENT', message: expect.stringContaining(path) });
  });

  test.each([
    ['ENOTFOUND', 'UnknownHostException', 'the host is unknown'],
    ['EHOSTUNREACH', 'NoRouteToHostException', 'no route'],
    ['ETIMEDOUT', 'ConnectException', 'did not answer'],
  ])('%s is %s', async (code, name, explanation) => {
    resolveWith((callback) => callback(Object.assign(new Error(), { code })));
    const error = await errorOf(SocketChannel.connect$({ host: 'host.invalid', port: 1 }));
    expect(error).toMatchObject({ name, code, message: expect.stringMatching(`host.invalid:1: .*${explanation}`) });
  });

  test('a timeout and a signal end the attempt', async () => {
    resolveWith(() => {});
    const address = { host: 'host.invalid', port: 1 };
    const controller = new AbortController();
    const cancelled = errorOf(SocketChannel.connect$(address, { signal: controller.signal }));
    const interrupted = errorOf(SocketChannel.connect$(address, { interruptSignal: controller.signal }));
    expect((await errorOf(SocketChannel.connect$(address, { timeout: 5 }))).name).toBe('InterruptedByTimeoutException');
    controller.abort();
    expect([(await cancelled).name, (await interrupted).name]).toEqual([
      'CancellationException',
      'ClosedByInterruptException',
    ]);
  });

  test('unsubscribing at any moment leaves nothing open', async () => {
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
    record(server.connections$().pullMap((socket) => withChannel(of(socket), () => socket.chunks$()), 10));
    const before = openDescriptors();
    for (let turns = 0; turns < 4; turns++) {
      const opening = SocketChannel.connect$(server.getLocalAddress()!).subscribe((socket) => socket.abort());
      for (let i = 0; i < turns; i++) await turn();
      opening.unsubscribe();
    }
    await eventually(() => expect(openDescriptors()).toBeLessThanOrEqual(before));
  });

  test('a socket that was bound connects from that address', async () => {
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK)));
    const socket = await one(owned(SocketChannel.open()).bind$(LOOPBACK));
    const local = socket.getLocalAddress();
    expect(await one(socket.connect$(server.getLocalAddress()!))).toBe(socket);
    expect(owned(await one(server.accept$())).getRemoteAddress()).toEqual(local);
  });

  test.each([{ ...LOOPBACK, port: 70_000 }, { host: '', port: 1 }, { path: 'x'.repeat(300) }, 'localhost:1'])(
    'a bad address is refused (%#)',
    async (address) => {
      expect((await errorOf(SocketChannel.connect$(address as never))).name).toBe('IllegalArgumentException');
    },
  );
});
