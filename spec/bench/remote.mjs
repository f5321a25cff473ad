// The other end of the socket benchmarks, on plain `net` and in a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';

export const HOST = '127.0.0.1';

const SELF = fileURLToPath(import.meta.url);

const serve = async (onSocket) => {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, onSocket).listen(0, HOST);
  await once(server, 'listening');
  return server.address().port;
};

const ROLES = {
  sendToClient(path) {
    const content = readFileSync(path);
    return serve((socket) => socket.end(content));
  },
  sendToServer(path, port) {
    const content = readFileSync(path);
    process.once('message', () => connect(port, HOST).end(content));
  },
  echo: () => serve((socket) => socket.on('data', (data) => socket.write(data))),
  /** Answers the end of the input with its size and the sum of every 4,096th byte. */
  count: () =>
    serve((socket) => {
      const result = { count: 0, checksum: 0 };
      socket.on('data', (data) => {
        for (let i = (4096 - (result.count % 4096)) % 4096; i < data.length; i += 4096) result.checksum += data[i];
        result.count += data.length;
      });
      socket.on('end', () => socket.end(`${JSON.stringify(result)}\n`));
    }),
  connectMany(count, port) {
    process.once('message', async () => {
      for (let i = 0; i < count; i++) await once(connect(port, HOST), 'connect');
    });
  },
};

/** Resolves once the role is ready. One that connects waits for `go()`. It ends with this process. */
export async function startRemote(role, ...args) {
  const child = fork(SELF, [role, JSON.stringify(args)], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const [{ port }] = await once(child, 'message');
  return { port, go: () => child.send('go') };
}

if (process.argv[1] === SELF) {
  process.on('disconnect', () => process.exit());
  process.send({ port: await ROLES[process.argv[2]](...JSON.parse(process.argv[3])) });
}
