import { ByteBuffer, type ByteChannel, type ChannelOptions } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { concatMap, map, NEVER, type Observable, of, take, tap, throwError } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';
import {
  channelOf,
  chunkings,
  endless,
  expectLines,
  failure,
  outcome,
  outcomes,
  timeline,
} from '../support/channels.js';

const MALFORMED = '<MalformedInputException>';
const TOO_LONG = '<LineTooLongException>';
const NUMBERS = Array.from({ length: 2000 }, (_, i) => `é${i}`);

/** Every kind of read, as a way to get a line `x` that is next. */
const NEXT_READS: [string, (channel: ByteChannel) => Observable<string | null | undefined>][] = [
  ['readLine$', (c) => c.readLine$()],
  ['lines$', (c) => c.lines$().pipe(take(1))],
  ['read$', (c) => c.read$().pipe(map((data) => text(data)?.[0]))],
  [
    'chunks$',
    (c) =>
      c.chunks$().pipe(
        take(1),
        map((data) => text(data)?.[0]),
      ),
  ],
  ['readExactly$', (c) => c.readExactly$(1).pipe(map(text))],
  ['readUntil$', (c) => c.readUntil$('\n').pipe(map(text))],
  [
    'read$ into a buffer',
    (c) => of(new Uint8Array(1)).pipe(concatMap((b) => c.read$(ByteBuffer.wrap(b)).pipe(map(() => text(b))))),
  ],
];

describe('rule 5: input is consumed when it is delivered', () => {
  it.each(NEXT_READS)('%s starts exactly after the lines that were taken', async (_, next) => {
    for (const count of [3, 700]) {
      const before = `${NUMBERS.slice(0, count).join('\r\n')}\r\n`;
      const channel = channelOf([`${before}x\n${NUMBERS.join('\n')}`]);
      await all(channel.lines$().pipe(take(count)));
      expect(await one(next(channel))).toBe('x');
    }
  });

  it.each(NEXT_READS)('%s consumes nothing if it is unsubscribed while its input is ready', async (_, next) => {
    const channel = channelOf(['a\nx\n']);
    await one(channel.readLine$());
    next(channel).subscribe().unsubscribe();
    await turn();
    expect([channel.consumed, await one(channel.readLine$())]).toEqual([2, 'x']);
  });

  it('keeps what reads had gathered when they were cut short', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-d-n', { a: 'a', b: 'b', c: 'c', d: 'd', n: '\n' }));
      const controller = new AbortController();
      const { signal } = controller;
      at(6, () => controller.abort());
      expectObservable(channel.readExactly$(9), '^-!').toBe('');
      expectObservable(channel.readUntil$(';', { timeout: 4 })).toBe('----#', {}, expect.anything());
      expectObservable(channel.readLine$({ signal })).toBe('          ------#', {}, expect.anything());
      expectObservable(channel.readLine$()).toBe('                    ---------(x|)', { x: 'abcd' });
    }));

  it('gives nothing to a read that the one before it unsubscribes', async () => {
    const channel = channelOf(['a\nb\n']);
    const first = one(channel.readLine$().pipe(tap(() => second.unsubscribe())));
    const second = record(channel.readLine$());
    expect([await first, second.values, await one(channel.readLine$())]).toEqual(['a', [], 'b']);
  });

  it('leaves the channel after the last item of a loop that was left, and of a pullMap', async () => {
    const channel = channelOf([NUMBERS.join('\n')]);
    for await (const line of channel.lines$()) if (line === 'é300') break;
    expect(
      await all(
        channel
          .lines$()
          .pullMap((line) => of(line), 4)
          .pipe(take(2)),
      ),
    ).toEqual(['é301', 'é302']);
    expect(await one(channel.readLine$())).toBe('é303');
  });

  it('consumes nothing when the input ends too early', async () => {
    const channel = channelOf(['ab', 'c']);
    expect(await outcome(channel.readExactly$(4))).toBe('<EOFException>');
    expect(await outcome(channel.readUntil$('cd'))).toBe('<EOFException>');
    expect(text(await one(channel.readExactly$(3)))).toBe('abc');
    expect([await one(channel.read$()), await one(channel.read$(ByteBuffer.allocate(1)))]).toEqual([null, -1]);
  });

  it('counts in `consumed` what has been delivered, as it is delivered', async () => {
    const channel = channelOf([hex('efbbbf'), 'é\r\nb\n\r', '\nrest']);
    expect(
      await all(
        channel.lines$().pipe(
          take(3),
          map(() => channel.consumed),
        ),
      ),
    ).toEqual([7, 9, 10]);
    await one(channel.readExactly$(1));
    expect(channel.consumed).toBe(12);
  });

  it('never overwrites bytes that it has delivered', async () => {
    const channel = channelOf(NUMBERS);
    const pieces = await Promise.all(NUMBERS.map((number) => one(channel.readExactly$(bytes(number).length))));
    expect(pieces.map(text)).toEqual(NUMBERS);
  });
});

describe('rule 6: chunks do not matter', () => {
  it.each([
    ['any', ['a', 'b', 'c', '', '', 'd']],
    ['lf', ['a', 'b\rc', '\r', 'd\r']],
    ['crlf', ['a\nb\rc', '\r', 'd\r']],
    ['cr', ['a\nb', 'c', '\n', '', '\nd']],
  ] as const)("lineEnding '%s'", async (lineEnding, expected) => {
    const input = 'a\nb\rc\r\n\r\r\nd\r';
    await expectLines(input, [...expected], { lineEnding });
    await expectLines(bytes(input, 'utf16le'), [...expected], { lineEnding, charset: 'utf-16le' });
  });

  it.each([
    ['', []],
    ['\n', ['']],
    ['\r\n\r\n', ['', '']],
    ['a\n\n', ['a', '']],
    ['\n\ra', ['', '', 'a']],
    ['é中😀\nlast', ['é中😀', 'last']],
    ['a\0\v\f\u0085\u2029b', ['a\0\v\f\u0085\u2029b']],
  ])('%j', (input, expected) => expectLines(input, expected));

  it.each(NEXT_READS)('the LF after a CR is not for %s', (_, next) =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c', { a: 'a\r', b: '\n', c: 'x\n' }));
      expectObservable(channel.readLine$()).toBe('-(a|)');
      expectObservable(next(channel)).toBe('      -----(x|)');
    }),
  );

  it('finds a delimiter across chunks, after a false start', async () => {
    for (const chunks of chunkings('xaaab--aabrest')) {
      const channel = channelOf(chunks);
      expect(text(await one(channel.readUntil$('aab')))).toBe('xa');
      expect(text(await one(channel.readUntil$(bytes('aab'))))).toBe('--');
      expect(await one(channel.readLine$())).toBe('rest');
    }
  });

  it('ignores empty chunks', async () => {
    expect((await all(channelOf(['', 'a', '', '', 'b', '']).chunks$())).map(text)).toEqual(['a', 'b']);
  });
});

describe('rule 7: reading is on demand', () => {
  const CHUNK = `${'x'.repeat(99)}\n`.repeat(100);
  const READ_AHEAD = 256 * 1024;

  it('stops reading when nobody asks', async () => {
    const { channel, meter } = endless(CHUNK);
    await turn();
    await all(channel.lines$().pipe(take(5)));
    await channel.lines$()[Symbol.asyncIterator]().next();
    record(channel.lines$().pullMap(() => NEVER, 3));
    await turn();
    expect(channel.consumed).toBe(900);
    expect(meter.bytesRead).toBeLessThan(READ_AHEAD);
  });

  it('takes an item for pullMap as each slot is freed', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const channel = testChannel(scheduler, of('a\nb\nc\nd\n'));
      const work = (x: string) => cold(x === 'a' ? '-----(x|)' : '--(x|)', { x });
      at(1, () => expect(channel.consumed).toBe(4));
      at(3, () => expect(channel.consumed).toBe(6));
      expectObservable(channel.lines$().pullMap(work, 2)).toBe('--b-ca(d|)');
    }));

  it('takes every item for a pullMap of unlimited concurrency', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    record(channel.lines$().pullMap(() => NEVER, Infinity));
    await turn();
    expect(channel.consumed).toBe(6);
  });

  it('lets a projection, or the body of a loop, read what follows its line', async () => {
    const input = '2\nab3\nc\nd0\n'.repeat(40);
    const expected = Array(40).fill(['ab', 'c\nd', '']).flat();
    const pulled = channelOf([input]);
    expect(await all(pulled.lines$().pullMap((n) => pulled.readExactly$(+n).pipe(map(text))))).toEqual(expected);
    const looped = channelOf([input]);
    const bodies = [];
    for await (const n of looped.lines$()) bodies.push(text(await one(looped.readExactly$(+n))));
    expect(bodies).toEqual(expected);
  });

  it('lets running projections finish before it fails', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const lines$ = testChannel(scheduler, cold('ab#', { a: 'a\n', b: 'b\n' }, failure)).lines$();
      expectObservable(lines$.pullMap((x) => cold('----(x|)', { x }), 3)).toBe('----a(b#)', undefined, failure);
    }));

  it('abandons running projections when it is unsubscribed', () =>
    timeline(({ scheduler, cold, expectObservable, expectSubscriptions }) => {
      const channel = testChannel(scheduler, of('a\nb\n'));
      const work$ = cold('-----x|');
      expectObservable(
        channel.lines$().pullMap(() => work$),
        '^-!',
      ).toBe('');
      expectSubscriptions(work$.subscriptions).toBe('^-!');
      expectObservable(channel.readLine$(), '---^').toBe('---(b|)');
    }));

  it.each([
    ['fails', () => throwError(() => failure)],
    ['rejects', () => Promise.reject(failure)],
    [
      'throws',
      () => {
        throw failure;
      },
    ],
  ])('takes no more after a projection that %s', async (_, project) => {
    const channel = channelOf(['a\nb\n']);
    expect(await errorOf(channel.lines$().pullMap(project))).toBe(failure);
    expect(await one(channel.readLine$())).toBe('b');
  });

  it('gives what is ready as one batch, and never an empty one', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold('-a-b-c-|', { a: '1\n2\n3', b: '3', c: '\n4\n5' }));
      expectObservable(channel.lines$().batches()).toBe('-a---b-(c|)', { a: ['1', '2'], b: ['33', '4'], c: ['5'] });
    }));

  it('bounds a batch of an endless input', async () => {
    const { channel, meter } = endless(CHUNK);
    const [batch] = await all(channel.lines$().batches().pipe(take(1)));
    expect(channel.consumed).toBe(batch.length * 100);
    expect(meter.bytesRead).toBeLessThan(READ_AHEAD);
  });

  it('answers calls of next() that overlap, in order', async () => {
    const iterator = channelOf(['a\n', 'b']).lines$()[Symbol.asyncIterator]();
    const results = await Promise.all([1, 2, 3, 4].map(() => iterator.next()));
    expect(results.map(({ value, done }) => (done ? done : value))).toEqual(['a', 'b', true, true]);
  });
});

describe('rule 8: who gets an item', () => {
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

describe('rule 9: byte order marks', () => {
  it.each<[string, string, string[], ChannelOptions?]>([
    ['UTF-8', 'efbbbf 61 0a', ['a']],
    ['UTF-8, named', 'efbbbf 61 0a', ['a'], { charset: 'utf-8' }],
    ['nothing but a mark', 'efbbbf', []],
    ['only the first is a mark', 'efbbbf efbbbf 0a efbbbf 0a efbbbf', ['\ufeff', '\ufeff', '\ufeff']],
    ['a character that starts like a mark', 'efbb80 0a', ['\ufec0']],
    ['part of a mark', 'efbb', [MALFORMED]],
    ['UTF-16LE', 'fffe 6100 0d00 0a00 2d4e', ['a', '中']],
    ['UTF-16BE', 'feff 0061 000d 000a 4e2d', ['a', '中']],
    ["'utf-16' with a mark", 'fffe 6100', ['a'], { charset: 'utf-16' }],
    ["'utf-16' without", '0061', ['a'], { charset: 'utf-16' }],
    ['a named charset is kept', 'fffe 61', ['ÿþa'], { charset: 'iso-8859-1' }],
    ['UTF-8 that is named is kept', 'fffe 0a 61', [MALFORMED, 'a'], { charset: 'utf-8' }],
    ['the mark does not count towards the limit', 'efbbbf 6162', ['ab'], { maxLineLength: 2 }],
  ])('%s', (_, digits, expected, options = {}) => expectLines(hex(digits), expected, options));

  it('leaves the mark to a read of bytes, also after a text read that timed out', async () => {
    const { channel, transport } = manualChannel();
    transport.give(hex('fffe 6100'));
    await errorOf(channel.readLine$({ timeout: 1 }));
    expect(await one(channel.readExactly$(4))).toEqual(hex('fffe 6100'));
    transport.give('a\n');
    expect(await one(channel.readLine$())).toBe('a');
  });

  it('sees no mark after the very start', async () => {
    const channel = channelOf([hex('00 efbbbf 61')]);
    await one(channel.readExactly$(1));
    expect(await one(channel.readLine$())).toBe('\ufeffa');
  });

  it('looks for a delimiter in the charset of the mark, though it was queued before the mark came', async () => {
    const channel = channelOf([bytes('\ufeffa\nx;y\n', 'utf16le')]);
    const reads = [one(channel.readLine$()), one(channel.readUntil$(';')), one(channel.readLine$())];
    expect(await Promise.all(reads)).toEqual(['a', hex('7800'), 'y']);
  });
});

describe('rule 10: faults', () => {
  it('delivers the good lines, then says where the bad one is', async () => {
    const good = bytes(`${NUMBERS.join('\n')}\n`);
    const channel = channelOf([Buffer.concat([good, hex('61 ff 62 0d0a'), good])]);
    const lines = record(channel.lines$());
    await turn();
    await turn();
    expect(lines.values).toEqual(NUMBERS);
    expect(lines.error).toMatchObject({
      name: 'MalformedInputException',
      offset: good.length + 1,
      bytes: hex('61ff62'),
    });
    expect(await all(channel.lines$())).toEqual(NUMBERS);
  });

  it.each([
    ['a malformed line', hex('61 0a 62 0a ff 0a'), 'MalformedInputException'],
    ['a long line', bytes('a\nb\n12345\n'), 'LineTooLongException'],
  ])('gives the batch before %s, and then the fault', async (_, input, name) => {
    const batches = record(channelOf([input], { maxLineLength: 4 }).lines$().batches());
    await turn();
    expect([batches.values.flat(), batches.error]).toEqual([['a', 'b'], named(name)]);
  });

  it.each(NEXT_READS)('%s starts at the line after a fault', async (_, next) => {
    for (const input of [hex('61 ff 0d0a 78 0a'), bytes('123456\r\nx\n')]) {
      for (const chunks of chunkings(input)) {
        const channel = channelOf(chunks, { maxLineLength: 3 });
        await errorOf(channel.readLine$());
        expect(await one(next(channel))).toBe('x');
      }
    }
  });

  it('reports a long line as soon as it passes the limit', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const input$ = cold('-a-b-c-d', { a: '1234', b: '5', c: '6789012', d: '\nx\n' });
      const channel = testChannel(scheduler, input$, { maxLineLength: 4 });
      expectObservable(channel.readLine$()).toBe('---#', {}, named('LineTooLongException'));
      expectObservable(channel.readLine$()).toBe('-------(x|)');
    }));

  it.each(['any', 'lf', 'crlf'] as const)("counts bytes, without the terminator, for '%s'", (lineEnding) =>
    expectLines('éé\r\néé!\r\n1234\r\n12345', ['éé', TOO_LONG, '1234', TOO_LONG], { maxLineLength: 4, lineEnding }),
  );

  it('limits readUntil$ and readExactly$, by default as lines', async () => {
    const channel = channelOf(['12345;'], { maxLineLength: 4 });
    expect([await outcome(channel.readUntil$(';')), await outcome(channel.readExactly$(5))]).toEqual([
      TOO_LONG,
      TOO_LONG,
    ]);
    expect(text(await one(channel.readUntil$(';', { maxLength: 5 })))).toBe('12345');
  });

  it('gives a transport error after the complete lines, and to every later read', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a\nb\npart', failure, 'never\n');
    const lines = record(channel.lines$());
    await turn();
    expect([lines.values, lines.error]).toEqual([['a', 'b'], failure]);
    for (const read$ of [channel.readLine$(), channel.readExactly$(5), channel.readUntil$('\n'), channel.lines$()]) {
      expect(await errorOf(read$)).toBe(failure);
    }
    expect(transport.readCount).toBe(2);
  });

  it('throws a fault out of for await, and a new loop goes on', async () => {
    const channel = channelOf([hex('61 0a ff 0a 62')]);
    const seen: string[] = [];
    const loop = async () => {
      for await (const line of channel.lines$()) seen.push(line);
    };
    expect(await errorOf(loop())).toEqual(named('MalformedInputException'));
    await loop();
    expect([seen, await outcomes(channel)]).toEqual([['a', 'b'], []]);
  });
});
