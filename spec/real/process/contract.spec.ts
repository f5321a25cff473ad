import { channelContract } from 'rx-channels/testing';
import { ServerSocketChannel, spawnChannel$ } from 'rx-channels/node';
import { owned, tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';

// Its output is a socket of its own, since `process.stdout` would never pass on the end.
const RELAY = `
  const net = require('node:net');
  const socket = net.connect({ path: process.argv[1], allowHalfOpen: true });
  const output = new net.Socket({ fd: 1, readable: false });
  process.stdin.pipe(socket).on('error', () => process.exit());
  socket.on('data', (chunk) => output.write(chunk) || socket.pause()).on('end', () => output.end());
  output.on('drain', () => socket.resume()).on('error', () => process.exit());`;

describe('the channel contract on a child that relays to a socket', () => {
  const checks = channelContract(async () => {
    const path = tempPath(undefined, 'socket');
    const server = owned(await one(ServerSocketChannel.listen$({ path })));
    return Promise.all([one(spawnChannel$(process.execPath, ['-e', RELAY, path])), one(server.accept$())]);
  });
  it.each(Object.entries(checks))('%s', (_, check) => check());
});
