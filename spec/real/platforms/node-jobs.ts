import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { type ByteChannel, withChannel } from 'rx-channels';
import * as node from 'rx-channels/node';
import { concat, take } from 'rxjs';
import { all, fails, type Jobs, LINES, one, same, type Setting, TEXT } from './jobs.js';

const { DatagramChannel, FileChannel, ServerSocketChannel, SocketChannel, StandardSocketOptions } = node;
const LOOPBACK = { host: '127.0.0.1', port: 0 };
const WRITING = { write: true, create: true };

/** Gives `use` a client and the socket that accepted it, and leaves nothing open. */
async function withSockets(
  use: (client: node.SocketChannel, accepted: node.SocketChannel) => Promise<unknown>,
  options: { address?: node.SocketAddress; server?: node.ServerOptions; client?: node.SocketOptions } = {},
) {
  const open: { abort(): void }[] = [];
  const own = <C extends { abort(): void }>(channel: C) => (open.push(channel), channel);
  try {
    const server = own(await one(ServerSocketChannel.listen$(options.address ?? LOOPBACK, options.server)));
    const client = own(await one(SocketChannel.connect$(server.getLocalAddress()!, options.client)));
    await use(client, own(await one(server.accept$())));
  } finally {
    for (const channel of open) channel.abort();
  }
}

/** Sends all the lines one way, and then the other way with a close right behind them. */
async function converse(first: ByteChannel, second: ByteChannel) {
  const [, there] = await Promise.all([one(first.writeLines$(LINES)), all(second.lines$().pipe(take(LINES.length)))]);
  const [, back] = await Promise.all([
    one(concat(second.writeLines$(there), second.close$())),
    all(first.lines$()).finally(() => first.close()),
  ]);
  same(back, LINES);
}

async function hearEcho(client: node.SocketChannel) {
  const [, echo] = await Promise.all([one(client.writeLines$(LINES)), all(client.lines$().pipe(take(LINES.length)))]);
  same([echo, client.getTlsSession()!.isAuthorized], [LINES, true]);
  await client.close();
}

/** The jobs of `rx-channels/node`. They keep their files in the working folder. */
export function nodeJobs({ port, tls: { ca, key, cert } }: Setting): Jobs {
  const peer = { ...LOOPBACK, port };
  return {
    async 'files: writing, reading and positions'() {
      await one(withChannel(FileChannel.open$('lines.txt', WRITING), (file) => file.writeLines$(LINES)));
      same(readFileSync('lines.txt', 'utf8'), TEXT);
      same(await all(withChannel(FileChannel.open$('lines.txt'), (file) => file.lines$())), LINES);
      const file = await one(FileChannel.open$('lines.txt', { read: true, write: true }));
      await one(concat(file.truncate$(6), file.force$()));
      same([await one(file.size$()), await one(file.readLine$())], [6, 'line 0']);
      await file.close();
    },
    async 'files: errors'() {
      await fails(one(FileChannel.open$('missing')), 'NoSuchFileException');
      writeFileSync('latin1.txt', Uint8Array.of(0x61, 0xe9, 0x0a));
      await fails(
        all(withChannel(FileChannel.open$('latin1.txt'), (file) => file.lines$())),
        'MalformedInputException',
      );
    },
    async 'files: a lock'() {
      const file = await one(FileChannel.open$('locked', WRITING));
      await one(file.lock$()).finally(() => file.close());
    },
    async gzip() {
      await one(withChannel(FileChannel.open$('lines.gz', WRITING), (file) => node.gzip(file).writeLines$(LINES)));
      same(gunzipSync(readFileSync('lines.gz')).toString(), TEXT);
      appendFileSync('lines.gz', readFileSync('lines.gz'));
      const lines$ = withChannel(FileChannel.open$('lines.gz'), (file) => node.gunzip(file).lines$());
      same(await all(lines$), [...LINES, ...LINES]);
    },
    async 'following through a rotation'() {
      writeFileSync('app.log', 'one\n');
      const log = await one(node.followFile$('app.log', { pollInterval: 20, rotationGrace: 20 }));
      const first = await one(log.readLine$());
      appendFileSync('app.log', 'two\n');
      renameSync('app.log', 'app.log.1');
      writeFileSync('app.log', 'three\n');
      same([first, ...(await all(log.lines$().pipe(take(2))))], ['one', 'two', 'three']);
      await log.close();
    },
    async processes() {
      const cat = await one(node.spawnChannel$('cat'));
      const sent = one(concat(cat.writeLines$(LINES), cat.shutdownOutput$()));
      same([await all(cat.lines$()), await one(cat.exit$)], [LINES, { code: 0, signal: null }]);
      await Promise.all([sent, cat.close()]);
      await fails(one(node.spawnChannel$('./missing')), 'NoSuchFileException');
    },
    'TCP: the client first': () => withSockets(converse),
    'TCP: the server first': () => withSockets((client, accepted) => converse(accepted, client)),
    'TCP: a Unix domain socket': () => withSockets(converse, { address: { path: 'app.sock' } }),
    async 'TCP: errors'() {
      const server = await one(ServerSocketChannel.listen$(LOOPBACK));
      const address = server.getLocalAddress()!;
      await fails(one(ServerSocketChannel.listen$(address)), 'BindException').finally(() => server.close());
      await fails(one(SocketChannel.connect$(address)), 'ConnectException');
    },
    'TCP: a half-close': () =>
      withSockets(async (client, accepted) => {
        await one(concat(client.writeLine$('question'), client.shutdownOutput$()));
        same(await all(accepted.lines$()), ['question']);
        const answered = one(concat(accepted.writeLines$(LINES), accepted.close$()));
        same((await Promise.all([all(client.lines$()), answered]))[0], LINES);
      }),
    async 'TCP: a reset by the peer'() {
      const client = await one(SocketChannel.connect$(peer));
      await fails(one(concat(client.writeLine$('RESET'), client.readLine$())), 'SocketException').finally(() =>
        client.abort(),
      );
    },
    'TCP: aborting resets': () =>
      withSockets(async (client, accepted) => {
        await one(accepted.writeLine$('one'));
        same(await one(client.readLine$()), 'one');
        accepted.abort();
        await fails(one(client.readLine$()), 'SocketException');
      }),
    'TCP: a socket option': () =>
      withSockets(async (client) => {
        const { SO_SNDBUF, TCP_NODELAY } = StandardSocketOptions;
        same(client.setOption(TCP_NODELAY, false).getOption(TCP_NODELAY), false);
        same(client.setOption(SO_SNDBUF, 32_768).getOption(SO_SNDBUF), 32_768);
      }),
    async 'TCP: a server that does not reuse its address'() {
      const server = ServerSocketChannel.open();
      try {
        await one(server.setOption(StandardSocketOptions.SO_REUSEADDR, false).bind$(LOOPBACK));
        await (await one(SocketChannel.connect$(server.getLocalAddress()!))).close();
      } finally {
        server.abort();
      }
    },
    async 'TLS: a client'() {
      await hearEcho(await one(SocketChannel.connect$(peer, { tls: { ca } })));
    },
    async 'TLS: a client upgrades'() {
      const client = await one(SocketChannel.connect$(peer));
      try {
        same(await one(concat(client.writeLine$('STARTTLS'), client.readLine$())), 'GO');
        await hearEcho(await one(client.startTls$({ ca })));
      } finally {
        client.abort();
      }
    },
    async 'TLS: a client refuses an unknown authority, and a wrong name'() {
      for (const tls of [true, { ca, servername: 'other.test' }]) {
        await fails(one(SocketChannel.connect$(peer, { tls })), 'TlsException');
      }
    },
    'TLS: a server and its client': () =>
      withSockets(converse, { server: { tls: { key, cert } }, client: { tls: { ca } } }),
    'TLS: both sides upgrade': () =>
      withSockets(async (client, accepted) => {
        await one(client.writeLine$('STARTTLS'));
        same(await one(accepted.readLine$()), 'STARTTLS');
        await converse(...(await Promise.all([one(client.startTls$({ ca })), one(accepted.startTls$({ key, cert }))])));
      }),
    async UDP() {
      const [server, client] = [DatagramChannel.open(), DatagramChannel.open()];
      try {
        await one(server.bind$(LOOPBACK));
        await fails(one(client.bind$(server.getLocalAddress())), 'BindException');
        await one(concat(client.connect$(server.getLocalAddress()!), client.write$('ping')));
        const { data, address } = await one(server.receive$());
        await one(server.send$(data, address));
        same([address.port, await one(client.readLine$())], [client.getLocalAddress()!.port, 'ping']);
        await one(client.disconnect().send$('again', server.getLocalAddress()!));
        same((await one(server.receive$())).address, address);
      } finally {
        await Promise.all([server.close(), client.close()]);
      }
    },
  };
}
