import { type Exchange, lengthPrefixed } from 'rx-channels';
import { concatMap, concatWith, EMPTY, NEVER, noop, of, take, throwError, timeout, VirtualTimeScheduler } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { errorOf, hex, one, record, turn } from '../support/values.js';
import { LINE, lineChannel, LINES, REPLY, signalAt, untilOk } from './support.js';

const TIMEOUT = named('InterruptedByTimeoutException');
const OUT_OF_STEP = named('OutOfStepException');
const CANCELLED = named('CancellationException');
const CLOSED = named('AsynchronousCloseException');
const DONE = { u: undefined };

/** A body that writes each letter as a line, and reads a line after each. */
const ask = (letters: string) => (io: Exchange) =>
  of(...letters).pipe(concatMap((letter) => io.writeLine$(letter).pipe(concatMap(() => io.readLine$()))));

describe('exchange$', () => {
  it('has both directions to itself, and emits the last value', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('                 a--b--c-d-a', LINE));
      expectObservable(channel.lines$()).toBe('                         a---------a');
      expectObservable(channel.exchange$(ask('xy')), '-^').toBe('       ------(c|)');
      expectObservable(channel.writeLine$('z'), '--^').toBe('           ------(n|)', { n: 2 });
      expectObservable(channel.readLine$(), '--^').toBe('               --------(d|)');
      expectObservable(channel.writtenText$).toBe('                     -x-y--z', LINE);
    }));

  it('keeps its input from a loop outside', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a\nb\nc\n');
    const loop = channel.lines$()[Symbol.asyncIterator]();
    await loop.next();
    const reply = one(channel.exchange$((io) => io.readLine$()));
    expect([(await loop.next()).value, await reply]).toEqual(['c', 'b']);
  });

  it('waits for a read that came before it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('--a-b', LINE));
      expectObservable(channel.readLine$()).toBe('--(a|)');
      expectObservable(channel.exchange$((io) => io.readLine$())).toBe('----(b|)');
    }));

  it('waits for a live request, though another has ended before it started', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('--a-b', LINE));
      wire.request$('x', { signal: AbortSignal.abort() }).subscribe({ error: noop });
      expectObservable(wire.request$('y')).toBe('--(a|)', REPLY);
      expectObservable(channel.exchange$(() => ['b'])).toBe('--(b|)');
    }));

  it('is spared by the idleTimeout of the read that it waits for', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel } = lineChannel(scheduler, NEVER, { idleTimeout: 2 });
      expectObservable(channel.readLine$()).toBe('--#', {}, named('InterruptedByTimeoutException'));
      expectObservable(channel.exchange$(() => ['b'])).toBe('--(b|)');
    }));

  it('queues behind other exchanges', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('--a-b-c', LINE));
      expectObservable(channel.exchange$(ask('xy'))).toBe('----(b|)');
      expectObservable(channel.exchange$(ask('z'))).toBe('------(c|)');
      expectObservable(channel.writtenText$).toBe('x-y-z', LINE);
    }));

  it('waits for earlier reads and requests, and later requests wait for it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('--a-b-c-d', LINE));
      expectObservable(wire.request$('x')).toBe('--(a|)', REPLY);
      expectObservable(channel.readLine$()).toBe('----(b|)');
      expectObservable(channel.exchange$(ask('y'))).toBe('------(c|)');
      expectObservable(wire.request$('z')).toBe('--------(d|)', REPLY);
      expectObservable(channel.writtenText$).toBe('x---y-z', LINE);
    }));

  it("does not get an abandoned request's reply", () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('----a-b', LINE));
      expectObservable(wire.request$('x'), '^-!').toBe('');
      expectObservable(channel.exchange$(ask('y'))).toBe('------(b|)');
    }));

  it('gives io the streams and views, and leaves the rest of a chunk to those outside', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('-a', { a: '1\nOK\nb\nc\nd\n' }));
      const body = (io: Exchange) =>
        io
          .framed(LINES)
          .request$('x', untilOk)
          .pipe(concatWith(io.lines$().pipe(take(2))));
      expectObservable(channel.lines$().pullMap((line) => of(line))).toBe('-d');
      expectObservable(channel.exchange$(body)).toBe('-(c|)');
    }));

  it('leaves the events that its requests turned down to values$, once it has ended', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('-r-k', { r: 'RING\n', k: 'OK\n' }));
      expectObservable(channel.exchange$((io) => io.framed(LINES).request$('x', untilOk))).toBe('---(k|)', {
        k: ['OK'],
      });
      expectObservable(wire.values$()).toBe('---r', { r: 'RING' });
    }));

  it('takes an async body, and its io stops working afterwards', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a\nb\n');
    const [line, io] = await one(channel.exchange$(async (io) => [await io.readLine(), io] as const));
    expect(line).toBe('a');
    expect(await errorOf(io.readLine$())).toMatchObject({ name: 'IllegalStateException' });
    expect(await errorOf(io.write$('x'))).toMatchObject({ name: 'IllegalStateException' });
    expect([await channel.readLine(), transport.writes]).toEqual(['b', []]);
  });

  it('emits undefined for an empty body, and passes on the error of a body, staying in step', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('-a-b', LINE));
      const error = new Error('Refused');
      const refuse = (io: Exchange) => ask('x')(io).pipe(concatMap(() => throwError(() => error)));
      expectObservable(channel.exchange$(() => EMPTY)).toBe('(u|)', DONE);
      expectObservable(channel.exchange$(() => JSON.parse('{'))).toBe('#', {}, named('SyntaxError'));
      expectObservable(channel.exchange$(refuse)).toBe('-#', {}, error);
      expectObservable(channel.exchange$(ask('y'))).toBe('---(b|)');
    }));

  it('times out after 30 seconds, unless told otherwise', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const exchange$ = (options?: object) =>
        lineChannel(scheduler, cold('40s a', LINE)).channel.exchange$(ask('x'), options);
      expectObservable(exchange$()).toBe('30s #', {}, TIMEOUT);
      expectObservable(exchange$({ timeout: undefined })).toBe('30s #', {}, TIMEOUT);
      expectObservable(exchange$({ timeout: 0 })).toBe('40s (a|)');
      expectObservable(exchange$(500 as never)).toBe('#', {}, named('IllegalArgumentException'));
    }));
});

describe('an exchange that gives up', () => {
  it('in the queue never runs, and does no harm', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('----a-b', LINE));
      expectObservable(channel.exchange$(ask('x'))).toBe('----(a|)');
      expectObservable(channel.exchange$(ask('y')), '^!').toBe('');
      expectObservable(channel.exchange$(ask('y'), { timeout: 2 })).toBe('--#', {}, TIMEOUT);
      expectObservable(channel.exchange$(ask('y'), { signal: signalAt(scheduler, 3) })).toBe('---#', {}, CANCELLED);
      expectObservable(channel.exchange$(ask('z'))).toBe('------(b|)');
      expectObservable(channel.writtenText$).toBe('x---z', LINE);
    }));

  it('as its turn comes never runs', async () => {
    const body = jest.fn(() => NEVER);
    manualChannel().channel.exchange$(body).subscribe().unsubscribe();
    await turn();
    expect(body).not.toHaveBeenCalled();
  });

  it('by its signal before it has written lets the next one in', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('----a', LINE));
      const cancelled$ = channel.exchange$((io) => io.readLine$(), { signal: signalAt(scheduler, 2) });
      expectObservable(cancelled$).toBe('--#', {}, named('CancellationException'));
      expectObservable(channel.exchange$((io) => io.readLine$())).toBe('----(a|)');
    }));

  it('before it has written stops, consumes nothing, and stays in step', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('a------b', { a: 'hel', b: 'lo\n' }));
      const listen = (io: Exchange) => io.readLine$();
      expectObservable(channel.exchange$(listen), '^!').toBe('');
      expectObservable(channel.exchange$(listen, { timeout: 3 })).toBe('---#', {}, TIMEOUT);
      expectObservable(channel.exchange$(listen, { signal: signalAt(scheduler, 5) })).toBe('-----#', {}, CANCELLED);
      expectObservable(channel.exchange$(ask('x'))).toBe('-------(h|)', { h: 'hello' });
      expectObservable(channel.writtenText$).toBe('-----x', LINE);
    }));

  it.each(['unsubscription', 'signal'])('by %s after it has written runs on unseen', (way) =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('--a-b-c', LINE));
      const signal = signalAt(scheduler, 1);
      if (way === 'signal') expectObservable(channel.exchange$(ask('xy'), { signal })).toBe('-#', {}, CANCELLED);
      else expectObservable(channel.exchange$(ask('xy')), '^!').toBe('');
      expectObservable(channel.exchange$(ask('z'))).toBe('------(c|)');
      expectObservable(channel.lines$()).toBe('');
      expectObservable(channel.writtenText$).toBe('x-y-z', LINE);
    }),
  );

  it('by its timeout after it has written stops, and refuses exchanges and requests but not plain I/O', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('------a', LINE));
      expectObservable(channel.exchange$(ask('xy'), { timeout: 3 })).toBe('---#', {}, TIMEOUT);
      expectObservable(channel.exchange$(ask('y'))).toBe('---#', {}, OUT_OF_STEP);
      expectObservable(wire.request$('y'), '----^').toBe('----#', {}, OUT_OF_STEP);
      expectObservable(ask('z')(channel), '-----^').toBe('------(a|)');
      expectObservable(channel.writtenText$).toBe('x----z', LINE);
    }));

  it('and then times out unseen puts the channel out of step', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel } = lineChannel(scheduler, NEVER);
      expectObservable(channel.exchange$(ask('x'), { timeout: 3 }), '^!').toBe('');
      expectObservable(channel.exchange$(ask('y'))).toBe('---#', {}, OUT_OF_STEP);
    }));

  it('by the timeout of one of its reads puts the channel out of step', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel } = lineChannel(scheduler, NEVER);
      const body = (io: Exchange) => io.writeLine$('x').pipe(concatWith(io.readLine$({ timeout: 2 })));
      expectObservable(channel.exchange$(body)).toBe('--#', {}, TIMEOUT);
      expectObservable(channel.exchange$(ask('y'))).toBe('--#', {}, OUT_OF_STEP);
    }));
});

describe('exchanges that meet', () => {
  it('a close fail, running or queued, and stop their body', () =>
    marbles(({ scheduler, cold, expectObservable, expectSubscriptions }) => {
      const { channel } = lineChannel(scheduler, NEVER);
      const pause$ = cold('-');
      expectObservable(channel.exchange$((io) => io.writeLine$('x').pipe(concatWith(pause$)))).toBe('--#', {}, CLOSED);
      expectObservable(channel.exchange$(ask('y'))).toBe('--#', {}, CLOSED);
      expectObservable(channel.close$(), '--^').toBe('--(u|)', DONE);
      expectObservable(channel.exchange$(ask('z')), '---^').toBe('---#', {}, named('ClosedChannelException'));
      expectObservable(channel.writtenText$).toBe('x-|', LINE);
      expectSubscriptions(pause$.subscriptions).toBe('^-!');
    }));

  it('a close tell an async body why its read failed', async () => {
    const { channel } = manualChannel();
    let inner: Promise<Error> | undefined;
    const outer = record(channel.exchange$((io) => (inner = errorOf(io.readLine$()))));
    await turn();
    await channel.close();
    expect([await inner, outer.error]).toEqual([CLOSED, CLOSED]);
  });

  it('a close leave no timer, even if they were running unseen', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { channel } = lineChannel(scheduler, NEVER);
      expectObservable(channel.exchange$(ask('x')), '^!').toBe('');
      expectObservable(channel.close$(), '--^').toBe('--(u|)', DONE);
      flush();
      expect(scheduler.now()).toBe(2);
    }));

  it('a transport error all get it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const error = new Error('Reset');
      const { channel } = lineChannel(scheduler, cold<string>('--#', {}, error));
      for (const letter of 'xy') expectObservable(channel.exchange$(ask(letter))).toBe('--#', {}, error);
      expectObservable(channel.lines$()).toBe('--#', {}, error);
    }));
});

describe('resync$', () => {
  it('discards input up to a silence, and puts the channel in step', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('             ----a--p-----b-c', { ...LINE, p: 'part' }));
      expectObservable(channel.exchange$(ask('x'), { timeout: 2 })).toBe('--#', {}, TIMEOUT);
      expectObservable(channel.resync$(4), '---^').toBe('           -----------(u|)', DONE);
      expectObservable(channel.exchange$(ask('y')), '----^').toBe(' -------------(b|)');
      expectObservable(channel.lines$()).toBe('                     ---------------c');
      expectObservable(channel.writtenText$).toBe('                 x----------y', LINE);
    }));

  it('waits for live requests, and forgets abandoned ones and the events that were kept', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('--k----b-c', { ...LINE, k: 'RING\nOK\n' }));
      expectObservable(wire.request$('x', untilOk)).toBe('--(k|)', { k: ['OK'] });
      expectObservable(wire.request$('never answered'), '^!').toBe('');
      expectObservable(channel.resync$(3)).toBe('-----(u|)', DONE);
      expectObservable(wire.request$('y')).toBe('-------(b|)', REPLY);
      expectObservable(wire.values$(), '------^').toBe('---------c');
    }));

  it('has time for a silence that is longer than the default timeout', () =>
    marbles(({ scheduler, expectObservable }) => {
      expectObservable(lineChannel(scheduler, NEVER).channel.resync$(40_000)).toBe('40s (v|)', { v: undefined });
    }));

  it('ends the discarding of a line that was too long', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('-x----a', { ...LINE, x: 'noise' }), { maxLineLength: 2 });
      expectObservable(wire.request$('x')).toBe('-#', {}, named('LineTooLongException'));
      expectObservable(channel.resync$(3)).toBe('----(u|)', DONE);
      expectObservable(wire.request$('y')).toBe('------(a|)', REPLY);
    }));

  it('leaves the channel out of step if it gives up before the silence', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel } = lineChannel(scheduler, cold('aaaaaaaa', LINE));
      expectObservable(channel.resync$(2, { timeout: 3 })).toBe('---#', {}, TIMEOUT);
      expectObservable(channel.exchange$(ask('x'))).toBe('---#', {}, OUT_OF_STEP);
      expectObservable(channel.resync$(2), '----^-!').toBe('');
      expectObservable(channel.exchange$(ask('x')), '-----^').toBe('------#', {}, OUT_OF_STEP);
    }));

  it('stops at the end of the input, a transport error and a close', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const error = new Error('Reset');
      const [ending, failing, closing] = ['-a|', '-a#', '-a'].map(
        (diagram) => lineChannel(scheduler, cold(diagram, LINE, error)).channel,
      );
      scheduler.schedule(() => void closing.close(), 2);
      expectObservable(ending.resync$(9)).toBe('--(u|)', DONE);
      expectObservable(failing.resync$(9)).toBe('--#', {}, error);
      expectObservable(closing.resync$(9)).toBe('--#', {}, CLOSED);
    }));

  it.each([0, -1, NaN, '5', 11])('refuses a silence of %p, where idleTimeout is 10', async (quietMs) => {
    const error = await errorOf(manualChannel({ idleTimeout: 10 }).channel.resync$(quietMs as number));
    expect(error.message).toMatch(/^quietMs must be a time above 0, and not above idleTimeout/);
  });
});

it("an exchange that RxJS's timeout cuts short leaves the channel out of step", () => {
  const scheduler = new VirtualTimeScheduler();
  const { channel } = manualChannel({ scheduler });
  const first = record(
    channel.exchange$((io) =>
      io.writeLine$('A').pipe(
        concatMap(() => io.readLine$()),
        timeout({ first: 20, scheduler }),
      ),
    ),
  );
  const second = record(channel.exchange$((io) => io.readLine$()));
  scheduler.flush();
  expect([first.error?.name, second.error?.name]).toEqual(['TimeoutError', 'OutOfStepException']);
});

it('resync$ ends the dropping of a frame whose prefix lied', async () => {
  const { channel, transport } = manualChannel();
  const framed = channel.framed(lengthPrefixed({ size: 4 }));
  transport.give(hex('7f000000 0102'));
  expect((await errorOf(framed.read$())).name).toBe('LineTooLongException');
  await one(channel.resync$(1));
  transport.give(hex('00000001 09'), null);
  expect(await one(framed.read$())).toEqual(hex('09'));
});
