import fc from 'fast-check';
import { IOException } from 'rx-channels';
import { redis$ } from '../../../docs/examples/redis.js';
import { errorOf, one, record, turn } from '../../support/values.js';
import { startServer } from './support.js';

const startRedis = () =>
  startServer('redis-server', (port) => ['--bind', '127.0.0.1', '--port', port, '--save', ''], /Ready to accept/);

describe('the Redis example, against redis-server', () => {
  it('gets every type of reply, and keeps text as text', async () => {
    const socket = await (await startRedis()).connect();
    const text = '\uFEFF中\r\nFLUSHALL\r\n'.repeat(50_000);
    const replies = await Promise.all([
      one(redis$(socket, ['SET', 'a key\r\n', text])),
      one(redis$(socket, ['INCRBY', 'count', '-3'])),
      errorOf(redis$(socket, ['INCR', 'a key\r\n'])),
      one(redis$(socket, ['MGET', 'count', 'missing', 'a key\r\n'])),
    ]);
    expect(replies).toEqual(['OK', -3, new Error('ERR value is not an integer or out of range'), ['-3', null, text]]);
  });

  it.each([1, 2, 3])('gives each of 10,000 pipelined requests its own reply or none (seed %i)', async (seed) => {
    const server = await startRedis();
    const [socket, gate] = [await server.connect(), await server.connect()];
    const fates = ['waits', 'times out', 'leaves at once', 'leaves later', 'is cancelled'] as const;
    const plan = fc.sample(fc.noBias(fc.tuple(fc.nat(11), fc.nat(300))), { seed, numRuns: 10_000 });
    const requests = plan.map(([draw, size], id) => ({
      fate: fates[Math.max(draw - 7, 0)],
      text: `${id}:${'\r\n'.repeat(size)}`,
    }));
    const outcomes: ReturnType<typeof record>[] = [];

    // Each wave is held up in the server until its timeouts have come, so that their replies are sure to be late.
    // The next wave is sent while those replies arrive.
    for (let start = 0; start < requests.length; start += 1000) {
      const wave = requests.slice(start, start + 1000);
      const cancel = new AbortController();
      record(redis$(socket, ['BLPOP', 'gate', '0']));
      for (const { fate, text } of wave) {
        const options =
          fate === 'times out' ? { timeout: 20 } : fate === 'is cancelled' ? { signal: cancel.signal } : {};
        outcomes.push(record(redis$(socket, ['ECHO', text], options)));
        if (fate === 'leaves at once') outcomes.at(-1)!.unsubscribe();
      }
      await errorOf(redis$(socket, ['PING'], { timeout: 20 }));
      cancel.abort();
      await one(redis$(gate, ['RPUSH', 'gate', 'open']));
      for (const [index, { fate }] of wave.entries())
        if (fate === 'leaves later') outcomes[start + index].unsubscribe();
    }
    expect(await one(redis$(socket, ['ECHO', 'last']))).toBe('last');
    await turn();

    const errors = { 'times out': 'InterruptedByTimeoutException', 'is cancelled': 'CancellationException' };
    const expected = requests.map(({ fate, text }, id) => ({
      values: fate === 'waits' || (fate === 'leaves later' && outcomes[id].isComplete) ? [text] : [],
      error: errors[fate as keyof typeof errors],
    }));
    expect(outcomes.map(({ values, error }) => ({ values, error: error?.name }))).toEqual(expected);
    expect(requests.filter(({ fate }) => fate !== 'waits').length / 10_000).toBeCloseTo(1 / 3, 1);
    // Those that gave up did reach the server, so there were replies to swallow.
    const statistics = String(await one(redis$(gate, ['INFO', 'commandstats'])));
    const calls = Number(/cmdstat_echo:calls=(\d+)/.exec(statistics)![1]);
    expect(calls - requests.filter(({ fate }) => fate === 'waits').length).toBeGreaterThan(2000);
  });

  it('fails the requests that wait when the server stops', async () => {
    const server = await startRedis();
    const socket = await server.connect();
    const failures = Promise.all([errorOf(redis$(socket, ['BLPOP', 'empty', '0'])), errorOf(redis$(socket, ['PING']))]);
    await server.stop();
    expect(await failures).toEqual([expect.any(IOException), expect.any(IOException)]);
  });
});
