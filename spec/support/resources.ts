import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ChannelOptions } from 'rx-channels';
import { FileChannel, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { one } from './values.js';

export const LOOPBACK = { host: '127.0.0.1', port: 0 };

const cleanUps: (() => unknown)[] = [];

afterEach(async () => {
  while (cleanUps.length > 0) await cleanUps.pop()!();
});

/** Runs `cleanUp` when the test ends, the last one first. */
export function afterTest(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

/** Aborts `channel` when the test ends. */
export function owned<C extends { abort(): void }>(channel: C) {
  afterTest(() => channel.abort());
  return channel;
}

/** A path in a folder that is removed when the test ends. The file exists only if it is given content. */
export function tempPath(content?: string | Uint8Array, name = 'file') {
  const folder = mkdtempSync(join(tmpdir(), 'rx-channels-'));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  if (content !== undefined) writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** A client and the socket that accepted it. */
export async function socketPair(options?: ChannelOptions): Promise<[SocketChannel, SocketChannel]> {
  const server = owned(await one(ServerSocketChannel.listen$(LOOPBACK, options)));
  const client = owned(await one(SocketChannel.connect$(server.getLocalAddress()!, options)));
  const accepted = owned(await one(server.accept$()));
  await server.close();
  return [client, accepted];
}

/** A new file with this content, open for reading and writing. */
export const openWith = async (content: string | Uint8Array, charset?: string) => {
  const path = tempPath(content);
  return { path, file: owned(await one(FileChannel.open$(path, { read: true, write: true, charset }))) };
};
