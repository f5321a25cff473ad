import { getEventListeners } from 'node:events';
import { ByteBuffer, type ByteChannel, type ChannelOptions, type OperationOptions } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import {
  asapScheduler,
  asyncScheduler,
  concatMap,
  count,
  EMPTY,
  merge,
  NEVER,
  type Observable,
  of,
  queueScheduler,
  range,
  repeat,
  subscribeOn,
  take,
  takeWhile,
  timer,
  VirtualTimeScheduler,
} from 'rxjs';
import { channelOf, endless, failure, outcome, timeline } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';

type Start = (channel: ByteChannel, options?: OperationOptions) => Observable<unknown>;

const READS: [string, Start][] = [
  ['read$', (c, options) => c.read$(options)],
  ['read$ into a buffer', (c, options) => c.read$(ByteBuffer.allocate(4), options)],
  ['readLine$', (c, options) => c.readLine$(options)],
  ['readExactly$', (c, options) => c.readExactly$(2, options)],
  ['readUntil$', (c, options) => c.readUntil$('\n', options)],
  ['lines$', (c, options) => c.lines$(options)],
  ['chunks$', (c, options) => c.chunks$(options)],
  ['batches', (c, options) => c.lines$(options).batches()],
  ['pullMap', (c, options) => c.lines$(options).pullMap((line) => of(line))],
];
const WRITES: [string, Start][] = [
  ['write$', (c, options) => c.write$('a', options)],
  ['writeLine$', (c, options) => c.writeLine$('a', options)],
  ['writeAll$', (c, options) => c.writeAll$(['a'], options)],
  ['writeLines$', (c, options) => c.writeLines$(['a'], options)],
  ['flush$', (c, options) => c.flush$(options)],
  ['shutdownOutput$', (c, options) => c.shutdownOutput$(options)],
];
const OPERATIONS = [...READS, ...WRITES];
const TIMEOUT = named('InterruptedByTimeoutException');

/** A channel on which any read and any write has to wait. */
function stuck(options: ChannelOptions) {
  const { channel } = manualChannel({ writeBufferSize: 0, closeTimeout: 0, ...options });
  record(channel.write$('stuck'));
  return channel;
}

describe('$ methods are cold', () => {
  it('does nothing until it is subscribed to', async () => {
    const { channel, transport } = manualChannel();
    for (const [, start] of OPERATIONS) start(channel);
    channel.close$();
    await turn();
    expect([transport.readCount, transport.writes, transport.calls, channel.isOpen()]).toEqual([0, [], [], true]);
  });

  it.each(OPERATIONS)('%s emits once for a ready channel, and completes', async (_, start) => {
    const { channel, transport } = manualChannel();
    transport.takesAtOnce = true;
    transport.give('a\n', null);
    expect(await all(start(channel))).toHaveLength(1);
  });

  it('makes one operation of each subscription', async () => {
    const { channel, transport } = manualChannel();
    transport.takesAtOnce = true;
    transport.give('a\nb\n');
    expect(await all(channel.readLine$().pipe(repeat(2)))).toEqual(['a', 'b']);
    expect(await all(channel.write$('x').pipe(repeat(2)))).toEqual([1, 1]);
    expect(transport.writtenText).toBe('xx');
  });

  it.each(['read$', 'readLine$', 'lines$', 'chunks$'] as const)('%s() is the same object each time', (name) => {
    const channel = channelOf([]);
    expect(channel[name]()).toBe(channel[name]());
  });

  it('gives the same batches() each time', () => {
    const channel = channelOf([]);
    expect(channel.lines$().batches()).toBe(channel.lines$().batches());
  });

  it.each(OPERATIONS)('%s reports a closed channel and bad options as errors, without throwing', async (_, start) => {
    const channel = channelOf(['a\n']);
    for (const options of [{ timeout: -1 }, { timeout: NaN }, { timeout: '5' }, { signal: {} }]) {
      expect(await errorOf(start(channel, options as never))).toEqual(named('IllegalArgumentException'));
    }
    expect(channel.consumed).toBe(0);
    await channel.close();
    expect(await errorOf(start(channel))).toEqual(named('ClosedChannelException'));
  });
});

describe('one at a time, in order', () => {
  it('makes a read that could be served wait for the one before it', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a--b', { a: 'xy', b: '\nzw' }));
      expectObservable(channel.readLine$()).toBe('----(a|)', { a: 'xy' });
      expectObservable(channel.readExactly$(1).pipe(concatMap((b) => [text(b)]))).toBe('----(z|)');
    }));

  it('keeps one read outstanding, however many readers come and go', async () => {
    const { channel, transport } = manualChannel();
    for (const [, start] of READS) {
      const read = record(start(channel));
      await turn();
      read.unsubscribe();
    }
    expect(transport.readCount).toBe(1);
  });

  it('keeps one write outstanding, and sends in order', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const results = record(merge(channel.write$('a'), channel.writeLine$('bb'), channel.writeAll$(['cccc'])));
    for (const sent of ['a', 'abb\n', 'abb\ncccc']) {
      await turn();
      expect(transport.writtenText).toBe(sent);
      transport.take();
    }
    await turn();
    expect(results).toMatchObject({ values: [1, 3, 4], isComplete: true });
  });

  it('keeps the two directions apart', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    record(channel.write$('waits'));
    transport.give('a\n');
    expect(await one(channel.readLine$())).toBe('a');
    record(channel.readLine$());
    transport.takesAtOnce = true;
    transport.take();
    expect(await one(channel.write$('b'))).toBe(1);
  });

  it.each(READS)('%s needs an input', async (_, start) => {
    const { channel } = manualChannel({}, { read: undefined });
    expect(await outcome(start(channel))).toBe('<NonReadableChannelException>');
  });

  it.each(WRITES)('%s needs an output', async (_, start) => {
    const { channel } = manualChannel({}, { write: undefined });
    expect(await outcome(start(channel))).toBe('<NonWritableChannelException>');
  });
});

describe('the scheduler', () => {
  it('takes zero frames for a whole dialogue', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER, { onWrite: (sent) => of(sent.toUpperCase()) });
      const dialogue$ = channel.writeLine$('a').pipe(
        concatMap(() => channel.flush$()),
        concatMap(() => channel.readLine$()),
        concatMap((line) => channel.close$().pipe(concatMap(() => [line]))),
      );
      expectObservable(dialogue$).toBe('(A|)');
    }));

  it('takes zero frames for a long drain', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of('a\n'.repeat(20_000)));
      expectObservable(channel.lines$().pipe(count())).toBe('(n|)', { n: 20_000 });
    }));

  it.each(OPERATIONS)('%s delivers nothing inside subscribe(), and all in one microtask', async (_, start) => {
    const ready = manualChannel();
    ready.transport.takesAtOnce = true;
    ready.transport.give('a\n', null);
    const closed = channelOf([]);
    await closed.close();

    const success = record(start(ready.channel));
    const refusal = record(start(closed));
    const mistake = record(start(ready.channel, { timeout: -1 }));
    expect([success.values, refusal.error, mistake.error]).toEqual([[], undefined, undefined]);
    await Promise.resolve();
    expect([success.isComplete, refusal.error, mistake.error]).toEqual([true, expect.anything(), expect.anything()]);
  });

  describe.each([
    ['the default', undefined, 10_000],
    ['queueScheduler', queueScheduler, 10_000],
    ['asapScheduler', asapScheduler, 5000],
    ['asyncScheduler', asyncScheduler, 5000],
  ])('under %s', (_, scheduler, times) => {
    const input = () => channelOf(['a\n'.repeat(times)], { scheduler });
    // Outside its own queue, queueScheduler delivers inside subscribe(), and repeat() recurses on any such source.
    const countOf = (source$: Observable<unknown>) =>
      one(source$.pipe(subscribeOn(scheduler ?? asapScheduler), count()));

    it('repeats a read without recursion', async () => {
      const lines$ = input().readLine$().pipe(repeat(), takeWhile(Boolean));
      expect(await countOf(lines$)).toBe(times);
    });

    it('pulls without recursion', async () => {
      const lines$ = input()
        .lines$()
        .pullMap((line) => of(line));
      expect(await countOf(lines$)).toBe(times);
    });

    it('repeats a write without recursion', async () => {
      const { channel } = endless('', { scheduler });
      expect(await countOf(channel.write$('a').pipe(repeat(times)))).toBe(times);
    });

    it('times out, and closes', async () => {
      const { channel } = manualChannel({ scheduler });
      expect(await outcome(channel.readLine$({ timeout: 1 }))).toBe('<InterruptedByTimeoutException>');
      const waiting = outcome(channel.readLine$());
      await channel.close();
      expect(await waiting).toBe('<AsynchronousCloseException>');
    });
  });

  it('gives a loop nothing behind the back of its scheduler', async () => {
    const scheduler = new VirtualTimeScheduler();
    const channel = channelOf(['a\nb\n'], { scheduler });
    const loop = channel.lines$()[Symbol.asyncIterator]();
    void loop.next();
    scheduler.flush();
    const second = loop.next();
    expect(channel.consumed).toBe(2);
    scheduler.flush();
    expect((await second).value).toBe('b');
  });

  it('waits for a task of asyncScheduler', async () => {
    const read = record(channelOf(['a\n'], { scheduler: asyncScheduler }).readLine$());
    for (let i = 0; i < 10; i++) await Promise.resolve();
    expect(read.values).toEqual([]);
    await one(timer(0));
    expect(read.values).toEqual(['a']);
  });

  describe('a drain that never runs dry', () => {
    const LIMIT = 300_000;
    const realNow = Date.now;
    // A clock that runs fast, so that the test depends on no machine's speed.
    beforeEach(() => {
      let now = 0;
      Date.now = () => ++now;
    });
    afterEach(() => void (Date.now = realNow));

    const LOOPS: [string, (channel: ByteChannel) => Observable<unknown>][] = [
      ['lines$', (c) => c.lines$()],
      ['batches', (c) => c.lines$().batches()],
      ['chunks$', (c) => c.chunks$()],
      ['pullMap', (c) => c.lines$().pullMap((line) => of(line))],
      ['pullMap with promises', (c) => c.lines$().pullMap(async (line) => line)],
      ['readLine$ repeated', (c) => c.readLine$().pipe(repeat())],
      ['write$ repeated', (c) => c.write$('a').pipe(repeat())],
      [
        'writeAll$',
        (c) =>
          c.writeAll$({
            *[Symbol.iterator]() {
              for (let i = 0; i < LIMIT; i++) yield 'a';
            },
          }),
      ],
      ['a search for a line break', (c) => c.readUntil$('never', { maxLength: 20 * LIMIT })],
    ];

    it.each(LOOPS)('yields to the event loop in %s', async (_, start) => {
      const { channel } = endless('a\n'.repeat(10));
      const loop = record(start(channel).pipe(take(LIMIT)));
      await turn();
      loop.unsubscribe();
      expect([loop.isComplete, loop.error]).toEqual([false, undefined]);
    });

    it('yields to the event loop in for await', async () => {
      let hasTurned = false;
      let lines = 0;
      setImmediate(() => (hasTurned = true));
      for await (const line of endless('a\n'.repeat(10)).channel.lines$()) {
        if (hasTurned || (lines += line.length) === LIMIT) break;
      }
      expect(hasTurned).toBe(true);
    });
  });

  it('serves thousands of queued reads in order', async () => {
    const numbers = await all(range(5000));
    const channel = channelOf([numbers.join('\n')]);
    expect(await Promise.all(numbers.map(() => one(channel.readLine$())))).toEqual(numbers.map(String));
  });
});

describe('timeouts and signals', () => {
  it.each(OPERATIONS)('%s times out, counting from subscription, and leaves the channel open', (_, start) =>
    timeline(({ scheduler, expectObservable, flush }) => {
      const channel = stuck({ scheduler });
      expectObservable(start(channel, { timeout: 3 }), '--^').toBe('-----#', {}, TIMEOUT);
      flush();
      expect(channel.isOpen()).toBe(true);
    }),
  );

  it.each(OPERATIONS)('%s is cancelled by its signal, and leaves the channel open', (_, start) =>
    timeline(({ scheduler, expectObservable, flush, at }) => {
      const channel = stuck({ scheduler });
      const controller = new AbortController();
      at(3, () => controller.abort());
      expectObservable(start(channel, { signal: controller.signal })).toBe('---#', {}, named('CancellationException'));
      flush();
      expect(channel.isOpen()).toBe(true);
    }),
  );

  it.each(OPERATIONS)('%s does nothing if its signal is aborted already', async (_, start) => {
    const { channel, transport } = manualChannel();
    transport.give('a\n');
    expect(await outcome(start(channel, { signal: AbortSignal.abort() }))).toBe('<CancellationException>');
    expect([channel.consumed, transport.writes, transport.calls]).toEqual([0, [], []]);
  });

  it.each(OPERATIONS)('%s lets go of its signal and its timer', (_, start) =>
    timeline(({ scheduler, flush }) => {
      const { signal } = new AbortController();
      start(testChannel(scheduler, of('a\n')), { signal, timeout: 100 }).subscribe();
      start(stuck({ scheduler }), { signal, timeout: 100 }).subscribe().unsubscribe();
      flush();
      expect([getEventListeners(signal, 'abort'), scheduler.now()]).toEqual([[], 0]);
    }),
  );

  it('counts the time spent in line, and is not put off by part of the input', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-d', { a: 'a', b: '\n', c: 'b', d: '\n' }));
      expectObservable(channel.readLine$()).toBe('               ---(a|)');
      expectObservable(channel.readLine$({ timeout: 2 })).toBe(' --#', {}, TIMEOUT);
      expectObservable(channel.readLine$({ timeout: 6 })).toBe(' ------#', {}, TIMEOUT);
      expectObservable(channel.readLine$({ timeout: 0 })).toBe(' -------(b|)');
    }));

  it.each([
    ['lines$', (c) => c.lines$({ timeout: 4 })],
    [
      'batches',
      (c) =>
        c
          .lines$({ timeout: 4 })
          .batches()
          .pipe(concatMap((batch) => batch)),
    ],
    ['pullMap', (c) => c.lines$({ timeout: 4 }).pullMap((line) => of(line))],
  ] as [string, Start][])('bounds the wait for each item of %s', (_, start) =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('---a--b--c-p', { a: 'a\n', b: 'b\n', c: 'c\n', p: 'part' });
      expectObservable(start(testChannel(scheduler, input$))).toBe('---a--b--c---#', undefined, TIMEOUT);
    }),
  );

  it("does not count a projection's time as waiting", () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const lines$ = testChannel(scheduler, cold('a', { a: 'a\nb\n' })).lines$({ timeout: 2 });
      expectObservable(lines$.pullMap((x) => cold('----(x|)', { x }))).toBe('----a---b-#', undefined, TIMEOUT);
    }));

  it('keeps a timeout that is too long for a platform timer', () =>
    timeline(({ scheduler, expectObservable }) => {
      const read$ = testChannel(scheduler, NEVER).readLine$({ timeout: 2 ** 32 });
      expectObservable(read$).toBe(`${2 ** 32}ms #`, {}, TIMEOUT);
    }));

  it('stops a stream at the item in which its signal is aborted', async () => {
    const channel = channelOf(['a\nb\nc\nd\ne\n']);
    const controller = new AbortController();
    const lines$ = channel.lines$({ signal: controller.signal });
    const error = await errorOf(lines$.pipe(concatMap((line) => (line === 'c' && controller.abort(), EMPTY))));
    expect([error.name, await one(channel.readLine$())]).toEqual(['CancellationException', 'd']);
  });
});

describe('idleTimeout', () => {
  it('is put off by any byte, and loses nothing', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('--a-b-c----n', { a: 'a', b: 'b', c: 'c', n: '\n' }), {
        idleTimeout: 3,
      });
      expectObservable(channel.readLine$()).toBe('---------#', {}, TIMEOUT);
      expectObservable(channel.readLine$(), '10ms ^').toBe('11ms (x|)', { x: 'abc' });
    }));

  it('runs only while a read waits', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER, { idleTimeout: 3 });
      expectObservable(channel.lines$(), '^-!').toBe('');
      expectObservable(channel.lines$(), '10ms ^').toBe('13ms #', {}, TIMEOUT);
    }));

  it('starts afresh after a read that gave up', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER, { idleTimeout: 5 });
      expectObservable(channel.read$(), '^-!').toBe('');
      expectObservable(channel.read$(), '---^').toBe('--- 5ms #', {}, named('InterruptedByTimeoutException'));
    }));

  it('spares a pullMap that is busy', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('a------(b|)', { a: 'a\n', b: 'b\n' }), { idleTimeout: 3 });
      expectObservable(channel.lines$().pullMap((x) => cold('-----(x|)', { x }))).toBe('-----a------(b|)');
    }));
});

it('keeps to virtual time', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, NEVER, { onWrite: () => cold('30ms x', { x: 'PONG\n' }) });
    const reply$ = channel.writeLine$('PING').pipe(concatMap(() => channel.readLine$({ timeout: 100 })));
    expectObservable(reply$).toBe('30ms (x|)', { x: 'PONG' });
  }));

describe('a signal that operations share', () => {
  it('still cancels the others when one has ended, and gives its reason', async () => {
    const controller = new AbortController();
    const { channel, transport } = manualChannel();
    const [first, second] = [1, 2].map(() => record(channel.readLine$({ signal: controller.signal })));
    transport.give('a\n');
    await turn();
    controller.abort(failure);
    await turn();
    expect([first.values, second.error, second.error?.cause]).toEqual([['a'], named('CancellationException'), failure]);
  });
});
