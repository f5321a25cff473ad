import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { type ByteChannel, completeOnClose, IOException, withChannel } from 'rx-channels';
import { FileChannel, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { count, mergeMap, of, range, toArray } from 'rxjs';
import { errorOf, one } from '../support/values.js';

const HOST = '127.0.0.1';

function* numbered(total: number) {
  for (let i = 0; i < total; i++) yield `line ${i}`;
}

const textOf = (total: number) => [...numbered(total), ''].join('\n');

/** Reads numbered lines until the input ends or fails. A last line that the trouble cut short is a prefix of its own. */
async function readNumbered(channel: ByteChannel) {
  let lines = 0;
  let isCut = false;
  try {
    for await (const line of channel.lines$()) {
      assert.ok(!isCut && `line ${lines}`.startsWith(line), `"${line}" came in place of line ${lines}`);
      isCut = line !== `line ${lines++}`;
    }
  } catch (error) {
    if (!(error instanceof IOException)) throw error;
    return { lines, error };
  }
  return { lines };
}

async function plainServer(onSocket: (socket: Socket) => void) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {}))).listen(0, HOST);
  await once(server, 'listening');
  const address = { host: HOST, port: (server.address() as AddressInfo).port };
  return { address, [Symbol.asyncDispose]: async () => void (await once(server.close(), 'close')) };
}

export async function manyConnections() {
  const [connections, lines] = [5000, 100];
  const server = await one(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
  const echo = (peer: SocketChannel) => withChannel(of(peer), () => peer.writeLines$(peer.lines$()));
  const served = one(server.connections$().pipe(completeOnClose(), mergeMap(echo), count()));

  const connect = () => SocketChannel.connect$(server.getLocalAddress()!);
  const clients = await one(range(connections).pipe(mergeMap(connect, 200), toArray()));
  await Promise.all(
    clients.map(async (client) => {
      const reading = readNumbered(client);
      await one(client.writeLines$(numbered(lines)));
      await one(client.shutdownOutput$());
      assert.deepEqual(await reading, { lines });
      await client.close();
    }),
  );
  await server.close();
  assert.equal(await served, connections);
  return `${connections} at once each had ${lines} lines echoed`;
}

export async function resets() {
  const connections = 500;
  let accepted = 0;
  await using server = await plainServer((socket) => {
    socket.write(`${textOf(accepted++ % 50)}half a li`);
    socket.once('data', () => socket.resetAndDestroy());
  });
  for (let i = 0; i < connections; i++) {
    const client = await one(SocketChannel.connect$(server.address));
    const first = await one(client.readExactly$(textOf(i % 50).length));
    assert.equal(Buffer.from(first).toString(), textOf(i % 50));
    await client.write('go');
    assert.equal((await errorOf(client.readLine$())).code, 'ECONNRESET');
    assert.equal(Buffer.from(await one(client.readExactly$(9))).toString(), 'half a li');
    assert.ok((await errorOf(client.close())) instanceof IOException);
  }
  return `${connections} resets each came after all that preceded them`;
}

export async function killedPeer() {
  const script = `const socket = net.connect(process.argv[1], '${HOST}');
    let i = 0;
    const send = () => { while (i < 1e8 && socket.write('line ' + i++ + '\\n')); };
    socket.on('connect', send).on('drain', send);`;
  await using server = await one(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
  let total = 0;
  for (let i = 0; i < 10; i++) {
    const child = spawn(process.execPath, ['--eval', script, String(server.getLocalAddress()!.port)], {
      stdio: 'ignore',
    });
    const exited = once(child, 'exit');
    await using peer = await one(server.accept$());
    const reading = readNumbered(peer);
    const watch = setInterval(() => peer.consumed > 100_000 * (i + 1) && child.kill('SIGKILL'), 1);
    total += (await reading).lines;
    clearInterval(watch);
    assert.deepEqual(await exited, [null, 'SIGKILL']);
  }
  return `10 writers were killed in mid-stream, after ${total} lines in order`;
}

export async function deafPeer() {
  let peer!: Socket;
  await using server = await plainServer((socket) => (peer = socket.pause()));
  const client = await one(SocketChannel.connect$(server.address, { closeTimeout: 300 }));
  const stalled = await errorOf(client.writeLines$(numbered(1e9), { timeout: 2000 }));
  const { unsent } = client;
  assert.equal(stalled.name, 'InterruptedByTimeoutException');
  assert.ok(unsent > 0 && unsent < 200_000, `${unsent} bytes were unsent`);
  assert.match((await errorOf(client.close())).message, /no progress for 300 ms.*: \d+ bytes were not delivered/);
  peer.destroy();
  return `an endless writer was held at ${unsent} unsent bytes, and the close said so`;
}

export async function fullDisk([folder]: string[]) {
  const path = join(folder, 'full.log');
  const file = await one(FileChannel.open$(path, { write: true, createNew: true }));
  const error = await errorOf(file.writeLines$(numbered(1_000_000)));
  assert.equal(error.code, 'ENOSPC');
  assert.match(error.message, /full\.log.*the disk is full/);
  assert.equal(await errorOf(file.write$('more')), error);
  assert.equal((await errorOf(file.close())).code, 'ENOSPC');
  const written = readFileSync(path, 'utf8');
  assert.ok(written.length > 500_000 && textOf(200_000).startsWith(written));
  rmSync(path);
  return `the write, the next one and the close failed, after ${written.length} bytes in order`;
}

export async function noDescriptors() {
  await using server = await one(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
  const connect$ = SocketChannel.connect$(server.getLocalAddress()!);
  const files: FileChannel[] = [];
  const openAll = async () => {
    while (files.length < 1000) files.push(await one(FileChannel.open$(__filename)));
  };
  for (const error of [await errorOf(openAll()), await errorOf(connect$)]) {
    assert.equal(error.code, 'EMFILE');
    assert.match(error.message, /too many open files.*ulimit/);
  }
  await Promise.all(files.map((file) => file.close()));

  const sent = one(withChannel(server.accept$(), (peer) => peer.writeLines$(numbered(10))));
  assert.deepEqual(await one(withChannel(connect$, readNumbered)), { lines: 10 });
  await sent;
  return `opening and connecting failed clearly after ${files.length} files, and worked again`;
}
