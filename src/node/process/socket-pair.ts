import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { checkAddress } from '../socket/address.js';

/**
 * Two sockets that are connected to each other. Node makes such a pair for each stream of a child, but cannot give one
 * to two streams. They meet in a folder that only this user can enter, and that is removed at once.
 */
export async function socketPair(): Promise<[ours: Socket, theirs: Socket]> {
  const folder = await mkdtemp(join(tmpdir(), 'rx-'));
  const server = createServer({ pauseOnConnect: true });
  let theirs: Socket | undefined;
  try {
    const path = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(folder)}` : join(folder, 'pair');
    // Without `exclusive`, a worker of a cluster would ask its primary to listen.
    await once(server.listen({ ...checkAddress({ path }), exclusive: true }), 'listening');
    theirs = connect(path);
    const [accepted] = await Promise.all([once(server, 'connection'), once(theirs, 'connect')]);
    return [accepted[0] as Socket, theirs];
  } catch (error) {
    theirs?.destroy();
    throw error;
  } finally {
    server.close();
    await rm(folder, { recursive: true, force: true });
  }
}
