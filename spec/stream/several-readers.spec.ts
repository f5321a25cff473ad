import { testChannel } from 'rx-channels/testing';
import { concatMap, map, take, tap } from 'rxjs';
import { channelOf, NUMBERS, timeline } from '../support/channels.js';
import { named } from '../support/marbles.js';
import { all, text } from '../support/values.js';

describe('who gets an item', () => {
  const LINES = { a: 'a\n', b: 'b\n', c: 'c\n', d: 'd\n' };

  it('serves one-shot reads before streams', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c|', LINES));
      expectObservable(channel.lines$()).toBe('-a---c|');
      expectObservable(channel.readLine$(), '--^').toBe('---(b|)');
    }));

  it('serves a read that a stream subscriber starts, before the next item', async () => {
    const channel = channelOf([NUMBERS.join('\n')]);
    const stolen: unknown[] = [];
    const steal = (line: string) => line === 'é500' && channel.readLine$().subscribe((next) => stolen.push(next));
    expect(await all(channel.lines$().pipe(tap(steal)))).toEqual(NUMBERS.filter((line) => line !== 'é501'));
    expect(stolen).toEqual(['é501']);
  });

  it('gives each item to one pullMap or loop alone', async () => {
    const channel = channelOf([NUMBERS.join('\n')]);
    const loop = async () => {
      const lines = [];
      for await (const line of channel.lines$()) lines.push(line);
      return lines;
    };
    const pull = () => all(channel.lines$().pullMap(async (line) => line));
    const shares = await Promise.all([pull(), pull(), loop(), loop()]);
    expect(shares.flat().sort()).toEqual([...NUMBERS].sort());
  });

  it('serves a read that the body of a loop has started, before the next item of the loop', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    const seen: unknown[] = [];
    for await (const line of channel.lines$()) {
      seen.push(line);
      if (line === 'a') channel.readLine$().subscribe((other) => seen.push([other]));
    }
    expect(seen).toEqual(['a', ['b'], 'c']);
  });

  it('gives every item to each plain subscriber, while it is subscribed', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-d|', LINES));
      const batched$ = channel
        .lines$()
        .batches()
        .pipe(concatMap((batch) => batch));
      expectObservable(channel.lines$(), '^---!').toBe('          -a-b');
      expectObservable(channel.lines$({ timeout: 9 })).toBe('     -a-b-c-d|');
      expectObservable(batched$, '--^').toBe('                    ---b-c-d|');
    }));

  it('shares one chunk between lines and batches, though one leaves in the middle', async () => {
    const lines$ = channelOf([NUMBERS.join('\n')]).lines$();
    const [few, each, batches] = await Promise.all([all(lines$.pipe(take(3))), all(lines$), all(lines$.batches())]);
    expect([few, each, batches.flat()]).toEqual([NUMBERS.slice(0, 3), NUMBERS, NUMBERS]);
  });

  it('refuses a second kind of stream at the next delivery', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('---a-b|', LINES));
      expectObservable(channel.lines$()).toBe('---a-b|');
      expectObservable(channel.chunks$(), '-^').toBe('---#', {}, named('ReadPendingException'));
    }));

  it('refuses no second kind at the end of the input, which delivers nothing', async () => {
    const channel = channelOf([]);
    expect(await Promise.all([all(channel.lines$()), all(channel.chunks$())])).toEqual([[], []]);
  });

  it('accepts a second kind if the first has left by then', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('---a|', LINES));
      expectObservable(channel.lines$(), '^-!').toBe('');
      expectObservable(channel.chunks$().pipe(map(text)), '-^').toBe('---a|', LINES);
    }));

  it('changes kind inside a delivery, and stays open', async () => {
    const channel = channelOf(['head\nbody']);
    const body$ = channel.lines$().pipe(
      take(1),
      concatMap(() => channel.chunks$()),
      map(text),
    );
    expect([await all(body$), channel.isOpen()]).toEqual([['body'], true]);
  });
});

it('gives every line to two async pipes', async () => {
  const channel = channelOf(['1\n2\n3\n', '4\n']);
  const lines = ['1', '2', '3', '4'];
  expect(await Promise.all([all(channel.lines$()), all(channel.lines$())])).toEqual([lines, lines]);
});
