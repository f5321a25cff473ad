import { delimited, fixedLength, lengthPrefixed, slip } from 'rx-channels';
import { bytes, errorOf, hex, one } from '../support/values.js';
import { channelOf, cutOff, decodedMessages, encoded, expectDecoding, expectRefusal, tooLong, utf16 } from './feed.js';

describe('lengthPrefixed()', () => {
  it.each([
    [{}, '00000102'],
    [{ size: 2 }, '0102'],
    [{ size: 2, littleEndian: true }, '0201'],
    [{ size: 3, littleEndian: true }, '020100'],
    [{ size: 8 }, '0000000000000102'],
  ] as const)('writes the prefix of %j', async (options, prefix) => {
    expect(await encoded(lengthPrefixed(options), [new Uint8Array(258)])).toEqual(hex(prefix + '00'.repeat(258)));
  });

  it('reads frames, empty ones too, and takes no byte order mark for one', async () => {
    await expectDecoding(lengthPrefixed({ size: 2 }), hex('0002 aabb 0000 0001 0a'), [hex('aabb'), hex(''), hex('0a')]);
    await expectDecoding(lengthPrefixed({ size: 2 }), hex('fffe'), [cutOff(0)]);
  });

  it('drops a frame over the limit, and goes on after it', async () => {
    const codec = lengthPrefixed({ size: 1, maxLength: 2 });
    await expectDecoding(codec, hex('02 aabb 03 010101 01 cc'), [hex('aabb'), tooLong(3), hex('cc')]);
  });

  it('refuses a huge prefix without waiting for its bytes', async () => {
    await expectDecoding(lengthPrefixed(), 'GET / HTTP/1.1', [tooLong(0)]);
    await expectDecoding(lengthPrefixed({ size: 8 }), hex('ff'.repeat(9)), [tooLong(0)]);
  });

  it('reserves no memory for a prefix that lies, says so, and leaves the bytes', async () => {
    const data = hex('0000 0100 0000 0000 aa');
    const channel = channelOf([data]);
    const error = await errorOf(channel.framed(lengthPrefixed({ size: 8, maxLength: 2 ** 50 })).read$());
    expect(error).toMatchObject({ name: 'EOFException', offset: 0 });
    expect(error.message).toMatch(`the ${2 ** 40} bytes that it announces`);
    expect(await one(channel.read$())).toEqual(data);
  });

  it('lets no bad message spoil the next', async () => {
    const messages = ['01 aa 01 bb', '02 cc', '', '09 00', '01 dd'].map(hex);
    const expected = [hex('aa'), hex('bb'), cutOff(4), tooLong(6), hex('dd')];
    const codec = lengthPrefixed({ size: 1, maxLength: 4 });
    expect(await decodedMessages(codec, messages)).toEqual(expected);
    expect(await decodedMessages(codec, messages, true)).toEqual(expected);
  });

  it('refuses what its prefix cannot announce', async () => {
    expect(await encoded(lengthPrefixed({ size: 1 }), [new Uint8Array(255)])).toHaveLength(256);
    await expectRefusal(lengthPrefixed({ size: 1 }), new Uint8Array(256), /cannot announce 256 bytes/);
    await expectRefusal(lengthPrefixed(), 'text' as never, /must be a Uint8Array/);
    expect(() => lengthPrefixed({ size: 0 as never })).toThrow(/size must be/);
  });
});

describe('delimited()', () => {
  it('finds a delimiter behind a false start', () =>
    expectDecoding(delimited('aab'), 'aaabaabxabaabaa', [bytes('a'), bytes(''), bytes('xab'), cutOff(13)]));

  it('drops a frame over the limit, and goes on after it', () =>
    expectDecoding(delimited('<>', { maxLength: 2 }), 'a<<>ab<<>c<>12345', [
      bytes('a<'),
      tooLong(4),
      bytes('c'),
      tooLong(12),
    ]));

  it('finds text only at the start of a code unit', async () => {
    const options = { charset: 'utf-16le' };
    await expectDecoding(delimited('\n'), utf16('\u0a41\u4100\nb\n'), [utf16('\u0a41\u4100'), utf16('b')], options);
    const codec = delimited('\n', { maxLength: 2 });
    await expectDecoding(codec, utf16('aa\u0a41\u4100\nb\n'), [tooLong(0), utf16('b')], options);
    await expectRefusal(codec, hex('61'), /half a code unit/, options);
  });

  it('does not join messages', async () => {
    expect(await decodedMessages(delimited(';'), ['a;b', 'c;'])).toEqual([bytes('a'), cutOff(2), bytes('c')]);
  });

  it('refuses a value that holds the delimiter, or runs into it', async () => {
    await expectRefusal(delimited(hex('00')), hex('01 00 02'), /delimiter at index 1/);
    await expectRefusal(delimited('\r\n\r\n'), bytes('a\r\n'), /delimiter at index 1/);
    expect(() => delimited('')).toThrow(/not empty/);
  });
});

describe('fixedLength()', () => {
  it('cuts frames, and reports what is left over', async () => {
    await expectDecoding(fixedLength(2, { maxLength: 2 }), 'abcde', [bytes('ab'), bytes('cd'), cutOff(4)]);
    expect(await decodedMessages(fixedLength(2), ['abc', 'de'])).toEqual([bytes('ab'), cutOff(2), bytes('de')]);
  });

  it('takes nothing if no frame could pass the limit', async () => {
    const channel = channelOf(['abc'], { maxLineLength: 2 });
    expect(await errorOf(channel.framed(fixedLength(3)).read$())).toMatchObject({
      name: 'LineTooLongException',
      offset: 0,
    });
    expect(await one(channel.framed(fixedLength(3, { maxLength: 3 })).read$())).toEqual(bytes('abc'));
  });

  it('refuses any other length', async () => {
    await expectRefusal(fixedLength(2), hex('01'), /2 bytes, not 1/);
    expect(() => fixedLength(0)).toThrow(/count must be/);
  });
});

describe('slip(), by RFC 1055', () => {
  it('escapes END and ESC, and writes END on both sides', async () => {
    expect(await encoded(slip(), [hex('01 c0 db dc dd')])).toEqual(hex('c0 01 dbdc dbdd dc dd c0'));
    await expectRefusal(slip(), hex(''), /empty packet/);
  });

  it('needs no leading END, and ignores empty packets', () =>
    expectDecoding(slip(), hex('01 dbdc dbdd dc c0 c0 c0 02 c0 c0'), [hex('01 c0 db dc'), hex('02')]));

  it('keeps any other byte that follows ESC', () =>
    expectDecoding(slip(), hex('db 41 db db db c0 01 c0'), [hex('41 db c0 01')]));

  it('applies the limit to the packet without its escapes', async () => {
    const data = hex('dbdc dbdd c0 01 02 dbdc dbc0 03 c0 04 c0 05 db');
    await expectDecoding(slip({ maxLength: 2 }), data, [hex('c0 db'), tooLong(5), hex('04'), cutOff(15)]);
  });

  it('does not join messages', async () => {
    expect(await decodedMessages(slip(), ['c0 01 c0 02', 'c0', '03 c0'].map(hex))).toEqual([
      hex('01'),
      cutOff(3),
      hex('03'),
    ]);
  });
});
