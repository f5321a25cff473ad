import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { Channels, pullMap, withChannel } from 'rx-channels';
import { FileChannel, ServerSocketChannel } from 'rx-channels/node';
import {
  bufferCount,
  concatMap,
  EMPTY,
  filter,
  fromEvent,
  lastValueFrom,
  map,
  noop,
  take,
  takeUntil,
  timer,
} from 'rxjs';
import { fileOf, logFile, logLine, MB } from '../inputs.mjs';
import { HOST, startRemote } from '../remote.mjs';

const CONNECTIONS = 5000;

const peakRss = () => ({ figure: (process.resourceUsage().maxRSS * 1024) / MB });
const readline = (input) => createInterface({ input, crlfDelay: Infinity });

/** A consumer that pauses 1 ms every 1,000 lines. */
function slowConsumer() {
  let count = 0;
  return () => (++count % 1000 === 0 ? timer(1) : EMPTY);
}

/** How much more heap is in use after `work`, while its result is still held. */
async function heapKeptBy(work) {
  const used = async () => {
    await new Promise((resolve) => setTimeout(resolve, 50));
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  };
  const before = await used();
  globalThis.kept = await work();
  return (await used()) - before;
}

const keeping = (read) => async (path) => {
  const size = await heapKeptBy(async () => {
    const kept = [];
    let count = 0;
    await read(path, (line) => count++ % 1000 === 0 && kept.push(line));
    return kept;
  });
  return { figure: size / MB };
};

async function heapPerConnection(port, serve) {
  const remote = await startRemote('connectMany', CONNECTIONS, port);
  const size = await heapKeptBy(() => {
    remote.go();
    return serve();
  });
  return { figure: size / CONNECTIONS / 1000 };
}

const pulled = (size, limit) => ({
  name: `Peak RSS: ${size.toLocaleString('en')} MB through \`pullMap\` with a slow consumer`,
  unit: 'MB',
  limit,
  rounds: size > 200 ? 1 : 5,
  prepare: () => logFile(size * MB),
  async ours(path) {
    await withChannel(FileChannel.open$(path), (file) => file.lines$().pullMap(slowConsumer())).forEach(noop);
    return peakRss();
  },
});

export default [
  {
    ...pulled(200, 110),
    peerName: 'readline with `concatMap`',
    async peer(path) {
      const lines = readline(createReadStream(path));
      const lines$ = fromEvent(lines, 'line').pipe(takeUntil(fromEvent(lines, 'close')));
      // By thousands, since `concatMap` takes quadratic time over a backlog of single lines.
      await lines$
        .pipe(
          bufferCount(1000),
          concatMap(() => timer(1)),
        )
        .forEach(noop);
      return peakRss();
    },
  },
  pulled(2000, 110),
  ...[200, 2000].map((size) => ({
    name: `Peak RSS: ${size.toLocaleString('en')} MB of NDJSON through \`filter\`, \`map\`, \`bufferCount\` and a slow \`pullMap\``,
    unit: 'MB',
    limit: 110,
    rounds: 1,
    prepare: () => fileOf('rows', size * MB, (id) => `${JSON.stringify({ id, text: logLine(id) })}\n`),
    async ours(path) {
      await withChannel(FileChannel.open$(path), (file) => file.lines$())
        .pipe(
          filter(Boolean),
          map((line) => JSON.parse(line)),
          bufferCount(2000),
          pullMap(() => timer(1), 2),
        )
        .forEach(noop);
      return peakRss();
    },
  })),
  {
    name: 'Peak RSS: a copy of 1,000 MB with `writeLines$` through `map`',
    unit: 'MB',
    limit: 300,
    rounds: 1,
    prepare: () => logFile(1000 * MB),
    async ours(path) {
      const copy = `${path}.copy`;
      const lines$ = withChannel(FileChannel.open$(path), (file) => file.lines$()).pipe(
        map((line) => line.toUpperCase()),
      );
      const open$ = FileChannel.open$(copy, { write: true, create: true, truncate: true });
      await withChannel(open$, (file) => file.writeLines$(lines$)).forEach(noop);
      assert.equal(statSync(copy).size, statSync(path).size);
      rmSync(copy);
      return peakRss();
    },
  },
  {
    name: 'Time until a line that never ends is refused',
    unit: 'ms',
    limit: 1000,
    async ours() {
      const chunk = new Uint8Array(65_536).fill(0x61);
      const channel = Channels.newChannel({ [Symbol.iterator]: () => ({ next: () => ({ value: chunk }) }) });
      const start = performance.now();
      const error = await lastValueFrom(channel.readLine$()).catch((error) => error);
      if (error.name !== 'LineTooLongException') throw error;
      return { figure: performance.now() - start };
    },
  },
  {
    name: 'Heap for an idle connection with `lines$` subscribed, at 5,000',
    unit: 'kB',
    limit: 4.4,
    peerName: 'readline with `fromEvent`',
    async ours() {
      const server = await lastValueFrom(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
      const sockets$ = server.connections$().pipe(take(CONNECTIONS));
      return heapPerConnection(server.getLocalAddress().port, () =>
        sockets$.forEach((socket) => socket.lines$().subscribe(noop)),
      );
    },
    async peer() {
      const server = createServer().listen(0, HOST);
      await once(server, 'listening');
      const sockets$ = fromEvent(server, 'connection').pipe(take(CONNECTIONS));
      return heapPerConnection(server.address().port, () =>
        sockets$.forEach((socket) => fromEvent(readline(socket), 'line').subscribe(noop)),
      );
    },
  },
  {
    name: 'Heap kept by 1 line in 1,000 of 100 MB',
    unit: 'MB',
    limit: 5,
    peerName: 'readline',
    prepare: logFile,
    ours: keeping((path, add) => withChannel(FileChannel.open$(path), (file) => file.lines$()).forEach(add)),
    peer: keeping((path, add) => once(readline(createReadStream(path)).on('line', add), 'close')),
  },
];
