import { once } from 'node:events';
import { type AddressInfo, createServer, Socket } from 'node:net';
import { AsynchronousChannelGroup, type ChannelOptions, withChannel } from 'rx-channels';
import {
  type ServerOptions,
  ServerSocketChannel,
  SocketChannel,
  type TlsClientOptions,
  TlsException,
  type TlsServerOptions,
} from 'rx-channels/node';
import { channelContract } from 'rx-channels/testing';
import { concatMap, firstValueFrom, Subject } from 'rxjs';
import { authority } from '../../support/certificates.js';
import { afterTest, LOOPBACK, owned, socketPair, tempPath } from '../../support/resources.js';
import { all, errorOf, one, record, turn } from '../../support/values.js';

const { ca, issue } = authority();
const identity = issue();
const stranger = authority('Another authority').issue();
const expired = issue({ daysLeft: -1 });
const misnamed = issue({ names: ['other.test'] });

const listen = async (options: ServerOptions) => owned(await one(ServerSocketChannel.listen$(LOOPBACK, options)));
const dial = async (server: ServerSocketChannel, tls?: TlsClientOptions | boolean) =>
  owned(await one(SocketChannel.connect$(server.getLocalAddress()!, { tls })));

type Sides = [client: Promise<SocketChannel>, server: Promise<SocketChannel>];

async function fromTheStart(client: TlsClientOptions, tls: TlsServerOptions): Promise<Sides> {
  const outcome = new Subject<SocketChannel>();
  const server = await listen({ tls, onTlsError: (error) => outcome.error(error) });
  server.accept$().subscribe({ next: (socket) => outcome.next(owned(socket)), error: () => outcome.complete() });
  return settled([dial(server, client), firstValueFrom(outcome)]);
}

async function byUpgrade(client: TlsClientOptions, tls: TlsServerOptions, options?: ChannelOptions): Promise<Sides> {
  const [a, b] = await socketPair(options);
  return settled([one(a.startTls$(client)), one(b.startTls$(tls))]);
}

async function settled(sides: Sides) {
  await Promise.allSettled(sides);
  return sides;
}

/** Stands between one client and `server`. `onData` sees what the server sends, and may change it. */
async function relayTo(server: ServerSocketChannel, onData: (data: Buffer) => unknown) {
  const far = new Socket();
  const relay = createServer((near) => {
    afterTest(() => [near, far].forEach((socket) => socket.destroy()));
    far.connect(server.getLocalAddress()!.port!, LOOPBACK.host).on('data', onData).pipe(near);
    near.on('error', () => far.destroy()).pipe(far.on('error', () => near.destroy()));
  });
  afterTest(() => relay.close());
  await once(relay.listen(LOOPBACK), 'listening');
  const address = { ...LOOPBACK, port: (relay.address() as AddressInfo).port };
  return { address, farEnded: new Promise((resolve) => far.on('end', resolve)) };
}

async function expectToTalk(a: SocketChannel, b: SocketChannel) {
  await Promise.all([one(a.writeLine$('ping')), one(b.writeLine$('pong'))]);
  expect([await one(b.readLine$()), await one(a.readLine$())]).toEqual(['ping', 'pong']);
}

describe.each([
  ['from the start', fromTheStart],
  ['by upgrade', byUpgrade],
])('TLS %s', (_, shake) => {
  it('tells each side what was negotiated, and with whom', async () => {
    const [client, server] = await Promise.all(
      await shake(
        { ca, ...misnamed, servername: 'localhost', ALPNProtocols: ['b', 'c'] },
        { ca, ...identity, clientNames: ['one.test', 'other.test'], ALPNProtocols: ['a', 'b'] },
      ),
    );
    await expectToTalk(client, server);
    const common = { protocol: 'TLSv1.3', alpnProtocol: 'b', servername: 'localhost', isAuthorized: true };
    expect(client.getTlsSession()).toMatchObject({ ...common, peerCertificate: { subject: 'CN=localhost' } });
    expect(server.getTlsSession()).toMatchObject({ ...common, peerCertificate: { subject: 'CN=other.test' } });
    expect(server.getRemoteAddress()).toEqual(client.getLocalAddress());
  });

  it.each([
    ['untrusted', stranger, 'UNABLE_TO_VERIFY_LEAF_SIGNATURE', /trusted authority.*option ca/],
    ['expired', expired, 'CERT_HAS_EXPIRED', /expired.*renewed/],
    ['wrongly named', misnamed, 'ERR_TLS_CERT_ALTNAME_INVALID', /another name.*servername/],
  ])('refuses an %s certificate on either side', async (_, bad, code, message) => {
    const refusal = { name: 'TlsException', code, message: expect.stringMatching(message), cause: { code } };
    const [client] = await shake({ ca }, bad);
    expect(await errorOf(client)).toMatchObject(refusal);
    for (const maxVersion of ['TLSv1.2', 'TLSv1.3'] as const) {
      const [, server] = await shake({ ca, ...bad, maxVersion }, { ca, ...identity, clientNames: ['localhost'] });
      expect(await errorOf(server)).toMatchObject(refusal);
    }
  });

  it.each([stranger, expired])('verifies a client under requestCert alone', async (bad) => {
    const [, server] = await shake({ ca, ...bad }, { ca, ...identity, requestCert: true });
    expect(await errorOf(server)).toBeInstanceOf(TlsException);
  });

  it('refuses a client that has no certificate, whose first read says why', async () => {
    const [client, server] = await shake({ ca }, { ca, ...identity, requestCert: true });
    expect((await errorOf(server)).message).toMatch(/sent no certificate/);
    expect(await errorOf((await client).readLine$())).toMatchObject({
      name: 'TlsException',
      message: expect.stringMatching(/wants a certificate/),
    });
  });

  it('trusts no private authority by default, even if an option is undefined', async () => {
    const [client] = await shake({ rejectUnauthorized: undefined, checkServerIdentity: undefined }, identity);
    expect(await errorOf(client)).toMatchObject({ code: 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' });
  });

  it('lets verification be turned off, and says so', async () => {
    const [client] = await shake({ rejectUnauthorized: false }, stranger);
    expect((await client).getTlsSession()).toMatchObject({ isAuthorized: false });
  });

  const openPair = async () => Promise.all(await shake({ ca }, identity));
  it.each(Object.entries(channelContract(openPair)))('keeps the contract: %s', (_, check) => check());

  it('names a mismatch of versions', async () => {
    const [client] = await shake({ ca, maxVersion: 'TLSv1.2' }, { ...identity, minVersion: 'TLSv1.3' });
    expect((await errorOf(client)).message).toMatch(/no version of TLS/);
  });
});

describe('connecting with TLS', () => {
  it('verifies with tls: true', async () => {
    expect(await errorOf(dial(await listen({ tls: identity }), true))).toBeInstanceOf(TlsException);
  });

  it('checks the name that was dialled, not the address that it resolved to', async () => {
    const named = issue({ names: ['localhost'] });
    const plainServer = await listen({});
    const tlsServer = await listen({ tls: named });
    const byName = (server: ServerSocketChannel) => ({ host: 'localhost', port: server.getLocalAddress()!.port! });
    const direct = owned(await one(SocketChannel.connect$(byName(tlsServer), { tls: { ca } })));
    const client = owned(await one(SocketChannel.connect$(byName(plainServer))));
    const accepted = owned(await one(plainServer.accept$()));
    const [upgraded] = await Promise.all([
      one(client.startTls$({ ca, servername: undefined })),
      one(accepted.startTls$(named)),
    ]);
    expect([direct, upgraded].map((socket) => socket.getTlsSession()?.servername)).toEqual(['localhost', 'localhost']);
    expect(await errorOf(dial(tlsServer, { ca }))).toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
  });

  it('works over a Unix domain socket, and for a socket that was opened first', async () => {
    const address = { path: tempPath() };
    const server = owned(await one(ServerSocketChannel.listen$(address, { tls: identity })));
    const client = await one(owned(SocketChannel.open({ tls: { ca } })).connect$(address));
    await expectToTalk(client, owned(await one(server.accept$())));
    expect(client.getTlsSession()?.isAuthorized).toBe(true);
  });

  it.each(['', 'bye'])("ends with TLS's closing message after writing %j at once", async (text) => {
    const server = await listen({ tls: identity });
    const sent: Buffer[] = [];
    const { address, farEnded } = await relayTo(server, (data) => sent.push(data));
    const serving = one(withChannel(server.accept$(), (socket) => socket.write$(text)));
    const client = owned(await one(SocketChannel.connect$(address, { tls: { ca } })));
    await farEnded;
    await Promise.all([client.close(), serving]);
    // In TLS 1.3 an alert is a record of 19 bytes: its own two, its type, and the cipher's tag.
    expect(Buffer.concat(sent).subarray(-24, -19).toString('hex')).toBe('1703030013');
  });

  it('names a server that speaks plain text', async () => {
    const server = await listen({});
    const failure = errorOf(dial(server, { ca }));
    await one(owned(await one(server.accept$())).writeLine$('220 this is plain text'));
    expect((await failure).message).toMatch(/does not speak TLS/);
  });

  it.each([
    [{ tls: { handshakeTimeout: 20 } }, { code: 'ERR_TLS_HANDSHAKE_TIMEOUT' }],
    [{ tls: true, timeout: 200 }, { name: 'InterruptedByTimeoutException' }],
  ])('gives up on a silent server, and hangs up', async (options, error) => {
    const server = await listen({});
    expect(await errorOf(SocketChannel.connect$(server.getLocalAddress()!, options))).toMatchObject(error);
    await all(owned(await one(server.accept$())).chunks$());
  });

  it('fails on a record that was damaged on the way, after the good ones', async () => {
    const server = await listen({ tls: identity });
    let isDamaging = false;
    const { address } = await relayTo(server, (data) => isDamaging && data.fill(0, data.length - 8));
    const client = owned(await one(SocketChannel.connect$(address, { tls: { ca } })));
    const accepted = owned(await one(server.accept$()));
    await expectToTalk(client, accepted);
    isDamaging = true;
    await one(accepted.writeLine$('lost'));
    expect(await errorOf(client.readLine$())).toBeInstanceOf(TlsException);
  });

  it.each([
    [true, /needs a certificate/],
    ['', /tls must be/],
    [{ key: 'key.pem', cert: 'cert.pem' }, /PEM text, not paths/],
    [{ key: stranger.key, cert: identity.cert }, /that of the certificate/],
    [{ ...identity, clientNames: 'localhost' }, /clientNames must be/],
    [{ ...identity, handshakeTimeout: -1 }, /handshakeTimeout must be/],
  ])('refuses bad options for a server (%#)', async (tls, message) => {
    const error = await errorOf(ServerSocketChannel.listen$(LOOPBACK, { tls: tls as TlsServerOptions }));
    expect(error).toMatchObject({ name: 'IllegalArgumentException', message: expect.stringMatching(message) });
  });

  it.each([
    [{ ca: 'pki/ca.crt' }, /option ca takes PEM text, not paths/],
    [{ ca: [ca, Buffer.from('pki/ca.crt')] }, /option ca takes PEM text, not paths/],
    [{ minVersion: 'TLS1.2' }, /^Cannot use the TLS options \(.*TLS1\.2.*\)\.$/],
  ])('refuses bad options for a client, with no remedy but their own (%#)', async (tls, message) => {
    const error = await errorOf(dial(await listen({ tls: identity }), tls as TlsClientOptions));
    expect(error).toMatchObject({ name: 'IllegalArgumentException', message: expect.stringMatching(message) });
  });
});

describe('a TLS server', () => {
  it('goes on after handshakes that fail, stall or are given up', async () => {
    const errors = new Subject<Error>();
    const server = await listen({ tls: identity, onTlsError: (error) => errors.next(error) });
    const first = firstValueFrom(server.connections$());
    await dial(server);
    await one((await dial(server)).writeLine$('GET / HTTP/1.1'));
    expect((await firstValueFrom(errors)).message).toMatch(/does not speak TLS/);
    void (await dial(server)).close();
    expect((await firstValueFrom(errors)).message).toMatch(/hung up/);
    await expectToTalk(await dial(server, { ca }), owned(await first));
  });

  it('drops a handshake that takes too long', async () => {
    const onTlsError = jest.fn();
    const silent = await dial(await listen({ tls: { ...identity, handshakeTimeout: 20 }, onTlsError }));
    expect(await one(silent.read$())).toBeNull();
    expect(onTlsError.mock.calls).toMatchObject([[{ code: 'ERR_TLS_HANDSHAKE_TIMEOUT' }]]);
  });

  it('drops the oldest stalled handshake at the limit, and the rest when it closes', async () => {
    const onTlsError = jest.fn();
    const server = await listen({ tls: identity, backlog: 2, onTlsError });
    const [oldest, newer] = [await dial(server), await dial(server)];
    const newerInput = record(newer.read$());
    await expectToTalk(await dial(server, { ca }), owned(await one(server.accept$())));
    expect(await one(oldest.read$())).toBeNull();
    expect(newerInput.values).toEqual([]);
    await server.close();
    expect(await one(newer.read$())).toBeNull();
    expect(onTlsError.mock.calls).toMatchObject([
      [{ name: 'TlsException', code: 'ERR_TLS_HANDSHAKE_DROPPED', message: expect.stringMatching(/Raise backlog/) }],
    ]);
  });

  it('keeps what a client sent before it was accepted', async () => {
    const server = await listen({ tls: identity });
    const client = await dial(server, { ca });
    await one(client.writeLine$('early'));
    await one(client.shutdownOutput$());
    const accepted = owned(await one(server.accept$()));
    expect(await all(accepted.lines$())).toEqual(['early']);
    await one(accepted.writeLine$('late'));
    expect(await one(client.readLine$())).toBe('late');
  });
});

describe('startTls$', () => {
  test('finds leftovers before a later read can, though it waits for a write', async () => {
    const [client, server] = await socketPair();
    await one(client.write$('STARTTLS\r\nXX\r\n'));
    await one(server.readLine$());
    record(server.writeLine$('go'));
    const outcomes = [errorOf(server.startTls$({ ...identity, handshakeTimeout: 3000 })), one(server.readLine$())];
    expect(await Promise.all(outcomes)).toMatchObject([{ code: 'ERR_TLS_UNREAD_PLAIN_TEXT' }, 'XX']);
  });

  test("comes after an earlier read, and leaves the client's hello to no later one", async () => {
    const [client, server] = await socketPair();
    const command = one(server.readLine$());
    const secure = one(server.startTls$(identity));
    const later = errorOf(server.read$());
    await one(client.writeLine$('STARTTLS'));
    expect(await command).toBe('STARTTLS');
    await expectToTalk(...(await Promise.all([one(client.startTls$({ ca })), secure])));
    expect((await later).name).toBe('AsynchronousCloseException');
  });

  test('is not held up by an exchange that waits behind it', async () => {
    const [client, server] = await socketPair();
    const size = 8_000_000;
    record(client.write$(new Uint8Array(size)));
    const secure = one(client.startTls$({ ca, handshakeTimeout: 3000 }));
    const exchange = errorOf(client.exchange$((io) => io.readLine$()));
    await one(server.readExactly$(size));
    await expectToTalk(...(await Promise.all([secure, one(server.startTls$(identity))])));
    expect((await exchange).name).toBe('AsynchronousCloseException');
  });

  const LEFTOVERS = { name: 'TlsException', code: 'ERR_TLS_UNREAD_PLAIN_TEXT' };

  /** On loopback, what has been flushed is read by the peer's process within a turn or two of its loop. */
  async function send(socket: SocketChannel, text: string) {
    await one(socket.write$(text));
    await one(socket.flush$());
    await turn();
    await turn();
  }

  describe.each(['client', 'server'])('on the %s', (side) => {
    const open = async () => {
      const [client, server] = await socketPair();
      const sides = [client.startTls$({ ca }), server.startTls$(identity)];
      return side === 'client'
        ? { near: client, far: server, near$: sides[0], far$: sides[1] }
        : { near: server, far: client, near$: sides[1], far$: sides[0] };
    };

    it.each([
      ['the channel', '220 ok\r\nXX', []],
      ['the transport', '220 ok\r\n', ['XX']],
      ["the transport and Node's stream", '220 ok\r\n', ['X', 'X']],
    ])('fails if plain text is unread in %s, and loses none of it', async (_, first, later) => {
      const { near, far, near$, far$ } = await open();
      await send(far, first);
      expect(await one(near.readLine$())).toBe('220 ok');
      for (const text of later) await send(far, text);
      expect(await errorOf(near$)).toMatchObject({ ...LEFTOVERS, message: expect.stringMatching(/2 bytes/) });
      expect([...(await one(near.readExactly$(2)))]).toEqual([88, 88]);
      await expectToTalk(...(await Promise.all([one(near$), one(far$)])));
    });

    it('fails if plain text comes late', async () => {
      const { far, near$ } = await open();
      const failure = errorOf(near$);
      await turn();
      await send(far, 'XXXXXXXX\r\n');
      expect(await failure).toBeInstanceOf(TlsException);
    });

    it('waits for the LF of a CRLF that was split', async () => {
      const { near, far, near$, far$ } = await open();
      await send(far, 'go\r');
      expect(await one(near.readLine$())).toBe('go');
      const secure = one(near$);
      await send(far, '\n');
      await expectToTalk(...(await Promise.all([secure, one(far$)])));
    });

    it('fails if the peer has hung up', async () => {
      const { far, near$ } = await open();
      await far.close();
      expect((await errorOf(near$)).message).toMatch(/hung up/);
    });
  });

  it.each([false, true])('finds a hello that came early (a read had waited: %s)', async (hasWaited) => {
    const [client, server] = await socketPair();
    if (hasWaited) await errorOf(server.readLine$({ timeout: 1 }));
    const secure = one(client.startTls$({ ca }));
    for (let i = 0; i < 4; i++) await turn();
    await expectToTalk(...(await Promise.all([secure, one(server.startTls$(identity))])));
  });

  it('takes its turn after earlier writes and reads', async () => {
    const [client, server] = await socketPair();
    const size = 1 << 20;
    server.write$(new Uint8Array(size)).subscribe();
    server.writeLines$(['go', 'ahead']).subscribe();
    const reads = [record(client.readExactly$(size)), record(client.readLine$()), record(client.readLine$())];
    await expectToTalk(...(await Promise.all([one(client.startTls$({ ca })), one(server.startTls$(identity))])));
    expect(reads.map(({ values }) => values[0]?.length)).toEqual([size, 2, 5]);
  });

  it('gives a channel with the same options, and leaves the old one of no use', async () => {
    const [client, server] = await socketPair({ writeLineEnding: 'crlf' });
    const both = Promise.all([one(client.startTls$({ ca })), one(server.startTls$(identity))]);
    const behind = errorOf(client.write$('secret'));
    const [a, b] = await both;
    expect(await behind).toMatchObject({ name: 'AsynchronousCloseException' });
    expect((await errorOf(client.write$('secret'))).message).toMatch(/taken this channel over/);
    expect((await errorOf(a.startTls$({ ca }))).message).toMatch(/TLS already/);
    expect([client.getTlsSession(), await one(a.writeLine$('x'))]).toEqual([null, 3]);
    expect(await one(b.readLine$())).toBe('x');
  });

  it('closes both when the new channel is closed', async () => {
    const group = AsynchronousChannelGroup.withScheduler();
    const sides = await Promise.all(await byUpgrade({ ca }, identity, { group }));
    group.shutdown();
    await Promise.all(sides.map((side) => side.close()));
    expect(await one(group.awaitTermination$())).toBe(true);
  });

  it('delivers what the new channel holds when the old one is closed', async () => {
    const server = await listen({});
    const serving = all(
      withChannel(server.accept$(), (plain) => plain.startTls$(identity).pipe(concatMap((tls) => tls.lines$()))),
    );
    await one(
      withChannel(SocketChannel.connect$(server.getLocalAddress()!), (plain) =>
        plain.startTls$({ ca }).pipe(concatMap((tls) => tls.writeLines$(['last', 'words']))),
      ),
    );
    expect(await serving).toEqual(['last', 'words']);
  });

  it('changes nothing if it ends before the handshake', async () => {
    const [client, server] = await socketPair();
    expect(await errorOf(server.startTls$())).toMatchObject({ name: 'IllegalArgumentException' });
    const silence = await errorOf(server.startTls$({ ...identity, handshakeTimeout: 5 }));
    expect(silence).toMatchObject({ name: 'InterruptedByTimeoutException' });
    expect(silence.message).toMatch(/raise handshakeTimeout/);
    await expectToTalk(client, server);
    expect(await errorOf(owned(SocketChannel.open()).startTls$())).toMatchObject({ name: 'NotYetConnectedException' });
  });

  it.each(['unsubscribed', 'closed'])('leaves nothing open if it is %s during the handshake', async (how) => {
    const [client, server] = await socketPair();
    const upgrade = record(client.startTls$({ ca }));
    const behind = errorOf(client.write$('secret'));
    const hello = await one(server.read$());
    if (how === 'closed') await client.close();
    else upgrade.unsubscribe();
    await one(client.closed$);
    expect(await behind).toMatchObject({ name: 'AsynchronousCloseException' });
    expect([hello![0], await one(server.read$())]).toEqual([0x16, null]);
  });
});
