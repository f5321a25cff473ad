import { testChannel } from 'rx-channels/testing';
import { map, NEVER, of, take, throwError, timer } from 'rxjs';
import { channelOf, endless, failure, timeline } from '../support/channels.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';

describe('reading is on demand', () => {
  const CHUNK = `${'x'.repeat(99)}\n`.repeat(100);
  const READ_AHEAD = 256 * 1024;

  it('stops reading when nobody asks', async () => {
    const { channel, meter } = endless(CHUNK);
    await turn();
    await all(channel.lines$().pipe(take(5)));
    await channel.lines$()[Symbol.asyncIterator]().next();
    record(channel.lines$().pullMap(() => NEVER, 3));
    await turn();
    expect(channel.consumed).toBe(900);
    expect(meter.bytesRead).toBeLessThan(READ_AHEAD);
  });

  it('takes an item for pullMap as each slot is freed', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\nb\nc\nd\n'));
      const work = (x: string) => cold(x === 'a' ? '-----(x|)' : '--(x|)', { x });
      at(1, () => expect(channel.consumed).toBe(4));
      at(3, () => expect(channel.consumed).toBe(6));
      expectObservable(channel.lines$().pullMap(work, 2)).toBe('--b-ca(d|)');
    }));

  it('takes every item for a pullMap of unlimited concurrency', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    record(channel.lines$().pullMap(() => NEVER, Infinity));
    await turn();
    expect(channel.consumed).toBe(6);
  });

  it('lets a projection, or the body of a loop, read what follows its line', async () => {
    const input = '2\nab3\nc\nd0\n'.repeat(40);
    const expected = Array(40).fill(['ab', 'c\nd', '']).flat();
    const pulled = channelOf([input]);
    expect(await all(pulled.lines$().pullMap((n) => pulled.readExactly$(+n).pipe(map(text))))).toEqual(expected);
    const looped = channelOf([input]);
    const bodies = [];
    for await (const n of looped.lines$()) bodies.push(text(await one(looped.readExactly$(+n))));
    expect(bodies).toEqual(expected);
  });

  it('lets running projections finish before it fails', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const lines$ = testChannel(scheduler, cold('ab#', { a: 'a\n', b: 'b\n' }, failure)).lines$();
      expectObservable(lines$.pullMap((x) => cold('----(x|)', { x }), 3)).toBe('----a(b#)', undefined, failure);
    }));

  it('abandons running projections when it is unsubscribed', () =>
    timeline(({ scheduler, cold, expectObservable, expectSubscriptions }) => {
      const channel = testChannel(scheduler, of('a\nb\n'));
      const work$ = cold('-----x|');
      expectObservable(
        channel.lines$().pullMap(() => work$),
        '^-!',
      ).toBe('');
      expectSubscriptions(work$.subscriptions).toBe('^-!');
      expectObservable(channel.readLine$(), '---^').toBe('---(b|)');
    }));

  it.each([
    ['fails', () => throwError(() => failure)],
    ['rejects', () => Promise.reject(failure)],
    [
      'throws',
      () => {
        throw failure;
      },
    ],
  ])('takes no more after a projection that %s', async (_, project) => {
    const channel = channelOf(['a\nb\n']);
    expect(await errorOf(channel.lines$().pullMap(project))).toBe(failure);
    expect(await one(channel.readLine$())).toBe('b');
  });

  it('gives what is ready as one batch, and never an empty one', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-|', { a: '1\n2\n3', b: '3', c: '\n4\n5' }));
      expectObservable(channel.lines$().batches()).toBe('-a---b-(c|)', { a: ['1', '2'], b: ['33', '4'], c: ['5'] });
    }));

  it('bounds a batch of an endless input', async () => {
    const { channel, meter } = endless(CHUNK);
    const [batch] = await all(channel.lines$().batches().pipe(take(1)));
    expect(channel.consumed).toBe(batch.length * 100);
    expect(meter.bytesRead).toBeLessThan(READ_AHEAD);
  });

  it('answers calls of next() that overlap, in order', async () => {
    const iterator = channelOf(['a\n', 'b']).lines$()[Symbol.asyncIterator]();
    const results = await Promise.all([1, 2, 3, 4].map(() => iterator.next()));
    expect(results.map(({ value, done }) => (done ? done : value))).toEqual(['a', 'b', true, true]);
  });
});

it('reads no faster than a slow consumer', () =>
  timeline(({ scheduler, flush }) => {
    const { channel, meter } = endless('123456789\n'.repeat(100), { scheduler });
    let count = 0;
    let ahead = 0;
    const consume = () => {
      ahead = Math.max(ahead, meter.bytesRead - 10 * ++count);
      return count % 1000 === 0 ? timer(1) : of(0);
    };
    channel.lines$().pullMap(consume).pipe(take(10_000)).subscribe();
    flush();
    expect([count, scheduler.now()]).toEqual([10_000, 10]);
    expect(ahead).toBeLessThanOrEqual(2000);
  }));
