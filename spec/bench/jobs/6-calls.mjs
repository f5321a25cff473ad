import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { calls, contentLength, mapCodec } from 'rx-channels';
import { SocketChannel } from 'rx-channels/node';
import { lastValueFrom } from 'rxjs';
import { createMessageConnection, SocketMessageReader, SocketMessageWriter } from 'vscode-jsonrpc/node';
import { logLine, Tally } from '../inputs.mjs';
import { HOST } from '../remote.mjs';

const IN_FLIGHT = 4000;
const BURSTS = 5;
const PARAMS = Array.from({ length: IN_FLIGHT }, (_, i) => ({ text: logLine(i) }));
const SELF = fileURLToPath(import.meta.url);

/** A JSON-RPC server with LSP's framing, on plain `net`. It answers the requests of each chunk in reverse order. */
function echo(socket) {
  let input = '';
  socket.setEncoding('latin1').on('data', (chunk) => {
    const header = /Content-Length: (\d+)\r\n\r\n/y;
    const replies = [];
    let at = 0;
    input += chunk;
    for (let match; (match = header.exec(input)) && header.lastIndex + +match[1] <= input.length;) {
      const { id, params } = JSON.parse(input.slice(header.lastIndex, (at = header.lastIndex += +match[1])));
      const reply = JSON.stringify({ jsonrpc: '2.0', id, result: params.text });
      replies.push(`Content-Length: ${reply.length}\r\n\r\n${reply}`);
    }
    input = input.slice(at);
    socket.write(replies.reverse().join(''), 'latin1');
  });
  socket.on('error', () => socket.destroy());
}

/** Starts the server in a process of its own, which ends with this one. */
async function startServer() {
  const [port] = await once(fork(SELF, { execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] }), 'message');
  return { host: HOST, port };
}

async function ourClient() {
  const socket = await lastValueFrom(SocketChannel.connect$(await startServer()));
  const codec = mapCodec(contentLength(), { decode: JSON.parse, encode: JSON.stringify });
  const server = calls(socket.framed(codec), { replyId: ({ id, method }) => (method ? undefined : id) });
  return async (params) => {
    const reply = await lastValueFrom(server.call$((id) => ({ jsonrpc: '2.0', id, method: 'echo', params })));
    return reply.result;
  };
}

async function peerClient() {
  const socket = connect({ ...(await startServer()), noDelay: true });
  await once(socket, 'connect');
  const connection = createMessageConnection(new SocketMessageReader(socket), new SocketMessageWriter(socket));
  connection.listen();
  return (params) => connection.sendRequest('echo', params);
}

/** Makes `count` calls at once, `bursts` times over. */
async function callInBursts(call, count, bursts) {
  const tally = new Tally();
  for (let burst = 0; burst < bursts; burst++) {
    const results = await Promise.all(Array.from({ length: count }, (_, i) => call(PARAMS[i % IN_FLIGHT])));
    results.forEach(tally.add);
  }
  return tally;
}

const timed = (openClient) => async (_, clock) => {
  const call = await openClient();
  clock.startClock();
  return callInBursts(call, IN_FLIGHT, BURSTS);
};

async function tenTimesAsMany() {
  const call = await ourClient();
  const time = async (count) => {
    const start = performance.now();
    await callInBursts(call, count, BURSTS);
    return performance.now() - start;
  };
  // The first run only warms up, or the small size would pay for compiling.
  await time(IN_FLIGHT);
  const small = await time(IN_FLIGHT);
  return { figure: (await time(10 * IN_FLIGHT)) / small };
}

export default [
  {
    name: 'JSON-RPC calls, 4,000 in flight',
    peerName: 'vscode-jsonrpc',
    target: { 20: 1.5, 24: 1.5 },
    ours: timed(ourClient),
    peer: timed(peerClient),
  },
  {
    name: 'JSON-RPC calls, the cost of 40,000 in flight over that of 4,000',
    unit: 'times',
    limit: 15,
    ours: tenTimesAsMany,
  },
];

if (process.argv[1] === SELF) {
  const server = createServer({ noDelay: true }, echo).listen(0, HOST, () => process.send(server.address().port));
  process.on('disconnect', () => process.exit());
}
