import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { afterTest, LOOPBACK, owned } from '../../support/resources.js';
import { one } from '../../support/values.js';

async function freePort() {
  const server = await one(ServerSocketChannel.listen$(LOOPBACK));
  const { port } = server.getLocalAddress() as typeof LOOPBACK;
  await server.close();
  return port;
}

/** Starts a server on a free loopback port until the test ends, and waits until it has logged `ready`. */
export async function startServer(program: string, args: (port: string) => string[], ready: RegExp) {
  const address = { ...LOOPBACK, port: await freePort() };
  const child = spawn(program, args(String(address.port)), { stdio: ['ignore', 'pipe', 'pipe'] });
  await once(child, 'spawn');
  const exit = once(child, 'close');
  const stop = async () => (child.kill(), void (await exit));
  afterTest(stop);

  const log: string[] = [];
  await new Promise<void>((resolve, reject) => {
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => (log.push(line), ready.test(line) && resolve()));
    }
    void exit.then(() => reject(new Error(`${program} ended before it was ready:\n${log.join('\n')}`)));
  });
  const connect$ = SocketChannel.connect$(address);
  return { connect$, connect: async () => owned(await one(connect$)), log, stop };
}
