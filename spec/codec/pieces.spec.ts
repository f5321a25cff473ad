import fc from 'fast-check';
import { CharBuffer, text } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { manualChannel } from '../support/manual-transport.js';
import { bytes, one } from '../support/values.js';
import { channelOf, chunksOf, decoded, decodedMessages, drain, encoded, expectRefusal, fault, utf16 } from './feed.js';

const latin1 = (data: string) => bytes(data, 'latin1');

describe('text()', () => {
  it('gives what has arrived, with its line breaks, and holds back half a character', async () => {
    const chunks = ['a\r', '\nb\xf0\x9f', '\x98', '\x80c'].map(latin1);
    expect(await decoded(text(), chunks)).toEqual(['a\r', '\nb', '😀c']);
  });

  it.each([
    ['utf-8', 'é中😀'],
    ['utf-16le', 'é中😀'],
    ['utf-16be', 'é中😀'],
    ['gb18030', 'é中😀'],
    ['shift_jis', '表示ｱ'],
    ['iso-2022-jp', '表示あ'],
  ])('gives %s in whole characters, in any chunks', (name, letters) =>
    fc.assert(
      fc.asyncProperty(
        fc.string({ unit: fc.constantFrom('a', '\r', '\n', ...letters) }),
        fc.integer({ min: 1, max: 7 }),
        async (whole, size) => {
          const options = { charset: charsetForName(name) };
          const data = await encoded(text(), [whole], options);
          const pieces = (await decoded(text(), chunksOf(data, size), options)) as string[];
          expect(pieces.join('')).toBe(whole);
          expect(pieces.filter((piece) => /^$|\p{Surrogate}/u.test(piece))).toEqual([]);
        },
      ),
      { seed: 14, numRuns: 25 },
    ),
  );

  it('follows a byte order mark, and gives nothing of one alone', async () => {
    expect(await decoded(text(), chunksOf(utf16('\ufeffa😀'), 1))).toEqual(['a', '😀']);
    expect(await decoded(text(), chunksOf(bytes('\ufeff'), 1))).toEqual([]);
    expect(await decoded(text(), [])).toEqual([]);
  });

  it('gives the good text, then the fault, then the rest', async () => {
    const data = [latin1('ab\xffcd\xe4\xb8')];
    const malformed = (offset: number) => fault('MalformedInputException', offset);
    expect(await decoded(text(), data)).toEqual(['ab', malformed(2), 'cd', malformed(5)]);
    expect(await decoded(text(), data, {}, true)).toEqual(['ab', malformed(2), 'cd', malformed(5)]);
    expect(await decoded(text(), data, { onMalformed: 'replace' })).toEqual(['ab\ufffdcd', '\ufffd']);
  });

  it('has no limit of length, and skips empty messages', async () => {
    expect(await decoded(text(), ['abcdef'], { maxLineLength: 2 })).toEqual(['abcdef']);
    expect(await decodedMessages(text(), ['a', '', 'b\n'])).toEqual(['a', 'b\n']);
  });

  it('mixes with other reads', async () => {
    const { transport, channel } = manualChannel();
    transport.give(latin1('one\r\n> \xc3'));
    expect(await channel.readLine()).toBe('one');
    expect(await one(channel.framed(text()).read$())).toBe('> ');
    transport.give(latin1('\xa9\n'));
    expect(await channel.readLine()).toBe('é');
  });

  it('starts with what a read of one unit has left of a pair', async () => {
    const channel = channelOf(['😀a']);
    await one(channel.chars().read$(CharBuffer.allocate(1)));
    expect(await drain(channel.framed(text()))).toEqual(['\ude00', 'a']);
  });

  it('writes only strings', () => expectRefusal(text(), 1 as never, /a string/));
});
