import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { WebSocketServer } from 'ws';
import { TEXT } from './jobs.js';

const PACKED = gzipSync(TEXT);

/** The server that the web jobs talk to. Its page runs `script`, and `report` is what the page posts to /report. */
export async function webServer(script = '') {
  const files: Record<string, string | Buffer> = {
    '/': '<!doctype html><meta charset="utf-8"><script src="script.js"></script>',
    '/script.js': script,
    '/lines': TEXT,
    '/truncated.gz': PACKED.subarray(0, -8),
    '/padded.gz': Buffer.concat([PACKED, Buffer.alloc(512)]),
    '/twice.gz': Buffer.concat([PACKED, PACKED]),
  };
  let held: ServerResponse | undefined;
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    switch (request.url) {
      case '/echo':
        return response.end(body);
      case '/held':
        return (held = response.writeHead(200, { 'Content-Type': 'application/x-ndjson' })).write('whole\nhalf');
      case '/cut':
        held!.socket!.end();
        return response.end();
      case '/events':
        response.writeHead(200, { 'Content-Type': 'text/event-stream' });
        return response.end(`retry: 1\nid: 1\ndata: after ${request.headers['last-event-id'] ?? 'nothing'}\n\n`);
      case '/report':
        server.emit('report', JSON.parse(body));
        return response.end();
      default:
        return response.writeHead(request.url! in files ? 200 : 404).end(files[request.url!]);
    }
  });
  const sockets = new WebSocketServer({ server }).on('connection', (socket, { url }) => {
    if (url === '/failing') socket.send('last words', () => socket.close(1011));
    else socket.on('message', (data, binary) => socket.send(data, { binary }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    report: once(server, 'report').then(([report]) => report as Record<string, string>),
    stop() {
      for (const socket of sockets.clients) socket.terminate();
      return new Promise((resolve) => server.close(resolve).closeAllConnections());
    },
  };
}
