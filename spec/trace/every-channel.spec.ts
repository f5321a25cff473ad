import { gzipSync } from 'node:zlib';
import { type ByteChannel, Channels, type TraceEvent } from 'rx-channels';
import { FileChannel, gunzip, ServerSocketChannel, SocketChannel, spawnChannel$ } from 'rx-channels/node';
import { fetchChannel$, webSocketChannel$ } from 'rx-channels/web';
import { WebSocket } from 'ws';
import { authority } from '../support/certificates.js';
import { LOOPBACK, owned, tempPath } from '../support/resources.js';
import { all, one } from '../support/values.js';
import { httpServer, webSocketServer } from '../web/servers.js';

function recorder() {
  const events: TraceEvent[] = [];
  return {
    trace: (event: TraceEvent) => events.push(event),
    /** Read only at the end, so that it would show if a transport had reused the memory of an event. */
    heard: () => events.map(({ kind, bytes }) => (bytes ? `${kind} ${Buffer.from(bytes).toString('latin1')}` : kind)),
  };
}

async function talk(client: ByteChannel, server: ByteChannel) {
  await one(client.writeLine$('ping'));
  await one(server.readLine$());
  await one(server.writeLine$('pong'));
  await one(client.readLine$());
  await Promise.all([client.close(), one(server.read$()).then(() => server.close())]);
}

const CLIENT = ['write ping\n', 'read pong\n', 'close'];
const SERVER = ['read ping\n', 'write pong\n', 'end', 'close'];
const { ca, issue } = authority();

describe('the option trace', () => {
  it.each([
    ['plain', undefined, undefined],
    ['TLS', { ca }, issue()],
  ])('hears the plain text of %s sockets, accepted ones too', async (_, clientTls, serverTls) => {
    const [near, far] = [recorder(), recorder()];
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK, { tls: serverTls, trace: far.trace })));
    const connect$ = SocketChannel.connect$(server.getLocalAddress()!, { tls: clientTls, trace: near.trace });
    const [client, accepted] = await Promise.all([one(connect$), one(server.accept$())]);
    await talk(owned(client), owned(accepted));
    await server.close();
    expect([near.heard(), far.heard()]).toEqual([CLIENT, SERVER]);
  });

  it('goes on after startTls$', async () => {
    const [near, far] = [recorder(), recorder()];
    const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK, { trace: far.trace })));
    const client = owned(await one(SocketChannel.connect$(server.getLocalAddress()!, { trace: near.trace })));
    const accepted = owned(await one(server.accept$()));
    await one(client.writeLine$('STARTTLS'));
    await one(accepted.readLine$());
    await talk(...(await Promise.all([one(client.startTls$({ ca })), one(accepted.startTls$(issue()))])));
    expect(near.heard()).toEqual(['write STARTTLS\n', ...CLIENT]);
    // The server reads the start of the handshake before it gives the socket to TLS.
    expect(far.heard()).toEqual(['read STARTTLS\n', expect.stringMatching(/^read \W/), ...SERVER]);
  });

  it('hears a file', async () => {
    const { trace, heard } = recorder();
    const file = owned(await one(FileChannel.open$(tempPath('a\n'), { read: true, write: true, trace })));
    await all(file.lines$());
    await one(file.write$('b'));
    await file.close();
    expect(heard()).toEqual(['read a\n', 'end', 'write b', 'close']);
  });

  it('hears a process', async () => {
    const { trace, heard } = recorder();
    const child = owned(
      await one(spawnChannel$(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)'], { trace })),
    );
    await one(child.writeLine$('a'));
    await one(child.readLine$());
    await child.close();
    expect(heard()).toEqual(['write a\n', 'read a\n', 'close']);
  });

  it('hears the body of a response', async () => {
    const { trace, heard } = recorder();
    const { url } = await httpServer(({ response }) => response.end('body'));
    const channel = owned(await one(fetchChannel$(url, {}, { trace })));
    await all(channel.lines$());
    await channel.close();
    expect(heard()).toEqual(['read body', 'end', 'close']);
  });

  it('hears each message of a WebSocket', async () => {
    const { trace, heard } = recorder();
    const { url } = await webSocketServer((socket) => socket.on('message', () => ['', 'b'].map((m) => socket.send(m))));
    const channel = owned(await one(webSocketChannel$(url, { trace, WebSocket: WebSocket as never })));
    await one(channel.write$('a'));
    await Promise.all([one(channel.read$()), one(channel.read$())]);
    await channel.close();
    expect(heard()).toEqual(['write a', 'read ', 'read b', 'close']);
  });

  it('hears each side of a layer where it is given', async () => {
    const [beneath, above] = [recorder(), recorder()];
    const packed = gzipSync('a\n');
    for (const options of [undefined, { trace: above.trace }]) {
      const layered = gunzip(Channels.newChannel(packed, { trace: beneath.trace }), options);
      await all(layered.lines$());
      await layered.close();
    }
    const once = [`read ${packed.toString('latin1')}`, 'end', 'close'];
    expect([beneath.heard(), above.heard()]).toEqual([
      [...once, ...once],
      ['read a\n', 'end', 'close'],
    ]);
  });
});
