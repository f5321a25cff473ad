import { TextDecoder as WhatwgDecoder } from '@exodus/bytes/encoding.js';
import fc from 'fast-check';
import { type ByteChannel, type ChannelOptions, Channels, CharBuffer } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { manualChannel } from '../support/manual-transport.js';
import { all, errorOf, hex, one } from '../support/values.js';

const open = (label: string, chunks: Uint8Array | Uint8Array[], options?: ChannelOptions) =>
  Channels.newChannel(chunks, { charset: charsetForName(label), ...options });

const singly = (bytes: Uint8Array) => Array.from(bytes, (byte) => Uint8Array.of(byte));

async function charsOf(channel: ByteChannel, room: number) {
  const buffer = CharBuffer.allocate(room);
  let text = '';
  while ((await channel.chars().read(buffer.clear())) >= 0) text += String(buffer.flip());
  return text;
}

async function written(label: string, texts: string[], options?: ChannelOptions) {
  const { channel, transport } = manualChannel({ charset: charsetForName(label), ...options });
  transport.takesAtOnce = true;
  for (const text of texts) await one(channel.write$(text));
  await channel.close();
  return Uint8Array.from(Buffer.concat(transport.writes));
}

const SINGLE_BYTE = [
  ...['IBM866', 'KOI8-R', 'KOI8-U', 'macintosh', 'x-mac-cyrillic', 'x-user-defined'],
  ...[2, 3, 4, 5, 6, 7, 8, '8-I', 10, 13, 14, 15, 16].map((part) => `ISO-8859-${part}`),
  ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => `windows-${page}`),
];

describe('charsetForName', () => {
  it('gives one charset for all its labels, and the core ones for their names', () => {
    expect(charsetForName(' SJIS ')).toBe(charsetForName('windows-31j'));
    expect(charsetForName('unicode-1-1-utf-8')).toBe(charsetForName('utf8'));
    expect(['latin1', 'ascii', 'utf-16'].map((label) => charsetForName(label).name)).toEqual([
      'ISO-8859-1',
      'US-ASCII',
      'UTF-16',
    ]);
  });

  it.each([
    ['klingon', 'UnsupportedCharsetException', /no label/],
    ['iso-2022-kr', 'UnsupportedCharsetException', /withdrawn/],
    [undefined, 'NullPointerException', /label must be/],
  ])('refuses %s', (label, name, message) => {
    expect(() => charsetForName(label!)).toThrow(message);
    expect(() => charsetForName(label!)).toThrow(expect.objectContaining({ name }) as Error);
  });

  it('is named by the error for a charset that the core lacks', () => {
    expect(() => Channels.newChannel('', { charset: 'gbk' })).toThrow(
      'charsetForName("gbk") from rx-channels/charsets',
    );
  });

  it('reads and writes every character of every single-byte encoding', async () => {
    const every = Uint8Array.from({ length: 256 }, (_, byte) => byte);
    for (const name of SINGLE_BYTE) {
      const text = await charsOf(open(name, every, { onMalformed: 'replace' }), 256);
      expect([charsetForName(name).name, text]).toEqual([name, new WhatwgDecoder(name).decode(every)]);
      const legal = every.filter((byte) => text[byte] !== '\ufffd');
      expect(await written(name, [text.replaceAll('\ufffd', '')])).toEqual(legal);
    }
  });

  it.each([
    ['shift_jis', '表ソｱ', '955c 835c b1'],
    ['euc-jp', '日本ｱ', 'c6fc cbdc 8eb1'],
    ['iso-2022-jp', 'a日本b', '61 1b2442 467c 4b5c 1b2842 62'],
    ['euc-kr', '한글', 'c7d1 b1db'],
    ['gbk', '中丂', 'd6d0 8140'],
    ['gb18030', '中😀', 'd6d0 9439fc36'],
    ['big5', '許功', 'b35c a55c'],
    ['utf-16le', '\u0a0d\u4e0a', '0d0a 0a4e'],
  ])('reads and writes %s', async (label, text, digits) => {
    expect(await written(label, [text])).toEqual(hex(digits));
    expect(await all(open(label, singly(hex(digits))).lines$())).toEqual([text]);
    expect(await charsOf(open(label, singly(hex(digits))), 1)).toBe(text);
  });

  it('splits a Big5 character of two code points across reads of one unit', async () => {
    expect(await charsOf(open('big5', hex('8862 61')), 1)).toBe('\u00ca\u0304a');
  });

  it.each(['shift_jis', 'gbk', 'big5', 'euc-kr'])(
    'keeps the line break after half a character of %s',
    async (label) => {
      const channel = open(label, hex('61 0a 62 88 0a 63'));
      expect(await channel.readLine()).toBe('a');
      expect(await errorOf(channel.readLine$())).toMatchObject({ offset: 3, bytes: hex('62 88') });
      expect(await channel.readLine()).toBe('c');
    },
  );

  it('reports a character that the charset lacks, or replaces it', async () => {
    expect(await errorOf(written('koi8-r', ['яé']))).toMatchObject({ name: 'UnmappableCharacterException', offset: 1 });
    expect(await written('koi8-r', ['яé'], { onMalformed: 'replace' })).toEqual(hex('d1 3f'));
  });

  const STATELESS = '0a 0a 30 39 41 5c 80 81 88 62 8e 8f a1 b0 e0 fe ff 8130 813081';
  it.each([
    ...['shift_jis', 'euc-jp', 'euc-kr', 'gb18030', 'big5'].map((label) => [label, STATELESS]),
    ['iso-2022-jp', '0a 0a 1b 28 41 5c 80 467c 1b2442 1b2842 1b284a 1b2849'],
  ])('reads any bytes as %s alike: whole or singly, as lines or as chars', async (label, pieces) => {
    const inputs = fc.array(fc.constantFrom(...pieces.split(' ')), { maxLength: 40, size: 'max' });
    const replacing = { onMalformed: 'replace' } as const;
    const check = async (parts: string[], room: number) => {
      const bytes = hex(`${parts.join('')}0a`);
      const text = await charsOf(open(label, bytes, replacing), room);
      if (pieces === STATELESS) expect(text).toBe(new WhatwgDecoder(label).decode(bytes));
      expect(await charsOf(open(label, singly(bytes), replacing), room)).toBe(text);
      const lines = text.split('\n').slice(0, -1);
      for (const chunks of [[bytes], singly(bytes)]) {
        expect(await all(open(label, chunks, replacing).lines$())).toEqual(lines);
        const reporting = open(label, chunks);
        for (const line of lines) {
          const outcome = await one(reporting.readLine$()).catch((error: Error) => error.name);
          expect(outcome).toBe(line.includes('\ufffd') ? 'MalformedInputException' : line);
        }
      }
    };
    await fc.assert(fc.asyncProperty(inputs, fc.integer({ min: 1, max: 9 }), check), { seed: 1, numRuns: 25 });
  });

  describe('ISO-2022-JP', () => {
    it('reads back what was written in pieces, though escape sequences meet', async () => {
      expect(await open('iso-2022-jp', await written('iso-2022-jp', ['日', '本'])).readLine()).toBe('日本');
    });

    it('finds the end of the input behind an escape sequence', async () => {
      expect(await charsOf(open('iso-2022-jp', hex('1b2842')), 4)).toBe('');
    });

    it('starts each line in ASCII', async () => {
      const lines = await all(open('iso-2022-jp', hex('0a 1b284a 5c 0a 5c 0a 5c 0a')).lines$());
      expect(lines).toEqual(['', '¥', '\\', '\\']);
    });

    it('does not wait for ever for the end of a run', async () => {
      const { channel, transport } = manualChannel({ charset: charsetForName('iso-2022-jp') });
      transport.give(hex('1b284a'), new Uint8Array(1_048_576).fill(0x61));
      expect(await errorOf(channel.chars().read(CharBuffer.allocate(1)))).toMatchObject({ offset: 0 });
    });
  });
});
