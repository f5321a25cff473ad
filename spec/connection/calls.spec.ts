import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import {
  type CallOptions,
  calls,
  type Codec,
  IOException,
  json,
  NEED_MORE,
  ndjson,
  pauseWhile,
  Pipe,
} from 'rx-channels';
import { scriptedChannel, testChannel, type TestChannelOptions } from 'rx-channels/testing';
import { concatMap, merge, NEVER, type Observable, of, range, retry, type SchedulerLike, take, tap } from 'rxjs';
import { signalAt } from '../protocol/support.js';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { all, errorOf, one, record, turn } from '../support/values.js';
import { ask, bigEvents, cancel, CLOSED, INPUT, isEnd, ITEM, LINES, OVERFLOW, replyId, TIMEOUT } from './support.js';

const SENT = { 1: '?1\n', 2: '?2\n', 3: '?3\n', c: 'cancel 1\n', x: 'x\n' };

function setUp(
  scheduler: SchedulerLike,
  input$: Observable<string>,
  options?: Partial<CallOptions<string>> & TestChannelOptions,
) {
  const channel = testChannel(scheduler, input$, options);
  const wire = channel.framed(LINES);
  return { channel, wire, peer: calls(wire, { replyId, ...options }) };
}

describe('call$', () => {
  it('is cold, gives each subscription the next id, and matches replies in any order', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('-----3-1-2', INPUT));
      const call$ = peer.call$(ask);
      expectObservable(call$, '-^').toBe('-------(1|)', ITEM);
      expectObservable(call$, '--^').toBe('---------(2|)', ITEM);
      expectObservable(call$, '---^').toBe('-----(3|)', ITEM);
      expectObservable(channel.writtenText$).toBe('-123', SENT);
    }));

  it('drops a reply that nobody waits for, and passes items without an id to values$', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('-2-p-q-a-1-1-b', { ...INPUT, p: '01=no\n', q: 'abc=no\n' });
      const { wire, peer } = setUp(scheduler, input$);
      expectObservable(peer.call$(ask)).toBe('---------(1|)', ITEM);
      expectObservable(wire.values$()).toBe('-------a-----b', ITEM);
    }));

  it('takes an id of null for none', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const wire = testChannel(scheduler, cold('-a', { a: '{"id":null}\n{"id":1}\n' })).framed(
        ndjson<{ id: number | null }>(),
      );
      const peer = calls(wire, { replyId: ({ id }) => id });
      expectObservable(peer.call$((id) => ({ id }))).toBe('-(a|)', { a: { id: 1 } });
      expectObservable(wire.values$()).toBe('-a', { a: { id: null } });
    }));

  it('delivers events and replies in the order of the input', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-a', { a: 'a\n2=ok\nb\n1=ok\nc\n' }));
      expectObservable(merge(wire.values$(), peer.call$(ask), peer.call$(ask))).toBe('-(a2b1c)', ITEM);
    }));

  it('leaves the input after the last reply to other reads', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('-a', { a: '1=ok\nraw' }));
      expectObservable(peer.call$(ask).pipe(concatMap(() => channel.readExactly$(3)))).toBe('-(a|)', {
        a: new TextEncoder().encode('raw'),
      });
    }));

  it('starts again after maxId, skips an id that is owed, and waits while none is free', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('-----2---2-1', INPUT), { maxId: 2 });
      expectObservable(peer.call$(ask)).toBe('-----------(1|)', ITEM);
      expectObservable(peer.call$(ask), '-^').toBe('-----(2|)', ITEM);
      expectObservable(peer.call$(ask), '--^').toBe('---------(2|)', ITEM);
      expectObservable(channel.writtenText$).toBe('12---2', SENT);
    }));

  it('holds the id of a call that gave up until its reply has come', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('------a-1', { ...INPUT, a: '1=late\n' }), { maxId: 1 });
      expectObservable(peer.call$(ask, { timeout: 2 })).toBe('--#', undefined, TIMEOUT);
      expectObservable(peer.call$(ask), '---^').toBe('--------(1|)', ITEM);
      expectObservable(channel.writtenText$).toBe('1-----1', SENT);
    }));

  it('frees the id once cancel has been sent', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, NEVER, { maxId: 1, cancel });
      expectObservable(peer.call$(ask), '^-!').toBe('');
      expectObservable(peer.call$(ask), '----^').toBe('');
      expectObservable(channel.writtenText$).toBe('1-c-1', SENT);
    }));

  it('sends cancel after a timeout or a signal, but not after a reply, and the channel works on', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('------(123)', INPUT), { cancel });
      expectObservable(peer.call$(ask, { timeout: 1 })).toBe('-#', undefined, TIMEOUT);
      const signal = signalAt(scheduler, 3);
      expectObservable(peer.call$(ask, { signal }), '--^').toBe('---#', undefined, named('CancellationException'));
      expectObservable(peer.call$(ask), '----^').toBe('------(3|)', ITEM);
      expectObservable(channel.writtenText$).toBe('1c2d3', { ...SENT, d: 'cancel 2\n' });
    }));

  it('sends nothing if it gives up before its write starts, and goes out whole after that', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const script = [{ stall: 10 }, { expect: '?1\ncancel 1\n?3\n' }, { send: '3=ok\n' }];
      const channel = scriptedChannel(scheduler, script);
      const peer = calls(channel.framed(LINES), { replyId, cancel });
      expectObservable(peer.call$(ask, { timeout: 2 })).toBe('--#', undefined, TIMEOUT);
      expectObservable(peer.call$(ask, { timeout: 3 })).toBe('---#', undefined, TIMEOUT);
      expectObservable(peer.call$(ask), '----^').toBe('10ms (3|)', ITEM);
      flush();
      channel.verify();
    }));

  it('fails at the end of the input while its write is held up, and is never sent', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ end: true }, { stall: 50 }, { expect: 'x\n' }]);
      const wire = channel.framed(LINES);
      wire.write$('x').subscribe();
      expectObservable(calls(wire, { replyId }).call$(ask)).toBe('#', undefined, named('EOFException'));
      flush();
      channel.verify();
    }));

  it('gets through to a peer that reads on only once its own output has been read', async () => {
    const [channel, server] = Pipe.duplex();
    const long = '.'.repeat(2 ** 20);
    const answer$ = (line: string) => server.writeLine$(line === '?1' ? '1=ok' : long);
    const served = server.lines$().pullMap(answer$).subscribe();
    const wire = channel.framed(LINES);
    await one(wire.write$('open'));
    wire.write$(long).subscribe();
    expect(await one(calls(wire, { replyId }).call$(ask))).toBe('1=ok');
    served.unsubscribe();
    await Promise.all([channel.close(), server.close()]);
  });

  it('counts its timeout from subscription, whatever else arrives, and while it waits for an id', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer } = setUp(scheduler, cold('-a-b-c-a', INPUT), { maxId: 1 });
      expectObservable(peer.call$(ask, { timeout: 6 })).toBe('------#', undefined, TIMEOUT);
      expectObservable(peer.call$(ask, { timeout: 4 })).toBe('----#', undefined, TIMEOUT);
    }));

  it.each([
    ['the end of the input', '--|', named('EOFException')],
    ['a failed read', '--#', new IOException('broken')],
  ])('fails at %s, as do the calls that wait for an id and later ones, and sends no cancel', (_, input, error) =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold<string>(input, {}, error), { maxId: 1, cancel });
      expectObservable(peer.call$(ask)).toBe('--#', undefined, error);
      expectObservable(peer.call$(ask)).toBe('--#', undefined, error);
      expectObservable(peer.call$(ask), '----^').toBe('----#', undefined, error);
      expectObservable(channel.writtenText$).toBe('1', SENT);
    }),
  );

  it("fails at the channel's idleTimeout", () =>
    marbles(({ scheduler, expectObservable }) => {
      expectObservable(setUp(scheduler, NEVER, { idleTimeout: 3 }).peer.call$(ask)).toBe('---#', undefined, TIMEOUT);
    }));

  it('fails when the channel is closed, and sends neither cancel nor a call that waited for an id', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, NEVER, { maxId: 1, cancel });
      expectObservable(peer.call$(ask)).toBe('--#', undefined, CLOSED);
      expectObservable(peer.call$(ask)).toBe('--#', undefined, CLOSED);
      expectObservable(channel.close$(), '--^').toBe('--(a|)', { a: undefined });
      expectObservable(channel.writtenText$).toBe('1-|', SENT);
    }));

  it('fails if its buffered message is lost, while an earlier call still gets its reply', async () => {
    const { channel, transport } = manualChannel();
    const peer = calls(channel.framed(LINES), { replyId });
    const first = one(peer.call$(ask));
    transport.take();
    const second = errorOf(peer.call$(ask));
    transport.take(new IOException('broken'));
    transport.give('1=ok\n');
    expect([await first, (await second).message]).toEqual(['1=ok', 'broken']);
  });

  it('fails alone if its message cannot be made or encoded, and frees its id', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer } = setUp(scheduler, cold('-1', INPUT), { maxId: 1 });
      expectObservable(peer.call$(() => JSON.parse('{'))).toBe('#', undefined, named('SyntaxError'));
      expectObservable(peer.call$(() => 'a\nb')).toBe('#', undefined, named('IllegalArgumentException'));
      expectObservable(peer.call$(null!)).toBe('#', undefined, named('NullPointerException'));
      expectObservable(peer.call$(ask)).toBe('-(1|)', ITEM);
    }));

  it('works beside request$, which sees the items that no call waits for', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-1-3-a-2', INPUT));
      const request$ = wire.request$('x', (line) => (line === '2=ok' ? 'last' : 'no'));
      expectObservable(request$).toBe('-------(r|)', { r: ['2=ok'] });
      expectObservable(peer.call$(ask)).toBe('-(1|)', ITEM);
      expectObservable(wire.values$()).toBe('-----a', ITEM);
    }));

  it('holds up an exchange, and is held up by one', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('--1-a-1', INPUT), { maxId: 1 });
      expectObservable(peer.call$(ask)).toBe('--(1|)', ITEM);
      const exchange$ = channel.exchange$((io) => io.writeLine$('x').pipe(concatMap(() => io.readLine$())));
      expectObservable(exchange$).toBe('----(a|)', ITEM);
      expectObservable(peer.call$(ask), '---^').toBe('------(1|)', ITEM);
      expectObservable(peer.call$(ask), '---^---!').toBe('');
      expectObservable(channel.writtenText$).toBe('1-x-1-1', SENT);
    }));

  it('gets back the ids of unanswered calls through resync$', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, NEVER, { maxId: 1 });
      expectObservable(peer.call$(ask), '^!').toBe('');
      expectObservable(channel.resync$(2), '--^').toBe('----(a|)', { a: undefined });
      expectObservable(peer.call$(ask), '-----^').toBe('');
      expectObservable(channel.writtenText$).toBe('1----1', SENT);
    }));

  it('serves 20,000 calls that wait for 100 ids, with replies in reverse order', async () => {
    const { channel, transport } = manualChannel();
    const peer = calls(channel.framed(LINES), { replyId, maxId: 100 });
    transport.write = (data, handler) => {
      const calls = Buffer.from(data).toString().trimEnd().split('\n');
      queueMicrotask(() => (handler.completed(), transport.give(`${calls.reverse().join('\n')}\n`)));
    };
    const numbers = Array.from({ length: 20_000 }, (_, i) => i);
    const replies = await Promise.all(numbers.map((i) => one(peer.call$((id) => `${id}=${i}`))));
    expect(replies.map((line) => Number(line.split('=')[1]))).toEqual(numbers);
  });
});

describe('replies$', () => {
  const PARTS = { a: '1=a\n', b: '1=b\n', e: '1=end\n', x: 'x\n' };

  it('emits each reply, the last one too, and bounds the wait for each', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer } = setUp(scheduler, cold('--a-b-e-a', PARTS));
      const replies$ = peer.replies$(ask, isEnd, { timeout: 3 });
      expectObservable(replies$).toBe('--a-b-(e|)', { a: '1=a', b: '1=b', e: '1=end' });
    }));

  it('times out between two replies, and holds its id until the last', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('-a-x---b-e', PARTS), { maxId: 1 });
      expectObservable(peer.replies$(ask, isEnd, { timeout: 3 })).toBe('-a--#', { a: '1=a' }, TIMEOUT);
      expectObservable(peer.call$(ask)).toBe('');
      expectObservable(channel.writtenText$).toBe('1--------1', SENT);
    }));

  it('sends cancel when it is left early, and when isLast throws', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, peer } = setUp(scheduler, cold('-a-2', { ...PARTS, ...{ 2: INPUT[2] } }), { cancel });
      expectObservable(peer.replies$(ask, isEnd).pipe(take(1))).toBe('-(a|)', { a: '1=a' });
      expectObservable(peer.replies$(ask, JSON.parse), '--^').toBe('---#', undefined, named('SyntaxError'));
      expectObservable(channel.writtenText$).toBe('1c2d', { ...SENT, d: 'cancel 2\n' });
    }));
});

describe('values$ beside calls', () => {
  it('lets a handler make a call and wait for it, and keeps the other items meanwhile', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-a-b-1-c-2-3|', INPUT));
      expectObservable(wire.values$().pullMap(() => peer.call$(ask))).toBe('-----1---2-3|', ITEM);
    }));

  it('delivers replies while a gate has paused it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-a-1-b', INPUT));
      const paused$ = cold('t------f', { t: true, f: false });
      expectObservable(wire.values$().pipe(pauseWhile(paused$))).toBe('-------(ab)', ITEM);
      expectObservable(peer.call$(ask)).toBe('---(1|)', ITEM);
    }));

  it('leaves stale replies out of its batches', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = setUp(scheduler, cold('-a', { a: 'a\n1=ok\nb\n' }));
      expectObservable(wire.values$().batches()).toBe('-a', { a: ['a', 'b'] });
    }));

  it('fails the calls at the limit while it is busy, and loses nothing', () => {
    const seen: number[] = [];
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-a 20ms 2', { ...INPUT, a: `${bigEvents(19)}1=ok\n` }));
      wire
        .values$()
        .pullMap((line) => (seen.push(parseInt(line)) === 1 ? cold('10ms |') : of(0)))
        .subscribe();
      expectObservable(peer.call$(ask)).toBe('-#', undefined, OVERFLOW);
      expectObservable(peer.call$(ask), '15ms ^').toBe('22ms (2|)', ITEM);
    });
    expect(seen).toEqual([...Array(19).keys()]);
  });

  it('drops the oldest at the limit when it has no subscriber', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire, peer } = setUp(scheduler, cold('-a', { a: `${bigEvents(19)}1=ok\n` }));
      wire.values$().subscribe().unsubscribe();
      expectObservable(peer.call$(ask)).toBe('-(1|)', ITEM);
      const first$ = wire.values$().pipe(
        take(1),
        concatMap((line) => [parseInt(line)]),
      );
      expectObservable(first$, '--^').toBe('--(a|)', { a: 3 });
    }));

  it.each([
    ['is not JSON', 'oops', 'InvalidJsonException'],
    ['makes replyId throw', 'null', 'TypeError'],
  ])('alone gets the error of an item that %s, in its place', (_, bad, name) => {
    for (const isCalling of [true, false]) {
      const errors: string[] = [];
      marbles(({ scheduler, cold, expectObservable }) => {
        const input$ = cold('-(abc)1', { a: '{"n":1}', b: bad, c: '{"n":2}', 1: '{"id":1}' });
        const wire = testChannel(scheduler, input$, { messages: true }).framed(json<{ id?: number }>());
        const peer = calls(wire, { replyId: (item) => item.id });
        if (isCalling) expectObservable(peer.call$((id) => ({ id }))).toBe('------(a|)', { a: { id: 1 } });
        const batches$ = wire
          .values$()
          .batches()
          .pipe(tap({ error: (error) => errors.push(error.name) }), retry());
        expectObservable(batches$, '--^').toBe('--(ab)', { a: [{ n: 1 }], b: [{ n: 2 }] });
      });
      expect(errors).toEqual([name]);
    }
  });

  it("shares a decoder's error that consumes nothing with the calls", () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const error = new Error('bad frame');
      const codec: Codec<string> = {
        decoder: () => ({
          decode(input) {
            if (input.size > 0) throw error;
            return NEED_MORE;
          },
        }),
        encode: (text) => text,
      };
      const wire = testChannel(scheduler, cold('-a')).framed(codec);
      expectObservable(calls(wire, { replyId }).call$(ask)).toBe('-#', undefined, error);
      expectObservable(wire.values$()).toBe('-#', undefined, error);
    }));
});

describe('calls', () => {
  it('refuses bad arguments, and a second set of ids on one channel', () => {
    const { channel } = manualChannel();
    const wire = channel.framed(LINES);
    expect(() => calls(channel as never, { replyId })).toThrow('wire must be what channel.framed(codec) returns');
    expect(() => calls(wire, {} as never)).toThrow('replyId must be a function');
    expect(() => calls(wire, { replyId, maxId: 0 })).toThrow('maxId must be a whole number from 1');
    calls(wire, { replyId });
    expect(() => calls(wire, { replyId })).toThrow('Keep the object that calls() returned');
  });
});

describe('a message that has been sent', () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc') as () => void;
  const BYTES: Codec<string, Uint8Array> = { ...LINES, encode: (data) => data };

  it.each(['request$', 'call$'])('is released, though its %s has timed out and the reply is owed', async (kind) => {
    const { channel } = manualChannel({}, { write: (_, handler) => handler.completed() });
    const wire = channel.framed(BYTES);
    const peer = calls(wire, { replyId });
    const messages: WeakRef<object>[] = [];
    const send$ = () => {
      const data = new Uint8Array(2 ** 18);
      messages.push(new WeakRef(data));
      return kind === 'call$' ? peer.call$(() => data, { timeout: 1 }) : wire.request$(data, { timeout: 1 });
    };
    const errors = await all(range(5).pipe(concatMap(async () => (await errorOf(send$())).name)));
    const waiting = record(peer.call$(() => new Uint8Array(1)));
    await turn();
    collectGarbage();
    expect(errors).toEqual(Array(5).fill('InterruptedByTimeoutException'));
    expect(messages.filter((message) => message.deref())).toHaveLength(0);
    expect(waiting.error).toBeUndefined();
    channel.abort();
  });
});
