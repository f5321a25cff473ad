import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { sse, withChannel } from 'rx-channels';
import { streamChannel } from 'rx-channels/node';
import { of } from 'rxjs';
import { sampleLog } from './sample-log.mjs';

const TYPES = { '.html': 'text/html; charset=utf-8', '.js': 'text/javascript', '.css': 'text/css' };
const MAX_RATE = 1_000_000;

/** Serves the built viewer, and a made-up log at /log?rate=LINES_A_SECOND, on loopback. Resolves to its address. */
export async function serve(port) {
  const dist = new URL('dist/', import.meta.url);
  const names = readdirSync(dist).filter((name) => extname(name) in TYPES);
  const files = new Map(names.map((name) => [name, readFileSync(new URL(name, dist))]));

  const server = createServer((request, response) => {
    const [path, query] = request.url.split('?');
    if (path === '/log') return sendLog(request, response, Number(new URLSearchParams(query).get('rate')));
    const name = path.slice(1) || 'index.html';
    if (!files.has(name)) return response.writeHead(404).end('There is no such page.');
    response.writeHead(200, { 'content-type': TYPES[extname(name)] }).end(files.get(name));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}/`;
}

function sendLog(request, response, rate) {
  if (!(rate > 0 && rate <= MAX_RATE)) return response.writeHead(400).end(`rate must be over 0, up to ${MAX_RATE}.`);
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
  if (request.method === 'HEAD') return response.end();
  // Events are made only as fast as the viewer takes them. The log has no end, so writing fails when the viewer leaves.
  const events = sampleLog(rate, request.headers['last-event-id']);
  withChannel(of(streamChannel(response)), (channel) => channel.framed(sse()).writeAll$(events)).subscribe({
    error: () => response.destroy(),
  });
}
