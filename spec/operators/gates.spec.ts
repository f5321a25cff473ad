import { eachValueFrom, pauseWhile, Pipe, pullMap, withChannel } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import {
  BehaviorSubject,
  bufferCount,
  bufferTime,
  concat,
  concatMap,
  defer,
  delay,
  EMPTY,
  filter,
  ignoreElements,
  map,
  merge,
  NEVER,
  type Observable,
  of,
  range,
  repeat,
  retry,
  share,
  Subject,
  switchMap,
  take,
  takeUntil,
  tap,
  throwError,
  timer,
} from 'rxjs';
import { channelOf, endless, failure, timeline } from '../support/channels.js';
import { named } from '../support/marbles.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';

const ABCD = 'a\nb\nc\nd\n';
/** Gives its item back after three frames. */
const slow = <T>(item: T) => timer(3).pipe(map(() => item));
const BOOLEANS = { t: true, f: false };

describe('the streams of a gate', () => {
  it('are found through operators and withChannel', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of(ABCD));
      const result$ = withChannel(of(channel), (c) => c.lines$()).pipe(
        filter((line) => line !== 'b'),
        map((line) => line.toUpperCase()),
        pullMap(slow),
      );
      at(2, () => expect(channel.consumed).toBe(2));
      at(5, () => expect(channel.consumed).toBe(6));
      expectObservable(result$).toBe('---A--C--(D|)');
    }));

  it('include the inner streams of switchMap, whenever they start', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channels = { x: testChannel(scheduler, of(ABCD)), y: testChannel(scheduler, of('e\nf\n')) };
      const lines$ = cold('x---y|', channels).pipe(switchMap((channel) => channel.lines$()));
      at(5, () => expect([channels.x.consumed, channels.y.consumed]).toEqual([4, 0]));
      expectObservable(lines$.pipe(pullMap(slow))).toBe('---a--b--e--(f|)');
    }));

  it('include a stream that retry subscribes to again', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\ntoo long\nb\nc\nd\n'), { maxLineLength: 4 });
      at(5, () => expect(channel.consumed).toBe(13));
      expectObservable(channel.lines$().pipe(retry(), pullMap(slow))).toBe('---a--b--c--(d|)');
    }));

  it('include the successor of a stream that ended with its item', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of(ABCD));
      at(2, () => expect(channel.consumed).toBe(2));
      expectObservable(channel.lines$().pipe(take(1), repeat(4), pullMap(slow))).toBe('---a--b--c--(d|)');
    }));

  it('include chunks and batches', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const open = () => testChannel(scheduler, cold('abc|', { a: 'a\n', b: 'b\n', c: 'c\n' }));
      const [chunked, batched] = [open(), open()];
      at(2, () => expect([chunked.consumed, batched.consumed]).toEqual([2, 2]));
      const chunks$ = chunked.chunks$().pipe(map(text), pullMap(slow), take(1));
      expectObservable(chunks$).toBe('---(a|)', { a: 'a\n' });
      expectObservable(batched.lines$().batches().pipe(pullMap(slow), take(1))).toBe('---(a|)', { a: ['a'] });
    }));

  it('do not include one behind share or a Subject', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const [shared, relayed] = [testChannel(scheduler, of(ABCD)), testChannel(scheduler, of(ABCD))];
      const subject = new Subject<string>();

      at(1, () => expect([shared.consumed, relayed.consumed]).toEqual([8, 8]));
      expectObservable(shared.lines$().pipe(share(), pullMap(slow))).toBe('---a--b--c--(d|)');
      expectObservable(subject.pipe(pullMap(slow))).toBe('---a--b--c--(d|)');
      at(0, () => relayed.lines$().subscribe(subject));
    }));
});

describe('a gate that shuts', () => {
  it('lets a projection read what follows its item', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of('2\nab3\nc\nd'));
      const bodies$ = channel.lines$().pipe(
        map(Number),
        pullMap((count) => timer(2).pipe(concatMap(() => channel.readExactly$(count)))),
        map(text),
      );
      expectObservable(bodies$).toBe('--x-(y|)', { x: 'ab', y: 'c\nd' });
    }));

  it('leaves the notifier of takeUntil running', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const data = testChannel(scheduler, of(ABCD));
      const control = testChannel(scheduler, cold('-a--b', { a: 'go\n', b: 'stop\n' }));
      const stop$ = control.lines$().pipe(filter((line) => line === 'stop'));
      at(5, () => expect([data.consumed, control.consumed]).toEqual([4, 8]));
      expectObservable(data.lines$().pipe(takeUntil(stop$), pullMap(slow))).toBe('---a--(b|)');
    }));

  it('pauses each merged stream after its own item', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const [left, right] = [testChannel(scheduler, of('a\nb\n')), testChannel(scheduler, of('x\ny\n'))];
      at(2, () => expect([left.consumed, right.consumed]).toEqual([2, 2]));
      expectObservable(merge(left.lines$(), right.lines$()).pipe(pullMap(slow))).toBe('---a--x--b--(y|)');
    }));

  it('pauses all its streams if a timer handed the item on', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const input = (values: Record<string, string>) => testChannel(scheduler, cold('a-b|', values));
      const [left, right] = [input({ a: 'a\n', b: 'b\n' }), input({ a: 'x', b: '\n' })];
      at(3, () => expect([left.consumed, right.consumed]).toEqual([2, 0]));
      const result$ = merge(left.lines$(), right.lines$()).pipe(delay(1), pullMap(slow), take(1));
      expectObservable(result$).toBe('----(a|)');
    }));

  it('takes as many items as its concurrency', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('1\n5\n2\n3\n'));
      const work = (x: string) => timer(2 * Number(x)).pipe(map(() => x));
      at(1, () => expect(channel.consumed).toBe(4));
      at(3, () => expect(channel.consumed).toBe(6));
      expectObservable(channel.lines$().pipe(pullMap(work, { concurrency: 2 }))).toBe('--1---2---5-(3|)');
    }));
});

describe('a paused stream', () => {
  it('paces the other plain subscribers, which get the same items', () =>
    timeline(({ scheduler, expectObservable }) => {
      const lines$ = testChannel(scheduler, of('a\nb\nc\n')).lines$();
      const slower = (line: string) => timer(4).pipe(map(() => line));
      expectObservable(lines$.pipe(pullMap(slow))).toBe('---a---b---c|');
      expectObservable(lines$.pipe(pullMap(slower))).toBe('----a---b---(c|)');
      expectObservable(lines$).toBe('a---b---c---|');
    }));

  it('lets one-shot reads and exchanges go on', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of(ABCD));
      expectObservable(channel.lines$().pipe(pullMap(slow))).toBe('---a--(d|)');
      expectObservable(channel.readLine$(), '-^').toBe('-(b|)');
      expectObservable(
        channel.exchange$((io) => io.readLine$()),
        '--^',
      ).toBe('--(c|)');
    }));

  it('has neither its timeout nor the idle timeout running, and has both again afterwards', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('a--------b', { a: 'a\n', b: 'b\n' });
      const work = (line: string) => timer(8).pipe(map(() => line));
      const timed$ = testChannel(scheduler, input$).lines$({ timeout: 2 });
      const idle$ = testChannel(scheduler, input$, { idleTimeout: 2 }).lines$();
      for (const lines$ of [timed$, idle$]) {
        const timeout = named('InterruptedByTimeoutException');
        expectObservable(lines$.pipe(pullMap(work))).toBe('--------a--------b-#', undefined, timeout);
      }
    }));

  it('does not time out in a pause that began while it was silent', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const timed$ = testChannel(scheduler, NEVER).lines$({ timeout: 3 });
      const idle$ = testChannel(scheduler, NEVER, { idleTimeout: 3 }).lines$();
      for (const lines$ of [timed$, idle$]) {
        const gated$ = lines$.pipe(pauseWhile(cold('-t-----f', BOOLEANS)));
        expectObservable(gated$).toBe('----------#', undefined, named('InterruptedByTimeoutException'));
      }
    }));

  it('still times out behind a gate that shuts briefly and often', () =>
    timeline(({ scheduler, expectObservable }) => {
      const timed$ = testChannel(scheduler, NEVER).lines$({ timeout: 10 });
      const idle$ = testChannel(scheduler, NEVER, { idleTimeout: 10 }).lines$();
      for (const lines$ of [timed$, idle$]) {
        const gated$ = lines$.pipe(
          bufferTime(4),
          pullMap(() => timer(1).pipe(ignoreElements())),
        );
        expectObservable(gated$, '^ 99ms !').toBe('10ms #', undefined, named('InterruptedByTimeoutException'));
      }
    }));

  it('does not make the subscribers that it holds up time out', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of('a\nb\n'));
      expectObservable(channel.lines$().pipe(pullMap(slow))).toBe('---a--(b|)');
      expectObservable(channel.lines$({ timeout: 2 })).toBe('a--b--|');
    }));

  it('hears at once that its channel is closed', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of(ABCD));
      at(4, () => channel.close());
      const lines$ = channel.lines$().pipe(pauseWhile(of(true).pipe((paused$) => concat(paused$, NEVER))));
      expectObservable(lines$).toBe('----#', undefined, named('AsynchronousCloseException'));
    }));
});

describe('gates in a row', () => {
  it.each(['operator', 'method'])('pause the %s pullMap', (form) =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of(ABCD));
      const quick = (line: string) => timer(1).pipe(map(() => line));
      const first$ = form === 'method' ? channel.lines$().pullMap(quick) : channel.lines$().pipe(pullMap(quick));
      at(3, () => expect(channel.consumed).toBe(2));
      expectObservable(first$.pipe(pullMap(slow))).toBe('----a---b---c---(d|)');
    }),
  );

  it('pause the streams inside a projection', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const files = { x: testChannel(scheduler, of('a\nb\n')), y: testChannel(scheduler, of('c\n')) };
      const names = testChannel(scheduler, of('x\ny\n'));
      const lines$ = names.lines$().pipe(pullMap((name) => files[name as 'x' | 'y'].lines$()));
      at(2, () => expect([names.consumed, files.x.consumed, files.y.consumed]).toEqual([2, 2, 0]));
      expectObservable(lines$.pipe(pullMap(slow))).toBe('---a--b--(c|)');
    }));
});

describe('items that reach a shut gate', () => {
  it('wait in order, and come before the end or the error', () =>
    timeline(({ cold, expectObservable }) => {
      expectObservable(cold('abc|').pipe(pullMap(slow))).toBe('---a--b--(c|)');
      expectObservable(cold('abc#').pipe(pullMap(slow))).toBe('---a--b--(c#)');
      expectObservable(cold('abc#').pipe(pauseWhile(cold('-t---f', BOOLEANS)))).toBe('a----(bc#)');
    }));

  it('are dropped if a projection fails', () =>
    timeline(({ cold, expectObservable, expectSubscriptions }) => {
      const source$ = cold('abc----d');
      expectObservable(source$.pipe(pullMap(() => cold('---#')))).toBe('---#');
      expectSubscriptions(source$.subscriptions).toBe('^--!');
    }));

  it('fail it at 1,048,576, after they have been handled', async () => {
    const paused = new BehaviorSubject(true);
    let count = 0;
    const counted$ = range(0, 2_000_000).pipe(
      pauseWhile(paused),
      filter(() => !++count),
    );
    const error = errorOf(counted$);
    paused.next(false);
    expect(await error).toMatchObject({ name: 'BufferOverflowException', message: expect.stringMatching(/Subject/) });
    expect(count).toBe(1_048_576);
  });

  it('do not grow the stack', async () => {
    const start = new Subject<never>();
    const results = all(range(0, 50_000).pipe(pullMap((n) => (n === 0 ? start : [n]))));
    start.complete();
    expect(await results).toHaveLength(49_999);
  });
});

describe('a gate that ends', () => {
  it('resumes the subscribers that it had held up', () =>
    timeline(({ scheduler, expectObservable }) => {
      const lines$ = testChannel(scheduler, of(ABCD)).lines$();
      expectObservable(lines$.pipe(pullMap(() => NEVER)), '^---!').toBe('');
      expectObservable(lines$).toBe('a---(bcd|)');
    }));

  it('leaves the channel right after the last item that it took', () =>
    timeline(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of(ABCD));
      expectObservable(channel.lines$().pipe(bufferCount(2), pullMap(slow)), '^!').toBe('');
      expectObservable(channel.lines$(), '--^').toBe('--(cd|)');
    }));
});

describe('pullMap with ordered results', () => {
  const ordered = { concurrency: 2, ordered: true };

  it.each(['operator', 'method'])('keeps a slot until its results have been passed on, as the %s', (form) =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\nb\nc\n'));
      const work = (x: string) => cold(x === 'a' ? '-----(x|)' : '-(x|)', { x });
      const lines$ = channel.lines$();
      at(4, () => expect(channel.consumed).toBe(4));
      const result$ = form === 'method' ? lines$.pullMap(work, ordered) : lines$.pipe(pullMap(work, ordered));
      expectObservable(result$, '^-----!').toBe('-----(ab)');
      at(7, () => expect(channel.consumed).toBe(6));
    }),
  );

  it('pauses a later projection at its first result', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const first = testChannel(scheduler, cold('a---(b|)', { a: 'a\n', b: 'b\n' }));
      const second = testChannel(scheduler, of('x\ny\nz\n'));
      at(3, () => expect(second.consumed).toBe(2));
      const lines$ = of(first, second).pipe(pullMap((channel) => channel.lines$(), ordered));
      expectObservable(lines$).toBe('a---(bxyz|)');
    }));

  it('fails as soon as any projection does', () =>
    timeline(({ cold, expectObservable }) => {
      const result$ = of(cold('-----a|'), cold('-b#')).pipe(pullMap((inner$) => inner$, ordered));
      expectObservable(result$).toBe('--#');
    }));

  it('orders the results of async functions', async () => {
    const after = async (turns: number) => {
      for (let i = 0; i < turns; i++) await turn();
      return turns;
    };
    expect(await all(of(3, 0, 2, 1).pipe(pullMap(after, { concurrency: 4, ordered: true })))).toEqual([3, 0, 2, 1]);
  });
});

describe('pauseWhile', () => {
  it('is open until it is told to pause, and once its notifier has completed', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, cold('a-b----c-d|', { a: 'a\n', b: 'b\n', c: 'c\n', d: 'd\n' }));
      at(3, () => expect(channel.consumed).toBe(2));
      expectObservable(channel.lines$().pipe(pauseWhile(cold('-t--f-t-|', BOOLEANS)))).toBe('a---b---cd|');
    }));

  it('takes nothing if it starts paused', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\nb\n'));
      at(2, () => expect(channel.consumed).toBe(0));
      const paused$ = concat(of(true), cold('---f', BOOLEANS));
      expectObservable(channel.lines$().pipe(pauseWhile(paused$))).toBe('---(ab|)');
    }));

  it('stops right after the item whose handler pauses it', async () => {
    const channel = channelOf(['a\n'.repeat(5000)]);
    const paused = new BehaviorSubject(false);
    let count = 0;
    channel
      .lines$()
      .pipe(pauseWhile(paused))
      .subscribe(() => ++count === 3000 && paused.next(true));
    await one(paused.pipe(filter(Boolean), take(1)));
    await turn();
    expect([count, channel.consumed]).toEqual([3000, 6000]);
  });

  it('can be resumed by a channel, which it does not pause', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const control = testChannel(scheduler, cold('t---f', { t: 'XOFF\n', f: 'XON\n' }));
      const data = testChannel(scheduler, cold('--a', { a: 'a\n' }));
      const paused$ = control.lines$().pipe(map((line) => line === 'XOFF'));
      expectObservable(data.lines$().pipe(pauseWhile(paused$), pullMap(slow))).toBe('-------a');
    }));

  it("passes on the waiting items, and then its notifier's error", () =>
    timeline(({ cold, expectObservable }) => {
      expectObservable(cold('-ab---c').pipe(pauseWhile(cold('t---#', BOOLEANS)))).toBe('----(ab#)');
    }));
});

describe('eachValueFrom', () => {
  it('takes nothing ahead of the loop, and leaves the rest when the loop is left', async () => {
    const { channel, meter } = endless('ab\n'.repeat(1000));
    const consumed = [];
    for await (const length of eachValueFrom(channel.lines$().pipe(map((line) => line.length)))) {
      await turn();
      if (consumed.push(channel.consumed + length) === 3) break;
    }
    await turn();
    expect([consumed, channel.consumed, meter.bytesRead]).toEqual([[5, 8, 11], 9, 3000]);
  });

  it('gives the items of any Observable, and then throws its error', async () => {
    const seen: number[] = [];
    const loop = async () => {
      const source$ = concat(
        of(1, 2),
        throwError(() => failure),
      );
      for await (const value of eachValueFrom(source$)) seen.push(value);
    };
    await expect(loop()).rejects.toBe(failure);
    expect(seen).toEqual([1, 2]);
  });

  it('subscribes when the first item is asked for', async () => {
    const subscribe = jest.fn(() => EMPTY);
    const iterator = eachValueFrom(defer(subscribe));
    expect(subscribe).not.toHaveBeenCalled();
    expect(await iterator.next()).toEqual({ done: true, value: undefined });
  });
});

describe('a pipeline with no gate', () => {
  it('takes its input as fast as it comes', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const channel = testChannel(scheduler, of(ABCD));
      at(1, () => expect(channel.consumed).toBe(8));
      expectObservable(channel.lines$().pipe(concatMap(slow))).toBe('---a--b--c--(d|)');
    }));
});

describe('mistakes', () => {
  it.each<[string, () => Observable<unknown>]>([
    ['concurrency', () => of(1).pipe(pullMap((x) => [x], 0))],
    ['ordered', () => of(1).pipe(pullMap((x) => [x], { ordered: 'yes' as never }))],
    ['project', () => of(1).pipe(pullMap(1 as never))],
    ["The result of pullMap's function", () => of(1).pipe(pullMap(() => 'text' as never))],
    ['paused$', () => defer(() => of(1).pipe(pauseWhile(true as never)))],
    ['source$', () => defer(() => eachValueFrom([1] as never))],
  ])('name %s', async (name, source) => {
    const error = await errorOf(source());
    expect([error.name, error.message]).toEqual(['IllegalArgumentException', expect.stringContaining(name)]);
  });
});

it('slows the writer of a pipe, and goes on with every line once', async () => {
  const pipe = Pipe.open({ capacity: 16 });
  const paused = new BehaviorSubject(true);
  const lines = Array.from({ length: 100_000 }, (_, i) => `${i}`);
  const written = jest.fn();
  record(withChannel(of(pipe.sink), (sink) => sink.writeLines$(lines).pipe(tap(written))));
  const read = all(pipe.source.lines$().pipe(map(String), pauseWhile(paused)));
  await turn();
  expect(written).not.toHaveBeenCalled();
  paused.next(false);
  expect(await read).toEqual(lines);
});
