import { ByteBuffer } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { map, of, take, tap } from 'rxjs';
import { channelOf, NEXT_READS, NUMBERS, outcome, timeline } from '../support/channels.js';
import { named } from '../support/marbles.js';
import { all, bytes, hex, one, record, text, turn } from '../support/values.js';

describe('input is consumed when it is delivered', () => {
  it.each(NEXT_READS)('%s starts exactly after the lines that were taken', async (_, next) => {
    for (const count of [3, 700]) {
      const before = `${NUMBERS.slice(0, count).join('\r\n')}\r\n`;
      const channel = channelOf([`${before}x\n${NUMBERS.join('\n')}`]);
      await all(channel.lines$().pipe(take(count)));
      expect(await one(next(channel))).toBe('x');
    }
  });

  it.each(NEXT_READS)('%s consumes nothing if it is unsubscribed while its input is ready', async (_, next) => {
    const channel = channelOf(['a\nx\n']);
    await one(channel.readLine$());
    next(channel).subscribe().unsubscribe();
    await turn();
    expect([channel.consumed, await one(channel.readLine$())]).toEqual([2, 'x']);
  });

  it('keeps what reads had gathered when they were cut short', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-d-n', { a: 'a', b: 'b', c: 'c', d: 'd', n: '\n' }));
      const controller = new AbortController();
      const { signal } = controller;
      at(6, () => controller.abort());
      expectObservable(channel.readExactly$(9), '^-!').toBe('');
      expectObservable(channel.readUntil$(';', { timeout: 4 })).toBe('----#', {}, expect.anything());
      expectObservable(channel.readLine$({ signal })).toBe('          ------#', {}, expect.anything());
      expectObservable(channel.readLine$()).toBe('                    ---------(x|)', { x: 'abcd' });
    }));

  it('gives nothing to a read that the one before it unsubscribes', async () => {
    const channel = channelOf(['a\nb\n']);
    const first = one(channel.readLine$().pipe(tap(() => second.unsubscribe())));
    const second = record(channel.readLine$());
    expect([await first, second.values, await one(channel.readLine$())]).toEqual(['a', [], 'b']);
  });

  it('leaves the channel after the last item of a loop that was left, and of a pullMap', async () => {
    const channel = channelOf([NUMBERS.join('\n')]);
    for await (const line of channel.lines$()) if (line === 'é300') break;
    expect(
      await all(
        channel
          .lines$()
          .pullMap((line) => of(line), 4)
          .pipe(take(2)),
      ),
    ).toEqual(['é301', 'é302']);
    expect(await one(channel.readLine$())).toBe('é303');
  });

  it('consumes nothing when the input ends too early', async () => {
    const channel = channelOf(['ab', 'c']);
    expect(await outcome(channel.readExactly$(4))).toBe('<EOFException>');
    expect(await outcome(channel.readUntil$('cd'))).toBe('<EOFException>');
    expect(text(await one(channel.readExactly$(3)))).toBe('abc');
    expect([await one(channel.read$()), await one(channel.read$(ByteBuffer.allocate(1)))]).toEqual([null, -1]);
  });

  it('counts in `consumed` what has been delivered, as it is delivered', async () => {
    const channel = channelOf([hex('efbbbf'), 'é\r\nb\n\r', '\nrest']);
    expect(
      await all(
        channel.lines$().pipe(
          take(3),
          map(() => channel.consumed),
        ),
      ),
    ).toEqual([7, 9, 10]);
    await one(channel.readExactly$(1));
    expect(channel.consumed).toBe(12);
  });

  it('never overwrites bytes that it has delivered', async () => {
    const channel = channelOf(NUMBERS);
    const pieces = await Promise.all(NUMBERS.map((number) => one(channel.readExactly$(bytes(number).length))));
    expect(pieces.map(text)).toEqual(NUMBERS);
  });
});

it('loses nothing that arrives before subscribing', () =>
  timeline(({ scheduler, hot, expectObservable }) => {
    const channel = testChannel(scheduler, hot('-(x|)', { x: 'a\nb\n' }));
    expectObservable(channel.lines$(), '30ms ^').toBe('30ms (ab|)');
  }));

it('loses nothing on unsubscribing', async () => {
  const lines$ = channelOf(['1\n2\n3\n4\n5\n6\n']).lines$();
  expect(await all(lines$.pipe(take(3)))).toEqual(['1', '2', '3']);
  expect(await all(lines$)).toEqual(['4', '5', '6']);
});

it('loses nothing to a timeout', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('-a---b', { a: 'hel', b: 'lo\n' }));
    expectObservable(channel.readLine$({ timeout: 3 })).toBe('---#', {}, named('InterruptedByTimeoutException'));
    expectObservable(channel.readLine$(), '----^').toBe('-----(x|)', { x: 'hello' });
  }));
