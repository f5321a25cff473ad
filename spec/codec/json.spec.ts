import { type InvalidJsonException, json, ndjson } from 'rx-channels';
import { errorOf, text } from '../support/values.js';
import { channelOf, decoded, decodedMessages, encoded, expectDecoding, expectRefusal, fault, tooLong } from './feed.js';

describe('json()', () => {
  it('reads one value from each message, indented or not, and skips blank ones', async () => {
    expect(await decodedMessages(json(), ['{\n  "a": 1\n}\n', '', ' ', 'null', '2'])).toEqual([{ a: 1 }, null, 2]);
  });

  it('reads the whole input as one value where there are no messages', async () => {
    await expectDecoding(json(), '\ufeff[\r\n 1,\r\n "é"\r\n]', [[1, 'é']]);
    await expectDecoding(json(), '\ufeff', []);
    await expectDecoding(json(), '[1', [fault('InvalidJsonException', 0)]);
  });

  it('reports or skips what is invalid, and goes on', async () => {
    const messages = ['1', 'oops', '"a"', '2'];
    const parse = (value: unknown) => {
      if (typeof value !== 'number') throw new Error('Not a number');
      return 10 * value;
    };
    const invalid = (offset: number) => fault('InvalidJsonException', offset);
    expect(await decodedMessages(json({ parse }), messages)).toEqual([10, invalid(1), invalid(5), 20]);
    expect(await decodedMessages(json({ onInvalid: 'skip' }), messages)).toEqual([1, 'a', 2]);
    const seen: string[] = [];
    const onInvalid = (error: InvalidJsonException) => seen.push(error.line);
    expect(await decodedMessages(json({ parse, onInvalid }), messages)).toEqual([10, 20]);
    expect(seen).toEqual(['oops', '"a"']);
  });

  it('drops all of a value that is too long', async () => {
    expect(await decodedMessages(json({ maxLength: 3 }), ['1234', '123'])).toEqual([tooLong(0), 123]);
    await expectDecoding(json({ maxLength: 3 }), '1234567', [tooLong(0)]);
  });

  it('writes no line break, and refuses what JSON cannot express', async () => {
    expect(text(await encoded(json(), [{ a: 'b\n' }]))).toBe('{"a":"b\\n"}');
    await expectRefusal(json(), undefined, /JSON can express/);
  });
});

describe('JSON as people save it', () => {
  const adviceFor = async (input: string, codec = ndjson()) =>
    (await errorOf(channelOf([input]).framed(codec).values$())).message;

  it.each([
    ['NULs', '1\n\0\0\0[2]\0\n\0\0'],
    ['a Ctrl-Z', '1\r\n\x1a[2]\r\n\x1a'],
    ['record separators', '\x1e1\n\x1e[2]\n'],
  ])('is read with %s around its values', async (_, input) => {
    await expectDecoding(ndjson(), input, [1, [2]]);
    expect(await decoded(ndjson(), [`${input}\n`.repeat(500)])).toEqual(
      Array(500)
        .fill([1, [2]])
        .flat(),
    );
  });

  it.each(['[\n  1\n]', '{\r\n  "a": 1\r\n}', '[{"a":1},\n{"a":2}]', '[{\n"a":1}]', '{"items": [\n1]}'])(
    'is named by ndjson() if it is one value on many lines: %j',
    async (input) => {
      expect(await adviceFor(input)).toMatch(/JSON array or of indented JSON. Read that with json\(\)/);
    },
  );

  it.each(['{"a":1,', '[INFO] started,'])('is not taken for that in %j', async (input) => {
    expect(await adviceFor(input)).toMatch(/set onInvalid/);
  });

  it('is named by json() if it is one value a line', async () => {
    expect(await adviceFor('{"a":1}\n{"a":2}\n', json())).toMatch(/with ndjson\(\)/);
  });
});
