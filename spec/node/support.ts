import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { OpenOptions } from 'rx-channels';
import { type SocketAddress, SocketChannel } from 'rx-channels/node';
import { afterTest, LOOPBACK, owned, tempPath } from '../support/resources.js';
import { one, turn } from '../support/values.js';

export const MIB = 1_048_576;

export const KINDS = ['TCP', 'Unix'] as const;

export type Kind = (typeof KINDS)[number];

export const freeAddress = (kind: Kind) => (kind === 'TCP' ? LOOPBACK : { path: tempPath(undefined, 'socket') });

/** Bytes whose period is prime, so that a lost or repeated chunk shows. */
export const pattern = (size: number) => Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, i) => i)));

export const openDescriptors = () => readdirSync('/dev/fd').length;

/** Tries `check` at each turn of the event loop, until it passes or five seconds are up. */
export async function eventually(check: () => void) {
  for (const deadline = Date.now() + 5000; ; await turn()) {
    try {
      return check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** A channel, and a plain Node socket as its peer, which reads nothing and ends nothing until it is told to. */
export async function withPlainPeer(kind: Kind, options?: OpenOptions) {
  const server = createServer({ pauseOnConnect: true, allowHalfOpen: true }).listen(freeAddress(kind));
  await once(server, 'listening');
  const bound = server.address() as string | AddressInfo;
  const address: SocketAddress = typeof bound === 'string' ? { path: bound } : { ...LOOPBACK, port: bound.port };
  const accepted = once(server, 'connection');
  const channel = owned(await one(SocketChannel.connect$(address, options)));
  const [peer] = (await accepted) as [Socket];
  server.close();
  afterTest(() => peer.destroy());
  return { channel, peer, address };
}

/** All that a Node stream gives up to its end. The stream is left open. */
export async function drain(stream: NodeJS.ReadableStream) {
  const chunks: Buffer[] = [];
  await once(stream.on('data', (chunk) => chunks.push(chunk)).resume(), 'end');
  return Buffer.concat(chunks);
}
