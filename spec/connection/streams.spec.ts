import {
  json,
  lines,
  mapCodec,
  ndjson,
  pauseWhile,
  reconnecting,
  type ReconnectingOptions,
  type Topic,
} from 'rx-channels';
import { scriptedChannel, testOpener } from 'rx-channels/testing';
import { concatMap, delay, map, merge, NEVER, type Observable, of, retry, type SchedulerLike, take, tap } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { ask, bigEvents, INPUT, isEnd, ITEM, LOST, OVERFLOW, peers, STATUS, status$, TIMEOUT } from './support.js';

const PAUSED = { t: true, f: false };
const start = (id: number) => `start ${id}`;
const stop = (id: number) => `stop ${id}`;
const BY_ID: Topic<string> = { start, stop, matches: (line, id) => line.startsWith(`${id}=`), isLast: isEnd };
const letters = (wanted: string): Topic<string> => ({ start, stop, matches: (line) => wanted.includes(line) });

describe('values$', () => {
  it('spans connections, and keeps all that arrived while it was paused or had no subscriber', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-ab|', INPUT)), peer(cold('-1c 9ms x', INPUT))]);
      connection.send$('x').subscribe();
      const paused$ = cold('t 14ms f', PAUSED);
      expectObservable(connection.values$().pipe(pauseWhile(paused$)), '-----^').toBe('20ms (abc) x', ITEM);
    }));

  it('gives one order to all streams and calls', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-a', { a: 'a\nx\n2=ok\nb\ny\nc\n' }))]);
      const all$ = merge(connection.values$(), connection.multiplex$(letters('xy')), connection.call$(ask));
      expectObservable(all$).toBe('-(ax2byc)', ITEM);
    }));

  it('makes batches of what has arrived, up to a reply', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-a', { a: 'a\nb\n1=ok\nx\ny\n' }))]);
      const all$ = merge(connection.values$().batches(), connection.call$(ask));
      expectObservable(all$).toBe('-(a1x)', { a: ['a', 'b'], 1: '1=ok', x: ['x', 'y'] });
    }));

  it('lets a handler make a call and wait for it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-ab-1-2', INPUT))]);
      expectObservable(connection.values$().pullMap(() => connection.call$(ask))).toBe('----1-2', ITEM);
    }));

  it('bounds the wait for each item by its timeout', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      expectObservable(connect([peer(cold('--a-b', INPUT))]).values$({ timeout: 3 })).toBe('--a-b--#', ITEM, TIMEOUT);
    }));

  it('alone gets the error of an undecodable item, and the connection stays', () => {
    const errors: string[] = [];
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer } = peers(scheduler);
      const open$ = testOpener(scheduler, [
        peer(cold('-ab1', { a: 'oops', b: '{}', 1: '{"id":1}' }), { messages: true }),
      ]);
      const connection = reconnecting(open$, json<{ id?: number }>(), { scheduler, replyId: ({ id }) => id });
      const values$ = connection.values$().pipe(tap({ error: (error) => errors.push(error.name) }), retry());
      expectObservable(values$).toBe('--b', { b: {} });
      expectObservable(connection.call$((id) => ({ id }))).toBe('---(a|)', { a: { id: 1 } });
    });
    expect(errors).toEqual(['InvalidJsonException']);
  });

  describe.each([
    ['ndjson', ndjson()],
    ['a mapCodec', mapCodec(lines(), { decode: (line): unknown => JSON.parse(line), encode: String })],
  ])('with %s', (_, codec) => {
    const connect = (
      scheduler: SchedulerLike,
      inputs: Observable<string>[],
      options?: ReconnectingOptions<unknown>,
    ) => {
      const attempts = inputs.map((input$) => peers(scheduler).peer(input$));
      return reconnecting(testOpener(scheduler, attempts), codec, {
        scheduler,
        retryDelay: 10,
        jitter: false,
        ...options,
      });
    };

    it('goes on after an item that the loss has cut off, which is the cause of the loss', () =>
      marbles(({ scheduler, cold, expectObservable }) => {
        const connection = connect(scheduler, [cold('a|', { a: '1\n{"cut' }), cold('a', { a: '2\n' })]);
        expectObservable(connection.values$()).toBe('a 10ms b', { a: 1, b: 2 });
        const errors$ = connection.state$.pipe(concatMap(({ error }) => (error ? [error.name] : [])));
        expectObservable(errors$).toBe('-e', { e: 'EOFException' });
      }));

    it("goes on after a handshake's reply that was cut off", () =>
      marbles(({ scheduler, cold, expectObservable }) => {
        const connection = connect(scheduler, [cold('a|', { a: '{"cut' }), cold('-a', { a: '[2]\n3\n' })], {
          replyId: (item) => (Array.isArray(item) ? item[0] : undefined),
          handshake: (_wire, calls) => calls.call$((id) => id),
        });
        expectObservable(connection.values$()).toBe('12ms a', { a: 3 });
      }));

    it('gets the error of a whole item that is bad, though the end follows at once', () =>
      marbles(({ scheduler, cold, expectObservable }) => {
        const connection = connect(scheduler, [cold('(a|)', { a: '{"bad\n' }), NEVER]);
        const error = expect.objectContaining({ message: expect.stringContaining('JSON') });
        expectObservable(connection.values$()).toBe('#', undefined, error);
      }));
  });

  it('stops reading soon after it is paused, unless a call waits', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, transport } = manualChannel({ scheduler });
      transport.takesAtOnce = true;
      transport.give(...Array<string>(100).fill(`${'a'.repeat(9999)}\n`), '1=ok\n');
      const connection = peers(scheduler).connect([channel]);
      connection
        .values$()
        .pipe(pauseWhile(cold('t', PAUSED)))
        .subscribe();
      expectObservable(cold('--a').pipe(map(() => channel.consumed))).toBe('--a', { a: 70_000 });
      expectObservable(connection.call$(ask), '----^').toBe('----(1|)', ITEM);
    }));

  it('drops its oldest items at the limit while it has no subscriber', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-a', { a: `${bigEvents(19)}1=ok\n` }))]);
      expectObservable(connection.call$(ask)).toBe('-(1|)', ITEM);
      expectObservable(
        connection.values$().pipe(
          take(1),
          map((line) => parseInt(line)),
        ),
        '--^',
      ).toBe('--(a|)', { a: 3 });
    }));
});

describe('multiplex$', () => {
  it('holds one id, starts anew on each connection, and stops only on its own', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-1-|', INPUT)), peer(cold('-1', INPUT))]);
      let count = 0;
      const topic$ = connection.multiplex$({ ...BY_ID, start: (id) => `start ${id} from ${count}` });
      expectObservable(topic$.pipe(tap(() => count++)), '^ 19ms !').toBe('-1 12ms 1', ITEM);
      expectObservable(connection.multiplex$(BY_ID), '^----!').toBe('');
      flush();
      expect(sent).toEqual(['0 A start 1 from 0', '0 A start 2', '13 B start 1 from 1', '20 B stop 1']);
    }));

  it('gets every item that it matches and that no call takes, and values$ gets the rest without an id', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-abc345', INPUT))]);
      expectObservable(connection.multiplex$(letters('a b 3=ok 4=ok'))).toBe('-ab--4', ITEM);
      expectObservable(connection.multiplex$(letters('b'))).toBe('--b', ITEM);
      expectObservable(connection.call$(ask)).toBe('----(3|)', ITEM);
      expectObservable(connection.values$()).toBe('---c', ITEM);
    }));

  it('leaves the items after it was unsubscribed to values$, in the same chunk too', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-a', { a: 'a\nb\n' }))]);
      expectObservable(connection.multiplex$(letters('ab')).pipe(take(1))).toBe('-(a|)', ITEM);
      expectObservable(connection.values$()).toBe('-b', ITEM);
    }));

  it('completes after isLast, with no stop and no new start, and frees its id', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-1e-|', { ...INPUT, e: '1=end\n' })), peer(NEVER)], { maxId: 1 });
      const topic$ = connection.multiplex$(BY_ID).pipe(pauseWhile(cold('t 19ms f', PAUSED)));
      expectObservable(topic$).toBe('20ms (1e|)', { ...ITEM, e: '1=end' });
      expectObservable(connection.call$(ask)).toBe('----#', undefined, LOST);
      flush();
      expect(sent).toEqual(['0 A start 1', '2 A ?1']);
    }));

  it('fails alone if a callback throws, or the topic is no topic', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-a', INPUT))]);
      const mistake = named('SyntaxError');
      expectObservable(connection.multiplex$({ ...BY_ID, matches: () => JSON.parse('{') })).toBe(
        '-#',
        undefined,
        mistake,
      );
      expectObservable(connection.multiplex$({ ...BY_ID, start: () => JSON.parse('{') })).toBe('#', undefined, mistake);
      expectObservable(connection.multiplex$(undefined!)).toBe('#', undefined, named('NullPointerException'));
      expectObservable(connection.values$()).toBe('-a', ITEM);
      flush();
      expect(sent).toEqual(['0 A start 1', '1 A stop 1']);
    }));

  it('holds up no other stream while it is paused, until its items reach the limit', () => {
    const seen: number[] = [];
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const input$ = cold('-a-b', { a: `${bigEvents(10)}a\n`, b: `${bigEvents(10)}b\n2=ok\n` });
      const connection = connect([peer(input$)]);
      connection
        .multiplex$({ start, matches: (line) => line.length > 1000 })
        .pipe(pauseWhile(cold('t-----f', PAUSED)))
        .subscribe((line) => seen.push(parseInt(line)));
      expectObservable(connection.values$()).toBe('-a----b', ITEM);
      expectObservable(connection.call$(ask)).toBe('---#', undefined, OVERFLOW);
    });
    expect(seen).toEqual([...Array(10).keys(), ...Array(10).keys()]);
  });
});

describe('reply$', () => {
  const JSON_CODEC = json<{ n: number }>();

  it('answers only on the connection that asked', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer } = peers(scheduler);
      const asking = (input: string) => peer(cold(input, { a: '{"n":1}', b: '{"n":20}' }), { messages: true });
      const open$ = testOpener(scheduler, [asking('-ab-|'), asking('')]);
      const connection = reconnecting(open$, JSON_CODEC, { scheduler, retryDelay: 10, jitter: false });
      const answers$ = connection.values$().pipe(
        concatMap((request) => of(request).pipe(delay(request.n))),
        concatMap((request) => connection.reply$(request, { n: -request.n })),
      );
      expectObservable(answers$).toBe('--d 19ms #', { d: undefined }, LOST);
      expectObservable(connection.reply$({ n: 1 }, { n: 0 })).toBe('#', undefined, named('IllegalArgumentException'));
      flush();
      expect(sent).toEqual(['2 A {"n":-1}']);
    }));

  it('fails if the connection is lost before its write has started', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { sent, peer } = peers(scheduler);
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 }, { messages: true });
      transport.give('{"n":1}');
      scheduler.schedule(() => transport.give(null), 2);
      const connection = reconnecting(testOpener(scheduler, [channel, peer(NEVER)]), JSON_CODEC, { scheduler });
      expectObservable(connection.send$({ n: 0 })).toBe('--#', undefined, LOST);
      const answers$ = connection.values$().pullMap((request) => connection.reply$(request, { n: -1 }));
      expectObservable(answers$).toBe('--#', undefined, LOST);
      flush();
      expect([transport.writtenText, ...sent]).toEqual(['{"n":0}']);
    }));
});

describe('the heartbeat', () => {
  const message = (id: number) => `ping ${id}`;

  function sentWith(input: string, sendAt: number[], options = {}) {
    let lines: string[] = [];
    marbles(({ scheduler, cold }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold(input, { ...INPUT, p: 'part' }))], {
        heartbeat: { every: 10, message },
        ...options,
      });
      connection.values$().subscribe({ error: () => {} });
      for (const frame of sendAt) scheduler.schedule(() => connection.call$(ask).subscribe({ error: () => {} }), frame);
      scheduler.schedule(() => connection.abort(), 29);
      lines = sent;
    });
    return lines;
  }

  it('is sent once for a quiet period, and holds no id', () =>
    expect(sentWith('', [], { maxId: 1 })).toEqual(['10 A ping 1', '20 A ping 1']));

  it('is sent when there is input but no output', () =>
    expect(sentWith('5ms a 5ms a 5ms a', [3])).toEqual(['3 A ?1', '13 A ping 2', '23 A ping 3']));

  it('is sent when there is output but no input', () =>
    expect(sentWith('--a', [7])).toEqual(['7 A ?1', '12 A ping 2', '22 A ping 3']));

  it('never takes the id of a call', () =>
    expect(sentWith('', [1], { maxId: 1 })).toEqual(['1 A ?1', '10 A ping 0', '20 A ping 0']));

  it('is not queued twice behind a stalled output', () =>
    marbles(({ scheduler, flush }) => {
      const channel = scriptedChannel(scheduler, [{ stall: 45 }, { expect: 'ping 1\n' }, { expectEnd: true }]);
      const connection = peers(scheduler).connect([channel], { heartbeat: { every: 10, message } });
      connection.values$().subscribe({ error: () => {} });
      scheduler.schedule(() => void connection.close(), 47);
      flush();
      channel.verify();
    }));

  it('takes silence for a loss, and any input for an answer, even part of an item', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const input$ = cold('12ms 5 11ms p', { ...INPUT, p: 'part' });
      const connection = connect([peer(input$)], { heartbeat: { every: 10, message, timeout: 15 }, maxRetries: 0 });
      expectObservable(connection.values$()).toBe('39ms #', undefined, TIMEOUT);
    }));

  it('does not count the time in which nothing reads', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const heartbeat = { every: 10, message, timeout: 15 };
      const connection = connect([peer(cold('-a', { a: bigEvents(1) }))], { heartbeat, maxRetries: 0 });
      connection
        .values$()
        .pipe(pauseWhile(cold('t 49ms f', PAUSED)))
        .subscribe({ error: () => {} });
      expectObservable(status$(connection), '-^').toBe('-o 63ms (x|)', STATUS);
    }));
});
