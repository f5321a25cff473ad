import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { buildSync } from 'esbuild';
import { Redis } from 'ioredis';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { defer, lastValueFrom, mergeMap, range, repeat } from 'rxjs';
import { logLine, Tally } from '../inputs.mjs';
import { HOST } from '../remote.mjs';

const REQUESTS = 300_000;
const IN_FLIGHT = 1000;
const LONG_REPLY = 400_000;
const KEYS = Array.from({ length: 1000 }, (_, i) => `key:${i}`);

/** The client that is measured is the manual's example, as it stands. */
function loadExample() {
  const entryPoints = [fileURLToPath(new URL('../../../docs/examples/redis.ts', import.meta.url))];
  const [{ text }] = buildSync({ entryPoints, format: 'cjs', write: false }).outputFiles;
  const module = {};
  compileFunction(text, ['module', 'require'])(module, createRequire(import.meta.url));
  return module.exports;
}

/** Makes a side that has a server of its own, with a value for each key. By default its result is the tally. */
const withRedis = (use) => async (_, clock) => {
  const probe = await lastValueFrom(ServerSocketChannel.listen$({ host: HOST, port: 0 }));
  const address = probe.getLocalAddress();
  await probe.close();
  const server = spawn('redis-server', ['--bind', HOST, '--port', address.port, '--save', '']);
  const exit = once(server, 'exit');
  try {
    for await (const line of createInterface({ input: server.stdout })) if (line.includes('Ready to accept')) break;
    const loader = new Redis(address);
    await loader.mset(KEYS.flatMap((key, i) => [key, logLine(i)]));
    loader.disconnect();
    const tally = new Tally();
    const result = await use(address, tally, clock.startClock);
    clock.stopClock();
    return result ?? tally;
  } finally {
    server.kill();
    await exit;
  }
};

const obstacle = () => spawnSync('redis-server', ['--version']).error && 'redis-server is not installed';

const row = (peerName, options) => ({
  name: `Pipelined Redis requests, 1,000 in flight, beside ${peerName}`,
  peerName,
  obstacle,
  ours: withRedis(async (address, tally, startClock) => {
    const { redis$ } = loadExample();
    const socket = await lastValueFrom(SocketChannel.connect$(address));
    const get$ = (i) => redis$(socket, ['GET', KEYS[i % KEYS.length]]);
    let next = 0;
    startClock();
    await range(IN_FLIGHT)
      .pipe(mergeMap(() => defer(() => get$(next++)).pipe(repeat(REQUESTS / IN_FLIGHT))))
      .forEach(tally.add);
  }),
  peer: withRedis(async (address, tally, startClock) => {
    const redis = new Redis({ ...address, ...options });
    await once(redis, 'ready');
    let next = 0;
    const work = async () => {
      for (let count = 0; count < REQUESTS / IN_FLIGHT; count++) tally.add(await redis.get(KEYS[next++ % KEYS.length]));
    };
    startClock();
    await Promise.all(Array.from({ length: IN_FLIGHT }, work));
  }),
});

/** The least of three times for a reply that is the first `count` items of a list, in milliseconds. */
async function timeOfReply(redis$, socket, count) {
  let least = Infinity;
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    const start = performance.now();
    const { length } = await lastValueFrom(redis$(socket, ['LRANGE', 'list', '0', `${count - 1}`]));
    least = Math.min(least, performance.now() - start);
    if (length !== count) throw new Error(`The reply has ${length} items, not ${count}.`);
  }
  return least;
}

// Parsing the reply from its start for each chunk would make the figure about 100.
const growth = {
  name: 'A Redis reply of 400,000 items, beside one of 40,000',
  unit: 'times as long',
  limit: 15,
  obstacle,
  ours: withRedis(async (address) => {
    const { redis$ } = loadExample();
    const socket = await lastValueFrom(SocketChannel.connect$(address));
    for (let size = 0; size < LONG_REPLY; size += KEYS.length) {
      await lastValueFrom(redis$(socket, ['RPUSH', 'list', ...KEYS]));
    }
    const long = await timeOfReply(redis$, socket, LONG_REPLY);
    return { figure: long / (await timeOfReply(redis$, socket, LONG_REPLY / 10)) };
  }),
};

export default [row('ioredis', {}), row('ioredis with `enableAutoPipelining`', { enableAutoPipelining: true }), growth];
