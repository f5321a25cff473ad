import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import fs from 'node:fs/promises';
import { Socket } from 'node:net';
import type { ByteChannel } from 'rx-channels';
import { gzip, type ProcessChannel, spawnChannel$ } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../support/resources.js';
import { errorOf, one, record, turn } from '../support/values.js';
import { eventually, pattern, withPlainPeer } from './support.js';

// The peers are real, but `closeTimeout` runs out only when a test says so. RxJS keeps time with `setInterval`.

const CLOSE_TIMEOUT = 10_000;

beforeEach(() => {
  jest.useFakeTimers({ doNotFake: ['Date', 'hrtime', 'nextTick', 'performance', 'queueMicrotask', 'setImmediate'] });
  afterTest(() => jest.useRealTimers());
});

/** Lets `closeTimeout` run out once, after what the peer has sent has arrived. */
async function timeOut() {
  for (let i = 0; i < 3; i++) await turn();
  jest.advanceTimersByTime(CLOSE_TIMEOUT);
}

describe('closing a socket', () => {
  /** Each timeout makes closing read the system's table of sockets. */
  let readFile: jest.SpyInstance;
  beforeEach(() => {
    readFile = jest.spyOn(fs, 'readFile');
    afterTest(() => readFile.mockRestore());
  });

  async function timeOutAndCount() {
    await timeOut();
    await readFile.mock.results.at(-1)!.value;
    await turn();
  }

  async function send(channel: ByteChannel, size: number) {
    await one(channel.write$(pattern(size)));
    await one(channel.flush$());
  }

  /** Reads `size` bytes and answers them. */
  async function work(peer: Socket, size: number) {
    await eventually(() => expect(peer.read(size)).not.toBeNull());
    await new Promise((resolve) => peer.setNoDelay().write('ok\n', resolve));
  }

  /** Reads to the end, and gives the count of bytes. */
  async function finish(peer: Socket) {
    let count = 0;
    await once(peer.on('data', (chunk) => (count += chunk.length)).resume(), 'end');
    peer.end();
    return count;
  }

  it.each([
    ['alone', (channel: ByteChannel) => channel],
    ['under a layer', (channel: ByteChannel) => gzip(channel, { level: 0 })],
  ])('%s waits for a peer that reads slowly and answers as it goes', async (_, wrap) => {
    const { channel, peer } = await withPlainPeer('TCP');
    const top = wrap(channel);
    await send(top, 600_000);
    const end = jest.spyOn(Socket.prototype, 'end');
    afterTest(() => end.mockRestore());
    const closing = record(top.close$());
    await eventually(() => expect(end).toHaveBeenCalled());
    for (let i = 0; i < 5; i++) {
      await work(peer, 100_000);
      await timeOutAndCount();
    }
    expect([closing.isComplete, closing.error]).toEqual([false, undefined]);
    expect(await finish(peer)).toBeGreaterThanOrEqual(100_000);
    await eventually(() => expect(closing.isComplete).toBe(true));
  });

  it('waits though asking the system takes longer than closeTimeout', async () => {
    const { channel, peer } = await withPlainPeer('TCP');
    await send(channel, 1_000_000);
    let answer!: () => void;
    const asking = new Promise<void>((resolve) => (answer = resolve));
    readFile.mockImplementationOnce((path: string) => asking.then(() => readFileSync(path, 'latin1')));
    const closing = channel.close();
    for (let i = 0; i < 3; i++) await timeOut();
    answer();
    await turn();
    expect((await Promise.all([finish(peer), closing]))[0]).toBe(1_000_000);
    expect(readFile).toHaveBeenCalledTimes(1);
  });

  it('fails if the peer leaves bytes with the system', async () => {
    const { channel } = await withPlainPeer('TCP');
    await send(channel, 1_000_000);
    const closing = record(channel.close$());
    for (let i = 0; i < 20 && !closing.error; i++) await timeOutAndCount();
    expect(closing.error?.message).toMatch(/closeTimeout: [1-9]\d+ bytes were not delivered/);
  });

  it.each([
    [10, 1],
    [1_000_000, 11],
  ])('succeeds if the peer has taken all of %d bytes and sends for ever, after %d timeouts', async (size, timeouts) => {
    const { channel, peer } = await withPlainPeer('TCP');
    let count = 0;
    const hasEnded = once(peer.on('data', (chunk) => (count += chunk.length)).resume(), 'end');
    await send(channel, size);
    const closing = channel.close();
    await hasEnded;
    peer.on('error', () => {});
    for (let i = 0; i < timeouts; i++) {
      peer.setNoDelay().write('tick\n');
      await timeOutAndCount();
    }
    await closing;
    expect([count, readFile.mock.calls.length]).toEqual([size, timeouts]);
  });
});

describe('closing a child', () => {
  const ROWS = Array.from({ length: 8 }, (_, i) => `${i}`);

  /** The script's `step` waits until the test calls `step`. */
  async function feed(script: string, input: string) {
    const prelude = `trap go=1 USR1; step() { until [ $go ]; do sleep 0.01; done; go=; }; echo ready`;
    const child = owned(await one(spawnChannel$('sh', ['-c', `${prelude}; ${script}`])));
    await one(child.readLine$());
    await one(child.write$(input));
    return child;
  }

  /** Lets the child go on until it prints something. */
  async function step({ process }: ProcessChannel) {
    const stdout = process.stdout as Socket;
    const { bytesRead } = stdout;
    process.kill('SIGUSR1');
    await eventually(() => expect(stdout.bytesRead).toBeGreaterThan(bytesRead));
  }

  it.each([
    ['lines', '\n', 'cat'],
    ['names that end in NUL', '\0', 'tr "\\0" "\\n"'],
  ])('waits while it works through the %s that it has read, and reports as it goes', async (_, end, command) => {
    const path = tempPath();
    const script = `for row in $(${command}); do step; echo $row >> ${path}; echo ok; done`;
    const child = await feed(script, ROWS.join(end) + end);
    const closing = child.close();
    for (let row = 1; row < ROWS.length; row++) {
      await step(child);
      await timeOut();
    }
    await step(child);
    await closing;
    expect(readFileSync(path, 'utf8').trimEnd().split('\n')).toEqual(ROWS);
  });

  it('waits only once if it answers one long request for ever', async () => {
    const child = await feed('head -n 1 > /dev/null; while step; do echo tick; done', `${'x'.repeat(2000)}\n`);
    await step(child);
    const closing = record(child.close$());
    await step(child);
    await timeOut();
    await eventually(() => expect(closing.isComplete).toBe(true));
  });

  it('fails if it is killed with input unread', async () => {
    const child = await feed('exec sleep 60', 'unread\n');
    const failure = errorOf(child.close());
    await timeOut();
    expect((await failure).message).toContain('before it had read all its input');
    expect((await one(child.exit$)).signal).toBe('SIGKILL');
  });

  it('succeeds if it has read everything and never exits', async () => {
    const child = await feed('cat > /dev/null; echo done; exec sleep 60', 'a\nb\n');
    await one(child.shutdownOutput$());
    await one(child.readLine$());
    const closing = child.close();
    await timeOut();
    await closing;
    expect((await one(child.exit$)).signal).toBe('SIGKILL');
  });
});
