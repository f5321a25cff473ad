import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import fs from 'node:fs/promises';
import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import type { ByteChannel } from 'rx-channels';
import { gzip, spawnChannel$ } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../support/resources.js';
import { errorOf, one } from '../support/values.js';
import { pattern, withPlainPeer } from './support.js';

// The peers here are slow by design, so they keep time. No result depends on how late a timer fires.

function every(period: number, action: () => void) {
  const timer = setInterval(action, period);
  afterTest(() => clearInterval(timer));
}

async function send(channel: ByteChannel, size: number) {
  await one(channel.write$(pattern(size)));
  await one(channel.flush$());
}

/** Reads 16 KiB at a time, and answers each. Gives the count of bytes once the input has ended. */
async function readSlowly(peer: Socket) {
  let count = 0;
  every(10, () => {
    const chunk = (peer.read(16_384) ?? peer.read()) as Buffer | null;
    count += chunk?.length ?? 0;
    if (chunk) peer.write('ok\n');
  });
  await once(peer, 'end');
  peer.end();
  return count;
}

describe('closing a socket', () => {
  it.each([
    ['alone', (channel: ByteChannel) => channel],
    ['under a layer', (channel: ByteChannel) => gzip(channel, { level: 0 })],
  ])('%s waits for a peer that reads slowly and answers as it goes', async (_, wrap) => {
    const { channel, peer } = await withPlainPeer('TCP', { closeTimeout: 150 });
    const top = wrap(channel);
    await send(top, 600_000);
    const [count] = await Promise.all([readSlowly(peer), top.close()]);
    expect(count).toBeGreaterThanOrEqual(600_000);
  });

  it('waits though asking the system takes longer than closeTimeout', async () => {
    const { readFile } = fs;
    const slowly = async (path: string) => (await setTimeout(350), readFile(path, 'latin1'));
    const spy = jest.spyOn(fs, 'readFile').mockImplementation(slowly as never);
    afterTest(() => spy.mockRestore());
    const { channel, peer } = await withPlainPeer('TCP', { closeTimeout: 100 });
    await send(channel, 1_000_000);
    expect((await Promise.all([readSlowly(peer), channel.close()]))[0]).toBe(1_000_000);
    expect(spy).toHaveBeenCalled();
  });

  it('fails if the peer leaves bytes with the system', async () => {
    const { channel } = await withPlainPeer('TCP', { closeTimeout: 50 });
    await send(channel, 1_000_000);
    expect((await errorOf(channel.close())).message).toMatch(/closeTimeout: [1-9]\d+ bytes were not delivered/);
  });

  it.each([10, 1_000_000])('succeeds if the peer has taken all of %d bytes, and sends for ever', async (size) => {
    const { channel, peer } = await withPlainPeer('TCP', { closeTimeout: 40 });
    let count = 0;
    peer.on('error', () => {}).on('data', (chunk) => (count += chunk.length));
    every(5, () => peer.resume().write('tick\n'));
    await send(channel, size);
    await channel.close();
    expect(count).toBe(size);
  });
});

describe('closing a child', () => {
  const ROWS = Array.from({ length: 30 }, (_, i) => `row number ${i}`);

  async function feed(script: string, closeTimeout: number) {
    const child = owned(await one(spawnChannel$('sh', ['-c', `echo ready; ${script}`], { closeTimeout })));
    await one(child.readLine$());
    await one(child.writeLines$(ROWS));
    return child;
  }

  it('waits while it works through its input and reports as it goes', async () => {
    const path = tempPath();
    const child = await feed(`while read row; do sleep 0.02; echo $row >> ${path}; echo ok; done`, 400);
    await child.close();
    expect(readFileSync(path, 'utf8').trimEnd().split('\n')).toEqual(ROWS);
  });

  it('fails if it is killed with input unread', async () => {
    const child = await feed('read row; exec sleep 60', 200);
    expect((await errorOf(child.close())).message).toContain('before it had read all its input');
    expect((await one(child.exit$)).signal).toBe('SIGKILL');
  });

  it('succeeds if it has read everything and never exits', async () => {
    const child = await feed('cat > /dev/null; echo done; exec sleep 60', 200);
    await one(child.shutdownOutput$());
    await one(child.readLine$());
    await child.close();
    expect((await one(child.exit$)).signal).toBe('SIGKILL');
  });
});
