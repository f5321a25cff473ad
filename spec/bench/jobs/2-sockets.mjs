import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { withChannel } from 'rx-channels';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { concatMap, defer, lastValueFrom, repeat } from 'rxjs';
import { oneShots, socketLines$ } from '../bare.mjs';
import { logFile, Tally } from '../inputs.mjs';
import { HOST, startRemote } from '../remote.mjs';

const ROUND_TRIPS = 30_000;
const WRITES = 1_000_000;
const BATCH = 65_536;
const MESSAGES = Array.from({ length: 1000 }, (_, i) => `message ${String(i).padStart(23, '0')}\n`);

async function ourLines(open$) {
  const tally = new Tally();
  await withChannel(open$, (socket) => socket.lines$()).forEach(tally.add);
  return tally;
}

async function peerLines(socket) {
  const tally = new Tally();
  await once(createInterface({ input: socket, crlfDelay: Infinity }).on('line', tally.add), 'close');
  return tally;
}

async function bareLines(open) {
  const tally = new Tally();
  await socketLines$(open).forEach(tally.add);
  return tally;
}

/** Makes a side of a row from a function that uses a client of a remote in `role`. */
const ourClient =
  (role, use) =>
  async (_, { startClock }) => {
    const { port } = await startRemote(role);
    const socket = await lastValueFrom(SocketChannel.connect$({ host: HOST, port }));
    startClock();
    return use(socket);
  };

const peerClient =
  (role, use) =>
  async (_, { startClock }) => {
    const { port } = await startRemote(role);
    const socket = connect({ host: HOST, port, noDelay: true });
    await once(socket, 'connect');
    startClock();
    return use(socket);
  };

const peerServer =
  (use) =>
  async (path, { startClock }) => {
    const server = createServer().listen(0, HOST);
    await once(server, 'listening');
    (await startRemote('sendToServer', path, server.address().port)).go();
    startClock();
    return use((await once(server, 'connection'))[0]);
  };

const ourWriter = (write) =>
  ourClient('count', async (socket) => {
    await lastValueFrom(write(socket));
    await lastValueFrom(socket.shutdownOutput$());
    return JSON.parse(await socket.readLine());
  });

const peerWriter = (write) =>
  peerClient('count', async (socket) => {
    await write(socket);
    return JSON.parse(await once(socket.end(), 'data'));
  });

function* messages() {
  for (let i = 0; i < WRITES; i++) yield MESSAGES[i % 1000];
}

export default [
  {
    name: 'TCP lines, client socket',
    peerName: 'net with readline',
    prepare: logFile,
    async ours(path, { startClock }) {
      const { port } = await startRemote('sendToClient', path);
      startClock();
      return ourLines(SocketChannel.connect$({ host: HOST, port }));
    },
    async peer(path, { startClock }) {
      const { port } = await startRemote('sendToClient', path);
      startClock();
      return peerLines(connect(port, HOST));
    },
    async bare(path, { startClock }) {
      const { port } = await startRemote('sendToClient', path);
      startClock();
      return bareLines((onChunk) => {
        const callback = (count, buffer) => onChunk(buffer.subarray(0, count));
        return connect({ host: HOST, port, onread: { buffer: new Uint8Array(262_144), callback } });
      });
    },
  },
  {
    name: 'TCP lines, accepted socket',
    peerName: 'net with readline',
    prepare: logFile,
    async ours(path, { startClock }) {
      const server = await lastValueFrom(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
      (await startRemote('sendToServer', path, server.getLocalAddress().port)).go();
      startClock();
      return ourLines(server.accept$());
    },
    peer: peerServer(peerLines),
    bare: peerServer((socket) => bareLines((onChunk) => socket.on('data', onChunk))),
  },
  {
    name: 'Round trips of one line',
    peerName: 'raw net',
    ours: ourClient('echo', async (socket) => {
      const tally = new Tally();
      const trip$ = socket.writeLine$('PING').pipe(concatMap(() => socket.readLine$()));
      await trip$.pipe(repeat(ROUND_TRIPS)).forEach(tally.add);
      return tally;
    }),
    peer: peerClient('echo', async (socket) => {
      const tally = new Tally();
      let rest = '';
      socket.setEncoding('utf8').write('PING\n');
      socket.on('data', (text) => {
        rest += text;
        if (!rest.endsWith('\n')) return;
        tally.add(rest.slice(0, -1));
        rest = '';
        if (tally.count < ROUND_TRIPS) socket.write('PING\n');
        else socket.destroy();
      });
      await once(socket, 'close');
      return tally;
    }),
  },
  {
    name: 'A million 32-byte `write$`s in sequence',
    peerName: '`write` and `drain`, no delay',
    ours: ourWriter((socket) => {
      let i = 0;
      return defer(() => socket.write$(MESSAGES[i++ % 1000])).pipe(repeat(WRITES));
    }),
    peer: peerWriter(async (socket) => {
      for (const message of messages()) if (!socket.write(message)) await once(socket, 'drain');
    }),
    bare: peerWriter(async (socket) => {
      let [i, text] = [0, ''];
      const send = () => new Promise((resolve) => socket.write(text, resolve)).then(() => (text = ''));
      const oneShot$ = oneShots(send);
      const write$ = (message) => oneShot$(() => (text.length < BATCH ? (text += message).length : undefined));
      await lastValueFrom(defer(() => write$(MESSAGES[i++ % 1000])).pipe(repeat(WRITES)));
      await send();
    }),
  },
  {
    name: '`writeAll$` of the same',
    peerName: '`cork`',
    ours: ourWriter((socket) => socket.writeAll$(messages())),
    peer: peerWriter(async (socket) => {
      socket.cork();
      for (const message of messages()) {
        if (socket.write(message)) continue;
        socket.uncork();
        if (socket.writableNeedDrain) await once(socket, 'drain');
        socket.cork();
      }
      socket.uncork();
    }),
    bare: peerWriter(async (socket) => {
      let text = '';
      for (const message of messages()) {
        if ((text += message).length < BATCH) continue;
        if (!socket.write(text)) await once(socket, 'drain');
        text = '';
      }
      socket.write(text);
    }),
  },
];
