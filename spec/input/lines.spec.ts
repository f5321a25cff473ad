import { testChannel } from 'rx-channels/testing';
import {
  channelOf,
  chunkings,
  endless,
  expectLines,
  failure,
  NEXT_READS,
  NUMBERS,
  outcome,
  outcomes,
  timeline,
} from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';

const TOO_LONG = '<LineTooLongException>';

describe('chunks do not matter', () => {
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

describe('faults', () => {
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

it('makes no blank line of a split CRLF, and does not wait for its LF', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('a 199ms b|', { a: 'a\r', b: '\nb\n' }));
    expectObservable(channel.lines$()).toBe('a 199ms b|');
  }));

it('does not end a line at U+2028', () => expectLines('x\u2028y\n', ['x\u2028y']));

it('joins a split character', () => expectLines(hex('e4 b8 ad 0a'), ['中']));

it('reports a character that the end cuts off', async () => {
  const error = await errorOf(channelOf([hex('61 e4 b8')]).lines$());
  expect(error).toMatchObject({ name: 'MalformedInputException', offset: 1, bytes: hex('61 e4 b8') });
});

it('stops reading a line that never ends at the limit', async () => {
  const { channel, meter } = endless('x'.repeat(1000), { maxLineLength: 10_000 });
  expect(await errorOf(channel.lines$())).toMatchObject({ name: 'LineTooLongException', limit: 10_000 });
  expect(meter.bytesRead).toBeLessThanOrEqual(12_000);
});

it('recovers after a limit', () =>
  expectLines('0123456789\nok\n', ['<LineTooLongException>', 'ok'], { maxLineLength: 4 }));
