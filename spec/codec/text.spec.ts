import { InvalidJsonException, lines, mapCodec, ndjson, terminal } from 'rx-channels';
import { all, bytes, errorOf, hex, one, text } from '../support/values.js';
import { channelOf, decodedMessages, encoded, expectDecoding, expectRefusal, fault, tooLong, utf16 } from './feed.js';

describe('lines()', () => {
  it('gives what readLine$ gives', async () => {
    await expectDecoding(lines(), '\ufeffa\r\n\n中\u2028文\rlast', ['a', '', '中\u2028文', 'last']);
    await expectDecoding(lines(), utf16('\ufeffa\r\n\u0a0d\n'), ['a', '\u0a0d']);
    await expectDecoding(lines(), 'a\nb\r\nc', ['a\nb', 'c'], { lineEnding: 'crlf' });
    await expectDecoding(lines(), '\ufeff', []);
  });

  it('goes on after a line that is too long or malformed', async () => {
    await expectDecoding(lines({ maxLength: 4 }), '1234\r\n12345\r\nok\n123456', [
      '1234',
      tooLong(6),
      'ok',
      tooLong(16),
    ]);
    await expectDecoding(lines(), hex('61 0a 62 ff 0a 63 0a'), ['a', fault('MalformedInputException', 3), 'c']);
  });

  it('names the limit to raise', async () => {
    const error = await errorOf(
      channelOf(['12345\n'])
        .framed(lines({ maxLength: 4 }))
        .read$(),
    );
    expect(error.message).toMatch(/frame at offset 0 is longer than 4 bytes. Raise maxLength/);
  });

  it("takes the channel's limit unless it has its own", async () => {
    await expectDecoding(lines(), '123\nok\n', [tooLong(0), 'ok'], { maxLineLength: 2 });
    await expectDecoding(lines({ maxLength: 3 }), '123\n', ['123'], { maxLineLength: 2 });
    expect(() => lines({ maxLength: 0 })).toThrow(/maxLength must be/);
  });

  it('ends a line at the end of a message', async () => {
    expect(await decodedMessages(lines(), ['a\nb', '', 'c\r', '\nd\n'])).toEqual(['a', 'b', '', 'c', '', 'd']);
  });

  it('writes what writeLine$ writes', async () => {
    expect(text(await encoded(lines(), ['a', '']))).toBe('a\n\n');
    expect(text(await encoded(lines(), ['a'], { lineEnding: 'crlf' }))).toBe('a\r\n');
    expect(text(await encoded(lines(), ['a'], { writeLineEnding: 'crlf' }))).toBe('a\r\n');
    await expectRefusal(lines(), 'a\rb', /line break at index 1/);
    await expectRefusal(lines(), 7 as never, /must be a string/);
  });
});

describe('terminal()', () => {
  const piece = (text: string, end: string) => ({ text, end });
  const PIECES = [piece('1%', '\r'), piece('é', '\r'), piece('', '\n'), piece('\u0a0d', '\n'), piece('$ ', '')];

  it('tells a redraw from a new line', async () => {
    await expectDecoding(terminal(), '\ufeff1%\ré\r\n\u0a0d\n$ ', PIECES, { lineEnding: 'crlf' });
    await expectDecoding(terminal(), utf16('\ufeff1%\ré\r\n\u0a0d\n$ '), PIECES);
    await expectDecoding(terminal(), hex('fe ff 00 61 00 0d'), [piece('a', '\r')]);
    await expectDecoding(terminal(), '\ufeff', []);
  });

  it('goes on after a piece that is too long or malformed', async () => {
    const expected = [piece('ab', '\r'), tooLong(3), piece('c', '\n'), tooLong(9)];
    await expectDecoding(terminal({ maxLength: 2 }), 'ab\rabc\rc\nabc', expected);
    await expectDecoding(terminal({ maxLength: 2 }), utf16('\ufeffabc\nd\n'), [tooLong(2), piece('d', '\n')]);
    await expectDecoding(terminal(), hex('ff 0d 61 0a'), [fault('MalformedInputException', 0), piece('a', '\n')]);
  });

  it('ends a piece at the end of a message', async () => {
    expect(await decodedMessages(terminal(), ['a\rb', '', 'c\n'])).toEqual([
      piece('a', '\r'),
      piece('b', ''),
      piece('c', '\n'),
    ]);
  });

  it('refuses what would be read as something else', async () => {
    await expectRefusal(terminal(), { text: 'a\n', end: '' }, /line break/);
    await expectRefusal(terminal(), { text: 'a', end: '\r\n' as never }, /end must be/);
  });
});

describe('ndjson()', () => {
  const invalid = (offset: number) => fault('InvalidJsonException', offset);

  it.each([
    ['with LF', bytes('{"a":"é"}\nnull\n[1]\n')],
    ['with CRLF and no last terminator', bytes('{"a":"é"}\r\nnull\r\n[1]')],
    ['with blank and indented lines', bytes('\n \t\n  {"a":"é"} \n\n\nnull\n[1]\n\n ')],
    ['by Notepad, and joined with another file', bytes('\ufeff{"a":"é"}\r\n\ufeffnull\r\n[1]\r\n')],
    ['by PowerShell', utf16('\ufeff{"a":"é"}\r\nnull\r\n[1]\r\n')],
  ])('reads a file saved %s', (_, data) => expectDecoding(ndjson(), data, [{ a: 'é' }, null, [1]]));

  it('reports each bad line at its offset, and goes on after it', async () => {
    const data = '"é"\r\n\r\n{oops\r\n2\r\n"123456789"\r\n3\r\n{"cut":';
    await expectDecoding(ndjson({ maxLength: 8 }), data, ['é', invalid(8), 2, tooLong(18), 3, invalid(34)]);
  });

  it('knows the offset deep in a long input', async () => {
    const good = '{"name":"中文"}\n'.repeat(500);
    const framed = channelOf([`${good}nope\n${good}`]).framed(ndjson());
    const error = await errorOf(framed.values$());
    expect(error).toBeInstanceOf(InvalidJsonException);
    expect(error).toMatchObject({ offset: 9000, line: 'nope', cause: { name: 'SyntaxError' } });
    expect(error.message).toMatch(/offset 9000 .*JSON.*onInvalid/);
    expect(await all(framed.values$())).toHaveLength(500);
  });

  it('checks each value with parse', async () => {
    const parse = (value: unknown) => (value as number).toFixed(1);
    await expectDecoding(ndjson({ parse }), '1\n"x"\n2\n', ['1.0', invalid(2), '2.0']);
  });

  it('skips bad lines if asked, and tells of each once', async () => {
    await expectDecoding(ndjson({ onInvalid: 'skip' }), '1\nx\n2\ny', [1, 2]);
    const offsets: number[] = [];
    const codec = ndjson({ onInvalid: (error) => offsets.push(error.offset) });
    expect(await all(channelOf(['1\nx\n2', '2', '\ny']).framed(codec).values$().batches())).toEqual([[1], [22]]);
    expect(offsets).toEqual([2, 7]);
    expect(() => ndjson({ onInvalid: 'ignore' as never })).toThrow(/onInvalid must be/);
  });

  it('reads a value from each message', async () => {
    expect(await decodedMessages(ndjson(), ['1', '', '2\n3\n', '{', ' ', '4'])).toEqual([1, 2, 3, invalid(5), 4]);
  });

  it('keeps a value on one line, and refuses one that has no JSON', async () => {
    expect(text(await encoded(ndjson(), ['a\nb', null]))).toBe('"a\\nb"\nnull\n');
    await expectRefusal(ndjson(), undefined, /JSON can express/);
  });
});

describe('mapCodec()', () => {
  const numbers = mapCodec(lines({ maxLength: 3 }), {
    decode(line) {
      if (!/^\d+$/.test(line)) throw Object.assign(new RangeError(line), { offset: -1 });
      return Number(line);
    },
    encode: (value: number) => value.toFixed(0),
  });

  it("keeps its codec's framing and exact limit, and goes on after its own error", async () => {
    await expectDecoding(numbers, '123\r\nx\n1234\n5', [123, fault('RangeError', -1), tooLong(7), 5]);
    expect(text(await encoded(numbers, [1, 22]))).toBe('1\n22\n');
  });

  it('tells its codec when another read has taken input', async () => {
    const channel = channelOf(['abcd', 'e\nf\n']);
    const framed = channel.framed(
      mapCodec(terminal({ maxLength: 2 }), { decode: (piece) => piece.text, encode: () => null! }),
    );
    await errorOf(framed.read$());
    expect(await one(channel.readLine$())).toBe('e');
    expect(await one(framed.read$())).toBe('f');
  });

  it('checks its arguments', () => {
    expect(() => mapCodec(lines as never, { decode: String, encode: String })).toThrow(/codec must be/);
    expect(() => mapCodec(lines(), { decode: String } as never)).toThrow(/encode must be/);
  });
});
