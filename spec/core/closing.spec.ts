import { getEventListeners } from 'node:events';
import { type ByteChannel, type CompletionHandler, type Transport } from 'rx-channels';
import { gunzip } from 'rx-channels/node';
import { testChannel } from 'rx-channels/testing';
import { config, NEVER, noop, type Observable, of, queueScheduler, repeat, tap } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, errorOf, one, record, turn } from '../support/values.js';
import { channelOf, failure, outcome, timeline } from '../support/channels.js';

const CLOSED_MEANWHILE = named('AsynchronousCloseException');
const DONE = { v: undefined };

/** One of everything that can wait, on a channel that has no input and whose first write is not taken. */
const waiters = (channel: ByteChannel): Observable<unknown>[] => [
  channel.read$(),
  channel.readLine$({ timeout: 1000 }),
  channel.readExactly$(1),
  channel.readUntil$('x'),
  channel.lines$({ timeout: 1000 }),
  channel.lines$().batches(),
  channel.lines$().pullMap((line) => of(line)),
  channel.write$('started'),
  channel.writeLine$('queued', { timeout: 1000 }),
  channel.writeAll$(NEVER),
  channel.flush$(),
  channel.shutdownOutput$(),
];

describe('closing takes effect at the call', () => {
  it.each([
    ['close()', (c: ByteChannel) => c.close()],
    ['close$', (c: ByteChannel) => c.close$().subscribe()],
    ['abort()', (c: ByteChannel) => c.abort()],
  ])('%s fails all that waits, and all that comes later', (_, close) =>
    timeline(({ scheduler, expectObservable, at, flush }) => {
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 });
      for (const waiter$ of waiters(channel)) expectObservable(waiter$).toBe('--#', {}, CLOSED_MEANWHILE);
      for (const late$ of waiters(channel))
        expectObservable(late$, '---^').toBe('---#', {}, named('ClosedChannelException'));
      at(2, () => (close(channel), expect(channel.isOpen()).toBe(false)));
      at(4, () => (transport.take(), transport.give('late\n')));
      flush();
      expect([transport.writtenText, channel.consumed, channel.unsent]).toEqual(['started', 0, 0]);
    }),
  );

  it('gives no item to a read whose input was ready', async () => {
    const channel = channelOf(['a\nb\n']);
    await one(channel.readLine$());
    const read = errorOf(channel.readLine$());
    void channel.close();
    expect(await read).toEqual(CLOSED_MEANWHILE);
  });

  it('gives a write that has succeeded its result', async () => {
    const { channel } = manualChannel();
    const write = one(channel.write$('abc'));
    channel.abort();
    expect(await write).toBe(3);
  });

  describe.each([undefined, queueScheduler])('from inside a callback (%#)', (scheduler) => {
    const INPUT = Array.from({ length: 500 }, (_, i) => `${i}\n`).join('');

    it.each<[string, (channel: ByteChannel) => Observable<unknown>]>([
      ['lines$', (c) => c.lines$()],
      ['pullMap', (c) => c.lines$().pullMap((line) => of(line), 4)],
    ])('stops %s at that item', async (_, start) => {
      const channel = channelOf([INPUT], { scheduler });
      const lines = record(start(channel).pipe(tap((line) => line === '300' && void channel.close())));
      await one(channel.closed$);
      expect([lines.values.length, lines.error]).toEqual([301, CLOSED_MEANWHILE]);
    });

    it('completes the read that closed, and fails the next', async () => {
      const channel = channelOf([INPUT], { scheduler });
      const lines = record(
        channel.readLine$().pipe(
          tap(() => channel.abort()),
          repeat(),
        ),
      );
      await one(channel.closed$);
      await turn();
      expect([lines.values, lines.error]).toEqual([['0'], named('ClosedChannelException')]);
    });

    it('gives no item to the next subscriber of the same stream', async () => {
      const { channel, transport } = manualChannel({ scheduler });
      const first = record(channel.lines$().pipe(tap(() => void channel.close())));
      const second = record(channel.lines$());
      transport.give(INPUT);
      await turn();
      expect([first.values, second.values, second.error]).toEqual([['0'], [], CLOSED_MEANWHILE]);
    });

    it('closes the transport once, though every callback closes again', async () => {
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 });
      const again = () => void channel.close();
      const errors = waiters(channel).map((waiter$) => errorOf(waiter$.pipe(tap({ error: again }))));
      channel.closed$.subscribe(again);
      again();
      transport.take();
      expect(await Promise.all(errors)).toEqual(errors.map(() => CLOSED_MEANWHILE));
      await Promise.all([channel.close(), one(channel.close$())]);
      channel.abort();
      expect(transport.calls).toEqual(['close']);
    });

    it.each(['read', 'write', 'flush', 'shutdownOutput'] as const)(
      "is safe inside the transport's %s",
      async (member) => {
        const answer = (...args: unknown[]) => {
          void channel.close();
          (args[member === 'write' ? 1 : 0] as CompletionHandler<null>).completed(null);
        };
        const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 }, { [member]: answer });
        const operation$ = member === 'write' ? channel.write$('a') : channel[`${member}$`]();
        expect(await errorOf(operation$)).toEqual(CLOSED_MEANWHILE);
        await channel.close();
        expect(transport.calls).toEqual(['close']);
      },
    );

    it('is safe inside the generator that is being written', async () => {
      const { channel, transport } = manualChannel({ scheduler });
      transport.takesAtOnce = true;
      function* closing() {
        yield 'a';
        void channel.close();
        yield 'b';
      }
      expect(await errorOf(channel.writeAll$(closing()))).toEqual(CLOSED_MEANWHILE);
      await channel.close();
      expect(transport.writtenText).toBe('a');
    });
  });

  it('finds pullMap in flight between its items', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\nb\n'));
      at(1, () => channel.close());
      expectObservable(channel.lines$().pullMap((x) => cold('---(x|)', { x }))).toBe(
        '---(a#)',
        undefined,
        CLOSED_MEANWHILE,
      );
    }));

  it.each(['close', 'abort'] as const)('reaches the layer that has taken a channel over, by %s()', async (way) => {
    const { channel } = manualChannel();
    const earlier = errorOf(channel.read$());
    const layer = gunzip(channel);
    void channel[way]();
    expect([layer.isOpen(), await earlier]).toEqual([false, CLOSED_MEANWHILE]);
    await one(channel.closed$);
  });

  it('finds for await in flight between its items', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    const seen: string[] = [];
    const loop = async () => {
      for await (const line of channel.lines$()) {
        seen.push(line);
        await channel.close();
      }
    };
    expect([await errorOf(loop()), seen]).toEqual([CLOSED_MEANWHILE, ['a']]);
  });
});

describe('closing delivers, or says what it did not', () => {
  it('waits for the bytes of writes that started', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const { channel, transport } = manualChannel({ scheduler });
      record(channel.write$('a'));
      record(channel.write$('b'));
      expectObservable(channel.close$()).toBe('----(v|)', DONE);
      at(2, () => transport.take());
      at(3, () => expect([transport.writtenText, transport.calls]).toEqual(['ab', []]));
      at(4, () => transport.take());
    }));

  it('gives up after closeTimeout without progress, and counts what is lost', () =>
    timeline(({ scheduler, expectObservable, at, flush }) => {
      const { channel, transport } = manualChannel({ scheduler, closeTimeout: 4 });
      const lost = expect.objectContaining({ message: expect.stringMatching(/\b7 bytes/) });
      record(channel.write$('a'));
      record(channel.write$('1234567'));
      at(3, () => transport.take());
      expectObservable(channel.close$()).toBe('-------#', {}, lost);
      expectObservable(channel.close$(), '--^').toBe('-------#', {}, lost);
      expectObservable(channel.closed$).toBe('-------(v|)', DONE);
      flush();
      expect(transport.calls).toEqual(['abort', 'close']);
    }));

  it("gives up on the transport's own close, by default after 10 seconds", () =>
    timeline(({ scheduler, expectObservable, flush }) => {
      const { channel, transport } = manualChannel({ scheduler }, { close: noop });
      expectObservable(channel.close$()).toBe('10s #', {}, expect.anything());
      flush();
      expect(transport.calls).toEqual(['abort']);
    }));

  it('succeeds if only the wait for the peer runs out', () =>
    timeline(({ scheduler, expectObservable }) => {
      const { channel } = manualChannel({ scheduler, closeTimeout: 4 }, { linger: noop });
      expectObservable(channel.close$()).toBe('----(v|)', DONE);
    }));

  it('fails if the wait for the peer fails', async () => {
    const { channel, transport } = manualChannel({}, { linger: (handler) => handler.failed(failure) });
    expect([await errorOf(channel.close()), transport.calls]).toEqual([failure, ['close']]);
  });

  it.each(['abort', 'closeTimeout'])('closes the transport once, if the peer answers after %s', (cause) =>
    timeline(({ scheduler, at, expectObservable, flush }) => {
      let peer: CompletionHandler<void>;
      const close = jest.fn((handler: CompletionHandler<void>) => at(3, () => handler.completed()));
      const { channel } = manualChannel(
        { scheduler, closeTimeout: cause === 'abort' ? 100 : 5 },
        { linger: (handler) => void (peer = handler), abort: () => peer.failed(failure), close },
      );
      expectObservable(channel.close$()).toBe('8ms (v|)', DONE);
      if (cause === 'abort') at(5, () => channel.abort());
      at(6, () => peer.failed(failure));
      flush();
      expect(close).toHaveBeenCalledTimes(1);
    }),
  );

  it('succeeds if abort() comes when nothing is left to send, and tells the transport once', async () => {
    const close = jest.fn();
    const { channel, transport } = manualChannel({}, { close });
    const closing = channel.close();
    channel.abort();
    channel.abort();
    close.mock.calls[0][0].completed();
    await closing;
    expect([transport.calls, close.mock.calls.length]).toEqual([['abort'], 1]);
  });

  it('goes on if close$ is unsubscribed', async () => {
    const { channel, transport } = manualChannel();
    record(channel.write$('a'));
    channel.close$().subscribe().unsubscribe();
    transport.take();
    await one(channel.closed$);
    expect(transport.calls).toEqual(['close']);
  });

  it('closes the transport once, if close() follows abort()', () => {
    const close = jest.fn();
    const { channel } = manualChannel({}, { close });
    channel.abort();
    void channel.close();
    expect(close).toHaveBeenCalledTimes(1);
    close.mock.calls[0][0].completed();
  });

  it('discards on abort()', async () => {
    const { channel, transport } = manualChannel();
    await Promise.all([one(channel.write$('a')), one(channel.write$('b'))]);
    channel.abort();
    channel.abort();
    await one(channel.closed$);
    transport.take();
    expect([transport.writtenText, transport.calls, channel.unsent]).toEqual(['a', ['abort', 'close'], 0]);
  });

  it('fails a close that abort() cuts short', async () => {
    const { channel, transport } = manualChannel();
    await one(channel.write$('abc'));
    const closing = errorOf(channel.close());
    channel.abort();
    expect([(await closing).message, transport.calls]).toEqual([
      expect.stringMatching(/\b3 bytes/),
      ['abort', 'close'],
    ]);
  });
});

describe('nothing is left behind', () => {
  const failing: Partial<Transport> = { close: (handler) => handler.failed(failure) };

  it('reports a failed close only to those who ask', async () => {
    const { channel } = manualChannel({}, failing);
    // Jest hides unhandled rejections, so this looks for what prevents them.
    const then = jest.spyOn(Promise.prototype, 'then');
    const closing = channel.close();
    const isHandled = then.mock.calls.some((args, i) => then.mock.contexts[i] === closing && args[1]);
    then.mockRestore();
    expect([isHandled, await errorOf(closing), await all(channel.closed$)]).toEqual([true, failure, [undefined]]);
  });

  it('succeeds in a close that comes after a failed one has finished', async () => {
    const { channel } = manualChannel({}, { close: (handler) => queueMicrotask(() => handler.failed(failure)) });
    expect(await Promise.all([errorOf(channel.close()), errorOf(channel.close$())])).toEqual([failure, failure]);
    await expect(channel.close()).resolves.toBeUndefined();
    expect(await all(channel.close$())).toEqual([undefined]);
  });

  it('leaves no timer and no listener', () =>
    timeline(({ scheduler, at, flush }) => {
      const { signal } = new AbortController();
      const { channel, transport } = manualChannel({
        scheduler,
        interruptSignal: signal,
        idleTimeout: 500,
        writeBufferSize: 0,
      });
      [...waiters(channel), channel.readLine$({ signal }), channel.lines$({ signal })].forEach(record);
      at(1, () => channel.close());
      at(2, () => transport.take());
      flush();
      expect([scheduler.now(), getEventListeners(signal, 'abort')]).toEqual([2, []]);
    }));

  it('emits closed$ once the resource is released, and replays it', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const { channel } = manualChannel({ scheduler }, { close: (handler) => at(3, () => handler.failed(failure)) });
      at(1, () => channel.close());
      expectObservable(channel.closed$).toBe('----(v|)', DONE);
      expectObservable(channel.closed$, '------^').toBe('------(v|)', DONE);
    }));

  it('stays open at the end of the input', async () => {
    const channel = channelOf(['a']);
    const closed = record(channel.closed$);
    await all(channel.lines$());
    expect([await one(channel.readLine$()), await all(channel.chunks$())]).toEqual([null, []]);
    expect([channel.isOpen(), closed.values, await one(channel.write$('b'))]).toEqual([true, [], 1]);
  });

  it('works with await using', async () => {
    const { channel, transport } = manualChannel({}, failing);
    const use = async () => {
      await using held = channel;
      await one(held.write$('a'));
      void turn().then(() => transport.take());
    };
    expect([await errorOf(use()), channel.unsent]).toEqual([failure, 0]);
  });
});

describe('interruptSignal', () => {
  it('aborts the channel, and fails what is in flight', () =>
    timeline(({ scheduler, expectObservable, at, flush }) => {
      const controller = new AbortController();
      const { channel, transport } = manualChannel({
        scheduler,
        interruptSignal: controller.signal,
        writeBufferSize: 0,
      });
      for (const waiter$ of waiters(channel))
        expectObservable(waiter$).toBe('--#', {}, named('ClosedByInterruptException'));
      expectObservable(channel.readLine$(), '---^').toBe('---#', {}, named('ClosedChannelException'));
      expectObservable(channel.closed$).toBe('--(v|)', DONE);
      at(2, () => controller.abort());
      flush();
      expect(transport.calls).toEqual(['abort', 'close']);
    }));

  it('closes a channel that is made with an aborted signal', async () => {
    const { channel, transport } = manualChannel({ interruptSignal: AbortSignal.abort() });
    transport.give('a\n');
    expect(await outcome(channel.readLine$())).toMatch(/^<Closed/);
    await one(channel.closed$);
    expect([channel.isOpen(), transport.calls]).toEqual([false, ['abort', 'close']]);
  });

  it('closes such a channel though it is never used, and tells only the next operation why', async () => {
    const { channel } = manualChannel({ interruptSignal: AbortSignal.abort(failure) });
    await one(channel.closed$);
    expect(await errorOf(channel.read$())).toMatchObject({ name: 'ClosedByInterruptException', cause: failure });
    expect(await errorOf(channel.read$())).toEqual(named('ClosedChannelException'));
  });

  it('cuts short a close that waits', async () => {
    const controller = new AbortController();
    const { channel, transport } = manualChannel({ interruptSignal: controller.signal });
    await one(channel.write$('a'));
    const closing = errorOf(channel.close());
    controller.abort();
    await closing;
    expect(transport.calls).toEqual(['abort', 'close']);
  });
});

describe('a subscriber that throws', () => {
  afterEach(() => void (config.onUnhandledError = null));

  it('is reported, and spoils nothing for the others', async () => {
    const reported = new Promise((resolve) => (config.onUnhandledError = resolve));
    const channel = channelOf(['a\nb\n']);
    channel.readLine$().subscribe(() => {
      throw failure;
    });
    expect([await one(channel.readLine$()), await reported]).toEqual(['b', failure]);
  });
});
