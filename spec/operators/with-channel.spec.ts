import { type ByteChannel, Channels, IOException, withChannel } from 'rx-channels';
import {
  concat,
  defer,
  EMPTY,
  finalize,
  NEVER,
  observable,
  type ObservableInput,
  type Observer,
  of,
  range,
  take,
  throwError,
} from 'rxjs';
import { channelOf, failure, timeline } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { all, errorOf, one, record, turn } from '../support/values.js';

describe('withChannel', () => {
  it('completes only when the close has', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const { channel, transport } = manualChannel({ scheduler });
      at(5, () => transport.take());
      expectObservable(withChannel(cold('--(c|)', { c: channel }), (c) => c.write$('a'))).toBe('--n--|', { n: 1 });
    }));

  it('reports a failure of the close after completion', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const { channel } = manualChannel({ scheduler }, { close: (handler) => handler.failed(failure) });
      expectObservable(withChannel(of(channel), () => cold('-a-|'))).toBe('-a-#', undefined, failure);
    }));

  it('passes an error on at once, and closes in the background, even if that fails', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const { channel, transport } = manualChannel({ scheduler });
      record(channel.write$('a'));
      at(5, () => transport.take(new Error('Unheard.')));
      expectObservable(withChannel(of(channel), () => cold('-#', {}, failure))).toBe('-#', {}, failure);
      expectObservable(channel.closed$).toBe('-----(v|)', { v: undefined });
    }));

  it.each([
    ['completion', '--|', '^'],
    ['an error', '--#', '^'],
    ['unsubscription', '-', '^-!'],
  ])('unsubscribes from `use` before it closes, on %s', (_, use, subscription) =>
    timeline(({ scheduler, cold, expectObservable, flush }) => {
      const { channel } = manualChannel({ scheduler });
      const wasOpen: boolean[] = [];
      const use$ = cold(use).pipe(finalize(() => wasOpen.push(channel.isOpen())));
      expectObservable(
        withChannel(of(channel), () => use$),
        subscription,
      ).toBe(use);
      flush();
      expect([wasOpen, channel.isOpen()]).toEqual([[true], false]);
    }),
  );

  it('stops a `use` that emits inside subscribe(), and closes', async () => {
    const channel = channelOf([]);
    expect(await all(withChannel(of(channel), () => range(2 ** 40)).pipe(take(2)))).toEqual([0, 1]);
    expect(channel.isOpen()).toBe(false);
  });

  it.each<[string, (channel: ByteChannel) => ObservableInput<unknown>]>([
    ['a stream', (c) => c.lines$()],
    ['a promise', (c) => one(c.readLine$())],
    ['an array', () => ['a']],
  ])('takes %s from `use`', async (_, use) => {
    const channel = channelOf(['a\n']);
    expect([await all(withChannel(of(channel), use)), channel.isOpen()]).toEqual([['a'], false]);
  });

  it('takes an Observable that calls its observer as RxJS 6 does, and ignores what follows its end', async () => {
    const subscribe = (observer: Observer<string>) => {
      const context: Observer<string> = Object.assign(Object.create(observer), { unsubscribe() {} });
      context.next('a');
      context.complete();
      context.next('b');
    };
    const foreign$ = { [observable]: () => ({ subscribe }) } as unknown as ObservableInput<string>;
    const channel = channelOf([]);
    expect([await all(withChannel(of(channel), () => foreign$)), channel.isOpen()]).toEqual([['a'], false]);
  });

  it('closes if `use` throws', async () => {
    const channel = channelOf([]);
    const use = () => {
      throw failure;
    };
    expect([await errorOf(withChannel(of(channel), use)), channel.isOpen()]).toEqual([failure, false]);
  });

  it('does not call `use` unless a channel opens', async () => {
    const use = jest.fn(() => EMPTY);
    expect(
      await errorOf(
        withChannel(
          throwError(() => failure),
          use,
        ),
      ),
    ).toBe(failure);
    withChannel(NEVER, use).subscribe().unsubscribe();
    expect(use).not.toHaveBeenCalled();
  });
});

it('withChannel points from a channel that is open to of()', async () => {
  expect((await errorOf(withChannel(Channels.newChannel('a') as never, () => []))).message).toContain('of(channel)');
});

describe('withChannel, after bytes were lost', () => {
  it('fails if an earlier close, which nobody waited for, lost bytes', async () => {
    const { channel, transport } = manualChannel();
    const lose = async () => {
      void channel.close();
      transport.take(new IOException('gone'));
      await turn();
    };
    expect((await errorOf(withChannel(of(channel), () => concat(channel.write$('xy'), defer(lose))))).message).toMatch(
      /2 bytes were not/,
    );
  });

  it('fails if an interrupt discarded bytes', async () => {
    const controller = new AbortController();
    const { channel } = manualChannel({ interruptSignal: controller.signal });
    const use = () =>
      concat(
        channel.write$('xy'),
        defer(async () => controller.abort()),
      );
    expect((await errorOf(withChannel(of(channel), use))).message).toMatch(/interrupted: 2 bytes were not/);
  });
});

describe('withChannel with discardUnsent, and a peer that takes nothing', () => {
  it.each([
    ['an error', '--#', '^', '--#', '--(v|)'],
    ['an unsubscription', '-', '^-!', '-', '--(v|)'],
    ['an unsubscription during the close', '-|', '^--!', '-', '---(v|)'],
  ])('releases the channel at once after %s', (_, use, subscription, result, closed) =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const { channel } = manualChannel({ scheduler });
      record(channel.write$('a'));
      expectObservable(
        withChannel(of(channel), () => cold(use), { discardUnsent: true }),
        subscription,
      ).toBe(result);
      expectObservable(channel.closed$).toBe(closed, { v: undefined });
    }),
  );

  it('still delivers after completion', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const { channel, transport } = manualChannel({ scheduler });
      at(5, () => transport.take());
      expectObservable(withChannel(of(channel), (c) => c.write$('a'), { discardUnsent: true })).toBe('n----|', {
        n: 1,
      });
    }));

  it('closes a channel that cannot be aborted', () => {
    const channel = { isOpen: () => true, close: jest.fn() };
    record(withChannel(of(channel), () => NEVER, { discardUnsent: true })).unsubscribe();
    expect(channel.close).toHaveBeenCalledTimes(1);
  });
});
