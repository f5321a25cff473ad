import fc from 'fast-check';
import { IOException, lines, ndjson } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { concatMap, merge, NEVER, of, take, timer } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { all, errorOf, one, record, turn } from '../support/values.js';
import { LINE, lineChannel, LINES, REPLY, signalAt, untilOk } from './support.js';

const TIMEOUT = named('InterruptedByTimeoutException');
const OUT_OF_STEP = named('OutOfStepException');

describe('request$', () => {
  it('is cold, writes at once, and emits the next item at its frame', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, NEVER, { onWrite: () => cold('30ms a', LINE) });
      expectObservable(wire.request$('x', { timeout: 100 }), '--^').toBe('-- 30ms (a|)', REPLY);
      expectObservable(channel.writtenText$).toBe('--x', LINE);
    }));

  it('pipelines two requests with two-line replies, and holds up no other write', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('---a-b', { a: '1\nOK\n2\n', b: 'OK\n' }));
      expectObservable(wire.request$('x', untilOk)).toBe('---(a|)', { a: ['1', 'OK'] });
      expectObservable(wire.request$('y', untilOk)).toBe('-----(b|)', { b: ['2', 'OK'] });
      expectObservable(wire.write$('z')).toBe('(n|)', { n: 2 });
      expectObservable(channel.writtenText$).toBe('(xyz)', LINE);
    }));

  it('passes an event inside a reply to values$, as it arrives', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('-r-s-k-r', { r: 'RING\r\n', s: '+CSQ: 9\r\n', k: 'OK\r\n' });
      const { wire } = lineChannel(scheduler, input$);
      expectObservable(wire.values$()).toBe('-r-----r', { r: 'RING' });
      expectObservable(wire.request$('AT+CSQ', untilOk)).toBe('-----(a|)', { a: ['+CSQ: 9', 'OK'] });
    }));

  it('delivers events and replies in the order of the input', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('-a', { a: 'RING\nOK\nRING\nOK\nlast\n' }));
      const all$ = merge(wire.values$(), wire.request$('x', untilOk), wire.request$('y', untilOk));
      expectObservable(all$).toBe('-(rkrkl)', { r: 'RING', k: ['OK'], l: 'last' });
    }));

  it('takes the input from a stream whose subscriber makes it, in mid-chunk', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('-a', { a: 'a\nb\n' }));
      expectObservable(channel.lines$().pipe(concatMap((line) => wire.request$(line)))).toBe('-b', REPLY);
    }));

  it.each([
    ['values$', (wire) => wire.values$()],
    ['pullMap', (wire) => wire.values$().pullMap((line) => of(line))],
    [
      'batches',
      (wire) =>
        wire
          .values$()
          .batches()
          .pipe(concatMap((batch) => batch)),
    ],
    ['read$', (wire) => merge(wire.read$(), wire.read$(), wire.read$())],
  ] as [string, (wire: ReturnType<typeof lineChannel>['wire']) => typeof NEVER][])(
    'keeps events that nobody hears for %s, ahead of later input',
    (_, read) =>
      marbles(({ scheduler, cold, expectObservable }) => {
        const { wire } = lineChannel(scheduler, cold('-a', { a: 'RING\nRING\nOK\nlater\n' }));
        expectObservable(wire.request$('x', untilOk)).toBe('-(a|)', { a: ['OK'] });
        expectObservable(read(wire).pipe(take(3)), '-----^').toBe('-----(rrl|)', { r: 'RING', l: 'later' });
      }),
  );

  it('keeps its reply from a loop', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a\nb\nc\n');
    const loop = channel.lines$()[Symbol.asyncIterator]();
    await loop.next();
    const reply = one(channel.framed(LINES).request$('x'));
    expect([(await loop.next()).value, await reply]).toEqual(['c', ['b']]);
  });

  it('gives a loop over batches the events that were kept, while it still waits', async () => {
    const { channel, transport } = manualChannel();
    const wire = channel.framed(LINES);
    record(wire.request$('x', untilOk));
    transport.give('RING\nRING\n');
    await turn();
    const batches = record(
      wire
        .values$()
        .batches()
        .pullMap((batch) => [batch]),
    );
    await turn();
    expect(batches.values).toEqual([['RING', 'RING']]);
  });

  it('counts only its own bytes against its limits, however far into the input', async () => {
    const { channel, transport } = manualChannel();
    transport.give(new Uint8Array(9 << 20), 'RING\na\nOK\n');
    await one(channel.read$());
    expect(await one(channel.framed(LINES).request$('x', untilOk))).toEqual(['a', 'OK']);
  });

  it('goes before a one-shot read', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('--a-b', LINE));
      expectObservable(channel.readLine$()).toBe('----(b|)');
      expectObservable(wire.request$('x')).toBe('--(a|)', REPLY);
    }));

  it('shares one line with the requests of another codec', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('-a', { a: '1\n2\n' }));
      expectObservable(wire.request$('x')).toBe('-(a|)', { a: ['1'] });
      expectObservable(channel.framed(ndjson()).request$({})).toBe('-(a|)', { a: [2] });
    }));

  it('takes one message for a reply, on a transport of messages', async () => {
    const { channel, transport } = manualChannel({}, { messages: true });
    transport.takesAtOnce = true;
    const replies = Promise.all(['x', 'y'].map((line) => one(channel.framed(LINES).request$(line))));
    transport.give('a', 'b');
    expect(await replies).toEqual([['a'], ['b']]);
  });
});

describe('a request that gives up', () => {
  it('by its timeout swallows its late reply', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('------a-b', LINE));
      expectObservable(wire.request$('x', { timeout: 3 })).toBe('---#', {}, TIMEOUT);
      expectObservable(wire.request$('y'), '----^').toBe('--------(b|)', REPLY);
      expectObservable(wire.values$()).toBe('');
    }));

  it('by its signal swallows its reply', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('----a-b', LINE));
      const signal = signalAt(scheduler, 2);
      expectObservable(wire.request$('x', { signal })).toBe('--#', {}, named('CancellationException'));
      expectObservable(wire.request$('y')).toBe('------(b|)', REPLY);
    }));

  it('in mid-reply swallows the rest, but no event', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('-a--b-c', { a: '1\n', b: 'RING\n2\nOK\n', c: '3\nOK\n' }));
      expectObservable(wire.request$('x', untilOk), '^-!').toBe('');
      expectObservable(wire.request$('y', untilOk), '---^').toBe('------(a|)', { a: ['3', 'OK'] });
      expectObservable(wire.values$()).toBe('----r', { r: 'RING' });
    }));

  it('keeps its reply from plain reads too', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('---a-b', LINE));
      expectObservable(wire.request$('x'), '^!').toBe('');
      expectObservable(channel.lines$()).toBe('-----b');
    }));

  it.each(['unsubscription', 'signal', 'timeout'])('by %s holds a place only if its write had started', (way) =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 0 });
      const wire = channel.framed(LINES);
      const options = { signal: { signal: signalAt(scheduler, 2) }, timeout: { timeout: 2 } }[way];
      // The second is given up first, or it would start as the first leaves.
      const [started, queued] = ['x', 'y'].map((line) => record(wire.request$(line, undefined, options)));
      if (!options) scheduler.schedule(() => (queued.unsubscribe(), started.unsubscribe()), 2);
      scheduler.schedule(() => ((transport.takesAtOnce = true), transport.take(), transport.give('a\nb\n')), 5);
      expectObservable(wire.request$('z'), '---^').toBe('-----(b|)', REPLY);
      flush();
      expect(transport.writtenText).toBe('x\nz\n');
    }),
  );

  it('never shifts a reply, however requests end and the input is cut', () => {
    const request = fc.record({ at: fc.nat(20), size: fc.nat(2), timeout: fc.nat(30), leaves: fc.option(fc.nat(30)) });
    const scenario = fc.tuple(fc.array(request, { maxLength: 12 }), fc.integer({ min: 1, max: 9 }));
    const check = ([requests, chunkSize]: typeof scenario extends fc.Arbitrary<infer T> ? T : never) =>
      marbles(({ scheduler, flush }) => {
        const replyTo = (id: number) => [...Array(requests[id].size).fill(`part ${id}`), 'OK'];
        const { channel, transport } = manualChannel({ scheduler });
        let pending = '';
        transport.write = (bytes, handler) => {
          for (const id of Buffer.from(bytes).toString().trim().split('\n')) {
            pending += `RING\r\n${replyTo(Number(id)).join('\r\n')}\r\n`;
          }
          handler.completed();
        };
        timer(0, 1)
          .pipe(take(500))
          .subscribe(() => (transport.give(pending.slice(0, chunkSize)), (pending = pending.slice(chunkSize))));
        const wire = channel.framed(LINES);
        const events = record(wire.values$());
        const outcomes = requests.map(({ at, timeout, leaves }, id) => {
          const seen = record(timer(at).pipe(concatMap(() => wire.request$(`${id}`, untilOk, { timeout }))));
          if (leaves !== null) scheduler.schedule(seen.unsubscribe, at + leaves + 1);
          return seen;
        });
        flush();

        expect(events.values).toEqual(requests.map(() => 'RING'));
        for (const [id, { values }] of outcomes.entries()) {
          const isPatient = requests[id].timeout === 0 && requests[id].leaves === null;
          if (isPatient || values.length > 0) expect(values).toEqual([replyTo(id)]);
        }
      });
    fc.assert(fc.property(scenario, check), { seed: 4, numRuns: 40 });
  });
});

describe('requests that meet', () => {
  it('the end of the input fail, after the replies before it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('-a-|', { a: 'OK\nhalf\n' }));
      expectObservable(wire.request$('x', untilOk)).toBe('-(a|)', { a: ['OK'] });
      for (const line of 'yz') expectObservable(wire.request$(line, untilOk)).toBe('---#', {}, named('EOFException'));
      expectObservable(wire.values$()).toBe('---|');
    }));

  it('a transport error all get it, after the replies before it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const error = new Error('Reset');
      const { wire } = lineChannel(scheduler, cold('-a-#', LINE, error));
      expectObservable(wire.request$('x')).toBe('-(a|)', REPLY);
      expectObservable(wire.request$('x'), '^!').toBe('');
      expectObservable(wire.request$('y')).toBe('---#', {}, error);
      expectObservable(wire.request$('z'), '-----^').toBe('-----#', {}, error);
      expectObservable(wire.values$()).toBe('---#', {}, error);
    }));

  it('a gap in the input fall out of step, and do not take the wrong reply', async () => {
    const overrun = new Error('Overrun');
    const { channel, transport } = manualChannel({}, { isTransient: () => true });
    const [first, second] = ['x', 'y'].map((line) => errorOf(channel.framed(LINES).request$(line)));
    transport.give(overrun, 'for x\n');
    expect(await first).toBe(overrun);
    expect(await second).toMatchObject({ name: 'OutOfStepException', cause: overrun });
    expect(await channel.readLine()).toBe('for x');
  });

  it('a failure of their write get it', async () => {
    const error = new Error('Broken');
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const failures = Promise.all(['x', 'y'].map((line) => errorOf(channel.framed(LINES).request$(line))));
    transport.take(error);
    expect(await failures).toEqual([error, error]);
  });

  it('a close fail, whether queued, being written, or waiting', () =>
    marbles(({ scheduler, expectObservable }) => {
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 2 });
      const wire = channel.framed(LINES);
      for (const line of 'xyz') {
        expectObservable(wire.request$(line)).toBe('--#', {}, named('AsynchronousCloseException'));
      }
      scheduler.schedule(() => (void channel.close(), transport.take(), transport.take()), 2);
      expectObservable(wire.request$('x'), '---^').toBe('---#', {}, named('ClosedChannelException'));
      expectObservable(channel.closed$).toBe('--(u|)', { u: undefined });
    }));

  it('idleTimeout fail, and keep their places', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('------a-b', LINE), { idleTimeout: 4 });
      expectObservable(wire.request$('x')).toBe('----#', {}, TIMEOUT);
      expectObservable(wire.request$('y'), '-----^').toBe('--------(b|)', REPLY);
    }));

  it('a bad item lose one reply, if replies are single items', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const wire = testChannel(scheduler, cold('-a', { a: 'too long\nb\n' })).framed(lines({ maxLength: 4 }));
      expectObservable(wire.request$('x')).toBe('-#', {}, named('LineTooLongException'));
      expectObservable(wire.request$('y')).toBe('-(b|)', REPLY);
    }));

  it('a bad item fall out of step until a resync, if a claim would have had to judge it', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('-a------b', { a: 'too long\nOK\nOK\n', b: 'OK\n' });
      const { channel, wire } = lineChannel(scheduler, input$, { maxLineLength: 4 });
      expectObservable(wire.request$('x', untilOk)).toBe('-#', {}, named('LineTooLongException'));
      expectObservable(wire.request$('y', untilOk)).toBe('-#', {}, OUT_OF_STEP);
      expectObservable(wire.request$('z', untilOk), '--^').toBe('--#', {}, OUT_OF_STEP);
      expectObservable(channel.resync$(3).pipe(concatMap(() => wire.request$('a', untilOk))), '---^').toBe(
        '--------(k|)',
        { k: ['OK'] },
      );
      expectObservable(channel.writtenText$).toBe('(xy)--a', LINE);
    }));

  it.each([
    [() => JSON.parse('{'), 'SyntaxError'],
    [() => true, 'IllegalArgumentException'],
  ])('a broken claim fail, and leave its item to values$', (claim, name) =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { wire } = lineChannel(scheduler, cold('-a', LINE));
      expectObservable(wire.request$('x', claim)).toBe('-#', {}, named(name));
      expectObservable(wire.request$('y')).toBe('-#', {}, OUT_OF_STEP);
      expectObservable(wire.values$()).toBe('-a');
    }),
  );

  it('a bad argument write nothing and hold no place', () =>
    marbles(({ scheduler, cold, expectObservable }) => {
      const { channel, wire } = lineChannel(scheduler, cold('-a', LINE), { charset: 'us-ascii' });
      expectObservable(wire.request$('two\nlines')).toBe('#', {}, named('IllegalArgumentException'));
      expectObservable(wire.request$('é')).toBe('#', {}, named('UnmappableCharacterException'));
      expectObservable(wire.request$('y', 'OK' as never)).toBe('#', {}, named('IllegalArgumentException'));
      expectObservable(wire.request$('y', { signal: AbortSignal.abort() })).toBe(
        '#',
        {},
        named('CancellationException'),
      );
      expectObservable(wire.request$('x')).toBe('-(a|)', REPLY);
      expectObservable(channel.writtenText$).toBe('x', LINE);
    }));
});

describe('the limits of requests', () => {
  const BIG = `${'e'.repeat(2 ** 20)}\n`;

  it('stop reading at 16 MiB of unheard events, and lose none', async () => {
    const { channel, transport } = manualChannel();
    const wire = channel.framed(LINES);
    transport.give(...Array(20).fill(BIG), 'OK\n', 'after\n', null);
    const error = await errorOf(wire.request$('x', (line) => (line === 'OK' ? 'last' : 'no')));
    await turn();
    expect(error).toMatchObject({ name: 'BufferOverflowException', message: expect.stringContaining('values$()') });
    expect(transport.readCount).toBeLessThanOrEqual(17);
    expect((await all(wire.values$())).map(({ length }) => length)).toEqual([...Array(20).fill(2 ** 20), 5]);
  });

  it('allow a longer reply if maxLineLength is raised', async () => {
    const { channel, transport } = manualChannel({ maxLineLength: 20_000_000 });
    transport.give(...Array(17).fill(BIG), 'OK\n');
    expect(await one(channel.framed(LINES).request$('x', untilOk))).toHaveLength(18);
  });

  it('fail a reply of over 16 MiB, and stay in step', async () => {
    const { channel, transport } = manualChannel();
    const wire = channel.framed(LINES);
    transport.give(...Array(17).fill(BIG), 'OK\n', 'b\n');
    const [error, next] = await Promise.all([errorOf(wire.request$('x', untilOk)), one(wire.request$('y'))]);
    expect([error.name, next]).toEqual(['BufferOverflowException', ['b']]);
  });
});

describe('a reply that is cut off in mid-line', () => {
  it.each([undefined, untilOk])('does not pass for the reply to a request of another codec', async (claim) => {
    const { channel, transport } = manualChannel();
    const first = errorOf(channel.framed(lines({ terminated: true })).request$('x', claim));
    const second = errorOf(channel.framed(LINES).request$('y'));
    transport.give('O', null);
    expect(await Promise.all([first, second])).toEqual([named('EOFException'), named('EOFException')]);
  });

  it('is not what a message without a line break is', async () => {
    const { channel, transport } = manualChannel({}, { messages: true });
    transport.give('OK');
    expect(await one(channel.framed(lines({ terminated: true })).request$('x'))).toEqual(['OK']);
  });

  it.each([undefined, untilOk])('fails every request with EOFException, and stays to be read', async (claim) => {
    const { channel, transport } = manualChannel();
    const wire = channel.framed(lines({ terminated: true }));
    const replies = [one(wire.request$('x', claim)), ...['y', 'z'].map((line) => errorOf(wire.request$(line, claim)))];
    transport.give('OK\nO', null);
    expect(await Promise.all(replies)).toEqual([['OK'], named('EOFException'), named('EOFException')]);
    expect(await errorOf(wire.request$('later', claim))).toEqual(named('EOFException'));
    expect(await one(channel.readLine$())).toBe('O');
  });
});

it('a request fails if the transport refuses its bytes, and an earlier one still gets its reply', async () => {
  const { channel, transport } = manualChannel();
  const framed = channel.framed(lines());
  const [sent, refused] = [record(framed.request$('a')), record(framed.request$('b'))];
  const error = new IOException('refused');
  transport.take();
  transport.take(error);
  transport.give('A\n');
  await turn();
  expect([sent.values, refused.error]).toEqual([[['A']], error]);
});
