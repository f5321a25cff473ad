import {
  BufferOverflowException,
  ConnectException,
  ConnectionLostException,
  IllegalArgumentException,
  IOException,
  ndjson,
  NoSuchFileException,
  Pipe,
  reconnecting,
  type ReconnectingOptions,
  SocketException,
} from 'rx-channels';
import { scriptedChannel, testOpener } from 'rx-channels/testing';
import { HttpStatusException } from 'rx-channels/web';
import { concat, concatMap, defer, EMPTY, first, NEVER, type Observable, of, retry, throwError } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { errorOf, one, record, turn } from '../support/values.js';
import { ask, cancel, CLOSED, INPUT, ITEM, LINES, LOST, OVERFLOW, peers, STATUS, status$, TIMEOUT } from './support.js';

const DONE = { d: undefined };
const REFUSED = new ConnectException('refused');
const RESET = new SocketException('reset');
const topic = { start: (id: number) => `start ${id}`, matches: () => false };

describe('connecting', () => {
  it('waits for the first subscription to anything but its state, and then stays', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(NEVER)]);
      connection.closed$.subscribe();
      expectObservable(status$(connection)).toBe('i--(co)', STATUS);
      expectObservable(connection.values$(), '---^!').toBe('');
      expectObservable(status$(connection), '--------^').toBe('--------o', STATUS);
    }));

  it('runs the handshake, starts the topics, sends what was waiting in order, and only then is open', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('---a--1-3', INPUT))], {
        handshake: (wire, calls) =>
          concat(
            wire.read$(),
            calls.call$((id) => `hello ${id}`),
          ),
      });
      expectObservable(connection.send$('x')).toBe('------(d|)', DONE);
      expectObservable(connection.call$(ask)).toBe('--------(3|)', ITEM);
      expectObservable(connection.send$('y')).toBe('------(d|)', DONE);
      expectObservable(connection.multiplex$(topic)).toBe('');
      expectObservable(status$(connection), '-^').toBe('-c----o', STATUS);
      flush();
      expect(sent).toEqual(['3 A hello 1', '6 A start 2', '6 A x', '6 A ?3', '6 A y']);
    }));

  it('passes on what arrived during a handshake, even one that was cut off', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const attempts = [peer(cold('-a-|', INPUT)), peer(cold('-b-2c', INPUT))];
      const connection = connect(attempts, { handshake: (_, calls) => calls.call$(ask) });
      expectObservable(connection.values$()).toBe('---a 12ms bc', ITEM);
    }));

  it('fails calls without replyId, and passes every item to values$', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-1', INPUT))], { replyId: undefined });
      expectObservable(connection.call$(ask)).toBe('#', undefined, named('IllegalStateException'));
      expectObservable(connection.values$()).toBe('-1', ITEM);
    }));

  it('gives opening and the handshake one openTimeout, and aborts a channel that was late', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const channel = peers(scheduler).peer(NEVER)();
      const open$ = cold('--a', { a: channel });
      const connection = reconnecting(open$, LINES, {
        scheduler,
        openTimeout: 5,
        maxRetries: 0,
        handshake: () => NEVER,
      });
      expectObservable(connection.values$()).toBe('-----#', undefined, TIMEOUT);
      expectObservable(channel.closed$).toBe('-----(d|)', DONE);
    }));

  it.each<[string, ReconnectingOptions<string>]>([
    ['handshake must be a function', { handshake: 1 as never }],
    ["The heartbeat's every must be a time above 0", { heartbeat: { every: 0, message: ask } }],
    ["The heartbeat's message must be a function", { heartbeat: { every: 1 } as never }],
    ['openTimeout must be a time', { openTimeout: -1 }],
    ['stableAfter must be a time', { stableAfter: NaN }],
    ['maxWaiting must be a whole number', { maxWaiting: 0.5 }],
    ['retryDelay must be a time', { retryDelay: -1 }],
  ])('says that %s', (message, options) => {
    expect(() => reconnecting(NEVER, LINES, options)).toThrow(message);
  });

  it.each([
    ['emits nothing', EMPTY, 'open$ completed without a channel'],
    ['emits no channel', of('text') as Observable<never>, 'What open$ emits must be a ByteChannel'],
    ['emits the same channel again', defer(() => ended$), 'It must open a new one for each subscription'],
  ])('gives up on an opener that %s', async (_, open$, message) => {
    expect((await errorOf(reconnecting(open$, LINES, { retryDelay: 0 }).values$())).message).toContain(message);
  });
  const ended$ = of(manualChannel({}, { read: (handler) => handler.completed(null) }).channel);
});

describe('a message', () => {
  it('waits while it is not open, is never sent if it gives up, and is refused past maxWaiting', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([REFUSED, peer(NEVER)], { maxWaiting: 2, cancel });
      expectObservable(connection.send$('a'), '^--!').toBe('');
      expectObservable(connection.call$(ask, { timeout: 4 })).toBe('----#', undefined, TIMEOUT);
      expectObservable(connection.send$('b'), '-^').toBe('-#', undefined, OVERFLOW);
      expectObservable(connection.send$('c'), '-----^').toBe('10ms (d|)', DONE);
      for (let i = 0; i < 3; i++) expectObservable(connection.call$(ask), '11ms ^').toBe('');
      flush();
      expect(sent).toEqual(['10 A c', '11 A ?1', '11 A ?2', '11 A ?3']);
    }));

  it('leaves the connection working if it gives up after it has started', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [{ stall: 5 }, { expect: 'a\nc\n' }]);
      const connection = peers(scheduler).connect([channel]);
      expectObservable(connection.send$('a', { timeout: 2 })).toBe('--#', undefined, TIMEOUT);
      expectObservable(connection.send$('b', { timeout: 2 })).toBe('--#', undefined, TIMEOUT);
      expectObservable(connection.send$('c')).toBe('-----(d|)', DONE);
      flush();
      channel.verify();
    }));

  it('fails with the loss if it had started, and goes on the next connection if it had not', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 });
      scheduler.schedule(() => transport.give(RESET), 3);
      const connection = connect([channel, peer(cold('-1', INPUT))], { maxId: 1 });
      const lost = expect.objectContaining({ name: 'ConnectionLostException', cause: RESET });
      expectObservable(connection.send$('a')).toBe('---#', undefined, lost);
      expectObservable(connection.call$(ask)).toBe('14ms (1|)', ITEM);
      expectObservable(connection.send$('b')).toBe('13ms (d|)', DONE);
      flush();
      expect([transport.writtenText, ...sent]).toEqual(['a\n', '13 A ?1', '13 A b']);
      expect(new ConnectionLostException()).toBeInstanceOf(IOException);
    }));

  it('is sent again only by retry, and a loss frees every id', () =>
    marbles(({ scheduler, cold, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('---|')), peer(cold('-1-2', INPUT))], { maxId: 3, cancel });
      expectObservable(connection.call$(ask)).toBe('---#', undefined, LOST);
      expectObservable(connection.call$(ask).pipe(retry())).toBe('14ms (1|)', ITEM);
      expectObservable(connection.replies$(ask, () => false)).toBe('---#', undefined, LOST);
      expectObservable(connection.call$(ask), '-----^').toBe('16ms (2|)', ITEM);
      flush();
      expect(sent).toEqual(['0 A ?1', '0 A ?2', '0 A ?3', '13 B ?1', '13 B ?2']);
    }));

  it('that cannot be encoded fails alone', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(NEVER)]);
      expectObservable(connection.send$('a\nb')).toBe('#', undefined, named('IllegalArgumentException'));
      expectObservable(connection.send$('c')).toBe('(d|)', DONE);
    }));
});

describe('reconnecting', () => {
  it("follows the peer's end, a failed read, a refusal and an idle timeout, with a delay that doubles", () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const attempts = [peer(cold('-|')), peer(cold('-#', {}, RESET)), REFUSED, peer(NEVER, { idleTimeout: 1 })];
      const connection = connect([...attempts, peer(NEVER)], { maxRetryDelay: 50 });
      connection.values$().subscribe();
      const seen: unknown[] = [];
      connection.state$.subscribe(({ status, error }) => status === 'waiting' && seen.push([scheduler.now(), error]));
      expectObservable(status$(connection), '113ms ^').toBe('113ms w 9ms (co)', STATUS);
      scheduler.schedule(
        () =>
          expect(seen).toEqual([
            [1, undefined],
            [12, RESET],
            [32, REFUSED],
            [73, TIMEOUT],
          ]),
        200,
      );
    }));

  it('starts the delay afresh only once a connection has stayed open for stableAfter', () => {
    const delays: number[] = [];
    marbles(({ scheduler, cold }) => {
      const { peer, connect } = peers(scheduler);
      const attempts = ['-a|', '-a|', '49ms |', '51ms |', '-a|', ''].map((input) => peer(cold(input, INPUT)));
      connect(attempts, { stableAfter: 50, onRetry: ({ delay }) => delays.push(delay) })
        .values$()
        .subscribe();
    });
    expect(delays).toEqual([10, 20, 40, 10, 20]);
  });

  it('shortens each delay at random by default', () => {
    const delays: number[] = [];
    marbles(({ scheduler }) => {
      const options = { scheduler, maxRetries: 20, maxRetryDelay: 1000 };
      reconnecting(
        throwError(() => REFUSED),
        LINES,
        { ...options, onRetry: ({ delay }) => delays.push(delay) },
      )
        .values$()
        .subscribe({ error: () => {} });
    });
    expect(delays.filter((delay) => delay >= 500 && delay <= 1000)).toHaveLength(20);
    expect(new Set(delays).size).toBeGreaterThan(5);
  });

  it('reads what had arrived before it aborts a channel whose output has failed', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const connection = reconnecting(of(channel), LINES, { replyId: (line) => parseInt(line) || null, maxRetries: 0 });
    const [call, values] = [one(connection.call$(ask)), record(connection.values$())];
    await turn();
    transport.take();
    const send = errorOf(connection.send$('x'));
    transport.take(RESET);
    await turn();
    transport.give('1=ok\n', 'a\n');
    expect([await call, await send]).toEqual(['1=ok', expect.objectContaining({ cause: RESET })]);
    await one(connection.closed$);
    expect([values.values, values.error, transport.calls]).toEqual([['a'], RESET, ['abort', 'close']]);
  });

  it('follows a failed write after closeTimeout, if the input never pauses', async () => {
    const { channel } = manualChannel(
      { closeTimeout: 30 },
      {
        read: (handler) => void setImmediate(() => handler.completed(Uint8Array.of(10))),
        write: (_, handler) => handler.failed(RESET),
      },
    );
    const connection = reconnecting(of(channel), LINES, { replyId: () => 0, maxRetries: 0 });
    expect(await errorOf(connection.call$(ask))).toMatchObject({ name: 'ConnectionLostException', cause: RESET });
  });

  it('waits at least as long as a Retry-After header asks', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const busy = new HttpStatusException(503, new Headers({ 'Retry-After': '2' }), '');
      expectObservable(connect([busy, peer(NEVER)]).send$('a')).toBe('2s (d|)', DONE);
    }));

  it('follows a greeting that was cut off', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer } = peers(scheduler);
      const open$ = testOpener(scheduler, [peer(cold('a|', { a: '{"hel' })), peer(cold('a', { a: '{}\n' }))]);
      const options = { scheduler, retryDelay: 10, jitter: false };
      const connection = reconnecting(open$, ndjson(), { ...options, handshake: (wire) => wire.read$() });
      expectObservable(connection.send$(1)).toBe('11ms (d|)', DONE);
    }));

  it('follows a failed write, though the input stays silent', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { sent, peer, connect } = peers(scheduler);
      const { channel } = manualChannel({ scheduler }, { write: (_, handler) => handler.failed(RESET) });
      const connection = connect([channel, peer(NEVER)]);
      expectObservable(connection.call$(ask)).toBe('#', undefined, LOST);
      expectObservable(connection.send$('a')).toBe('10ms (d|)', DONE);
      flush();
      expect(sent).toEqual(['10 A a']);
    }));

  it.each<[string, string, NonNullable<ReconnectingOptions<string>['handshake']>]>([
    ["the peer's end", '-|', (wire) => wire.read$()],
    ["the peer's end, seen by first()", '-|', (wire) => wire.values$().pipe(first())],
    ['a failed read', '-#', (wire) => wire.read$()],
    ['a timeout', '', (wire) => wire.read$({ timeout: 1 })],
  ])('follows %s in the handshake', (_, input, handshake) =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const attempts = [peer(cold(input, {}, new BufferOverflowException('full'))), peer(cold('a', INPUT))];
      expectObservable(connect(attempts, { handshake }).send$('x')).toBe('11ms (d|)', DONE);
    }),
  );
});

describe('giving up', () => {
  it.each([new NoSuchFileException('no such program'), new IllegalArgumentException('bad URL')])(
    'follows the error "$message" of the opener',
    (error) =>
      marbles(({ scheduler, expectObservable }) => {
        const connection = peers(scheduler).connect([REFUSED, error]);
        expectObservable(connection.send$('a')).toBe('10ms #', undefined, error);
        expectObservable(connection.values$()).toBe('10ms #', undefined, error);
        expectObservable(connection.multiplex$(topic)).toBe('10ms #', undefined, error);
        expectObservable(connection.state$, '11ms ^').toBe('11ms (a|)', { a: { status: 'closed', error } });
        expectObservable(connection.closed$).toBe('10ms (d|)', DONE);
        const closed = expect.objectContaining({ name: 'ClosedChannelException', cause: error });
        expectObservable(connection.call$(ask), '11ms ^').toBe('11ms #', undefined, closed);
      }),
  );

  it("follows a handshake's own error, though the peer has ended too", () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const error = new IOException('bad password');
      const connection = connect([peer(cold('-(a|)', INPUT))], {
        handshake: (wire) => wire.read$().pipe(concatMap(() => throwError(() => error))),
      });
      expectObservable(connection.send$('x')).toBe('-#', undefined, error);
    }));

  it('follows a channel that cannot be read', () =>
    marbles(({ scheduler, expectObservable }) => {
      const connection = peers(scheduler).connect([manualChannel({ scheduler }, { read: undefined }).channel]);
      expectObservable(connection.send$('a')).toBe('#', undefined, named('NonReadableChannelException'));
    }));

  it('follows the closing of its channel by other code', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const channel = peer(NEVER)();
      const connection = connect([channel]);
      scheduler.schedule(() => channel.abort(), 2);
      expectObservable(connection.call$(ask)).toBe('--#', undefined, LOST);
      expectObservable(connection.values$()).toBe('--#', undefined, CLOSED);
    }));

  it('follows maxRetries, and a busy stream still gets all that had arrived', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect([peer(cold('-ab|', INPUT))], { maxRetries: 0 });
      const slow$ = connection.values$().pullMap((line) => cold('-----(a|)', { a: line }));
      expectObservable(slow$).toBe('------a----(b#)', ITEM, LOST);
      expectObservable(
        defer(() => of(connection.isOpen())),
        '----^',
      ).toBe('----(f|)', { f: false });
    }));

  it('is overruled by shouldRetry, and follows what onRetry throws', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { connect } = peers(scheduler);
      const missing = new NoSuchFileException('no socket yet');
      const picky = connect([missing, REFUSED], { shouldRetry: ({ error }) => error === missing });
      expectObservable(picky.values$()).toBe('10ms #', undefined, REFUSED);
      const throwing = connect([REFUSED], { onRetry: () => JSON.parse('{') });
      expectObservable(throwing.values$()).toBe('#', undefined, named('SyntaxError'));
    }));
});

describe('closing', () => {
  it('delivers started sends, fails the rest, and sends no cancel or stop', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const script = [
        { expect: 'start 1\n' },
        { expect: '?2\n' },
        { stall: 5 },
        { expect: 'a\n' },
        { expectEnd: true },
      ] as const;
      const channel = scriptedChannel(scheduler, [...script]);
      const connection = peers(scheduler).connect([channel], { cancel });
      const stop = (id: number) => `stop ${id}`;
      const all$: Observable<unknown>[] = [
        connection.multiplex$({ ...topic, stop }),
        connection.call$(ask),
        connection.values$(),
      ];
      for (const source$ of [...all$, connection.send$('a'), connection.send$('b')]) {
        expectObservable(source$).toBe('--#', undefined, CLOSED);
        expectObservable(source$, '---^').toBe('---#', undefined, named('ClosedChannelException'));
      }
      expectObservable(connection.close$(), '--^').toBe('-----(d|)', DONE);
      expectObservable(status$(connection), '-^').toBe('-o(x|)', STATUS);
      flush();
      channel.verify();
    }));

  it.each<[string, (Error | 'peer')[], ReconnectingOptions<string>]>([
    ['waiting', [REFUSED], {}],
    ['in the handshake', ['peer'], { handshake: () => NEVER }],
    ['open', ['peer'], { heartbeat: { every: 50, message: ask, timeout: 100 } }],
  ])('leaves no timer when it is %s', (_, attempts, options) =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { peer, connect } = peers(scheduler);
      const connection = connect(
        attempts.map((attempt) => (attempt === 'peer' ? peer(NEVER) : attempt)),
        options,
      );
      expectObservable(connection.call$(ask, { timeout: 500 })).toBe('--#', undefined, CLOSED);
      expectObservable(connection.close$(), '--^').toBe('--(d|)', DONE);
      flush();
      expect(scheduler.now()).toBe(2);
    }),
  );

  it('stops the opener, and may be done from onRetry', () =>
    marbles(({ scheduler, cold, expectSubscriptions, flush }) => {
      const open$ = cold<never>('');
      const opening = reconnecting(open$, LINES, { scheduler });
      const retrying = peers(scheduler).connect([REFUSED], { onRetry: () => retrying.abort() });
      for (const connection of [opening, retrying]) connection.values$().subscribe({ error: () => {} });
      scheduler.schedule(() => opening.abort(), 2);
      expectSubscriptions(open$.subscriptions).toBe('^-!');
      flush();
      expect(scheduler.now()).toBe(2);
    }));

  it('fails if a started send cannot be delivered, and abort cuts it short', async () => {
    const { channel, transport } = manualChannel();
    const connection = reconnecting(of(channel), LINES);
    await one(connection.send$('a'));
    const closing = errorOf(connection.close());
    connection.abort();
    expect((await closing).message).toContain('2 bytes were not delivered');
    expect(transport.calls).toEqual(['abort', 'close']);
  });

  it('is done by await using', async () => {
    const [channel, peer] = Pipe.duplex();
    {
      await using connection = reconnecting(of(channel), LINES);
      await one(connection.send$('a'));
    }
    expect([await one(peer.readLine$()), await one(peer.readLine$())]).toEqual(['a', null]);
  });
});

it('says of a message that times out before there is a channel that it was not sent', () =>
  marbles(({ scheduler, expectObservable }) => {
    const connection = reconnecting(NEVER, ndjson(), { scheduler, openTimeout: 0 });
    const unsent = expect.objectContaining({ message: expect.stringContaining('It was not sent') });
    expectObservable(connection.send$('a', { timeout: 2 })).toBe('--#', undefined, unsent);
  }));
