import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { streamChannel } from 'rx-channels/node';
import { afterTest } from '../../support/resources.js';
import { one } from '../../support/values.js';

const VIEWER = join(__dirname, '../../../docs/examples/log-viewer');
const TYPES: Record<string, string> = { html: 'text/html', js: 'text/javascript', css: 'text/css' };

/** Runs Node in the viewer's folder, until it prints an address. The caller ends it. */
export async function start(...args: string[]) {
  const env = { ...process.env, PORT: '0' };
  const server = spawn(process.execPath, args, { cwd: VIEWER, env, stdio: ['ignore', 'pipe', 'pipe'] });
  let complaints = '';
  server.stderr.on('data', (data) => (complaints += data));
  const url = (await one(streamChannel(server.stdout).readLine$()))?.match(/http:\S+/)?.[0];
  if (!url) throw new Error(`The viewer did not start:\n${complaints}`);
  return { server, url };
}

/** Another server for the viewer that has been built, for one test to stop or freeze. */
export async function serveAgain(port: number | string = 0) {
  const started = await start('-e', `import('./server.mjs').then(({ serve }) => serve(${port})).then(console.log)`);
  afterTest(() => started.server.kill('SIGKILL'));
  return started;
}

/** Serves the viewer that has been built, with a stream that has only these events. */
export async function serveEvents(...events: { id: string; lines: string[] }[]) {
  const sendEvents = (response: ServerResponse, lastId: unknown) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    for (const { id, lines } of events.slice(events.findIndex(({ id }) => id === lastId) + 1)) {
      response.write(`id: ${id}\n${lines.map((line) => `data: ${line}\n`).join('')}\n`);
    }
  };
  const server = createServer(({ url, headers }, response) => {
    if (url!.startsWith('/log')) return sendEvents(response, headers['last-event-id']);
    const name = url!.slice(1) || 'index.html';
    response.setHeader('content-type', TYPES[name.split('.').at(-1)!]).end(readFileSync(join(VIEWER, 'dist', name)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
