// Sends some numbered events after the client's Last-Event-ID, stops in the middle of the next, and waits to be killed.
import { createServer } from 'node:http';

const [port, each, last] = process.argv.slice(2).map(Number);
const eventOf = (id) => `id: ${id}\ndata: first ${id}\ndata: second ${id}\n\n`;

const server = createServer((request, response) => {
  response.setHeader('Access-Control-Allow-Origin', '*').setHeader('Access-Control-Allow-Headers', '*');
  const seen = Number(request.headers['last-event-id'] ?? 0);
  if (request.method === 'OPTIONS' || seen === last) return void response.writeHead(204).end();
  response.writeHead(200, { 'Content-Type': 'text/event-stream' });
  const events = Array.from({ length: each }, (_, i) => eventOf(seen + 1 + i));
  // The cut comes in mid-line, or just before the blank line.
  const part = eventOf(seen + each + 1).slice(0, (seen / each) % 2 ? -1 : -5);
  response.write(`retry: 10\n${events.join('')}${part}`);
});
server.listen(port, '127.0.0.1', () => console.log(server.address().port));
