import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { type WebSocket, WebSocketServer } from 'ws';
import { afterTest } from '../support/resources.js';

export interface Visit {
  request: IncomingMessage;
  response: ServerResponse;
  body: string;
  /** How many requests came before this one. */
  index: number;
  closed: Promise<unknown>;
}

/** An HTTP server on loopback, for one test. Any origin may use it, with the `allowed` request headers. */
export async function httpServer(answer: (visit: Visit) => unknown = () => {}, allowed = '*,Authorization') {
  const visits: Visit[] = [];
  const server = createServer(async (request, response) => {
    response.setHeader('Access-Control-Allow-Origin', '*').setHeader('Access-Control-Allow-Headers', allowed);
    if (request.method === 'OPTIONS') return void response.end();
    const closed = once(response, 'close');
    const body = Buffer.concat(await request.toArray()).toString();
    const visit = { request, response, body, index: visits.length, closed };
    visits.push(visit);
    answer(visit);
    server.emit('visit', visit);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  afterTest(stop);
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return { url, visits, stop, nextVisit: async () => (await once(server, 'visit'))[0] as Visit };
}

export const eventStream = (response: ServerResponse) =>
  response.writeHead(200, { 'Content-Type': 'text/event-stream; charset=utf-8' });

/** Sends `text`, and then cuts the connection without ending the response. */
export const cutAfter = (response: ServerResponse, text: string | Uint8Array) =>
  response.write(text, () => response.socket!.end());

/** Writes `piece` as fast as the client takes it, `count` times at most. */
export function flood(response: ServerResponse, piece: string, count: number) {
  const progress = { sent: 0 };
  const pump = () => {
    while (progress.sent < count) {
      progress.sent++;
      if (!response.write(piece)) return;
    }
    response.end();
  };
  response.on('drain', pump);
  pump();
  return progress;
}

/** A WebSocket server on loopback, for one test. */
export async function webSocketServer(onSocket: (socket: WebSocket) => unknown = () => {}, options = {}) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options });
  const peers: { socket: WebSocket; received: (string | number[])[]; closed: Promise<[number, string]> }[] = [];
  server.on('connection', (socket) => {
    const received: (string | number[])[] = [];
    socket.on('message', (data: Buffer, isBinary) => received.push(isBinary ? [...data.subarray(0, 8)] : `${data}`));
    const closed = new Promise<[number, string]>((resolve) =>
      socket.on('close', (code, why) => resolve([code, `${why}`])),
    );
    peers.push({ socket, received, closed });
    onSocket(socket);
  });
  await once(server, 'listening');
  const stop = () => {
    for (const client of server.clients) client.terminate();
    return new Promise((resolve) => server.close(resolve));
  };
  afterTest(stop);
  return { url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}/`, peers, stop };
}

/**
 * A server process that sends the events 1 to `last`. Each life sends `each` of them and a part of the next, and is then
 * to be killed and started again by `restart`.
 */
export async function mortalEventServer(each: number, last: number) {
  const start = async (port: number) => {
    const args = [join(__dirname, 'mortal-event-server.mjs'), `${port}`, `${each}`, `${last}`];
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    const exited = once(child, 'exit');
    const kill = () => (child.kill('SIGKILL'), exited);
    afterTest(kill);
    return { kill, port: Number(String((await once(child.stdout, 'data'))[0])) };
  };
  let life = start(0);
  const { port } = await life;
  const restart = () => void (life = life.then(({ kill }) => kill()).then(() => start(port)));
  return { url: `http://127.0.0.1:${port}/`, restart };
}

/** Joins a server's sockets in pairs, in the order of their coming. */
export function relay() {
  let waiting: WebSocket | undefined;
  const forward = (from: WebSocket, to: WebSocket) =>
    from
      .on('message', (data, binary) => to.send(data, { binary }))
      .on('close', (code) => (code === 1006 ? to.terminate() : to.close()));
  return (socket: WebSocket) => {
    if (!waiting) return void (waiting = socket);
    forward(socket, waiting);
    forward(waiting, socket);
    waiting = undefined;
  };
}
