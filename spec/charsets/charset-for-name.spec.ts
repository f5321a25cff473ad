import { TextDecoder as WhatwgDecoder } from '@exodus/bytes/encoding.js';
import fc from 'fast-check';
import { type ByteChannel, type ChannelOptions, Channels, CharBuffer, delimited } from 'rx-channels';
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

  describe('a text delimiter', () => {
    it.each([
      ['shift_jis', 'ポスト', '|'],
      ['shift_jis', '表表', '\\'],
      ['big5', '許功', '\\'],
      ['gbk', '丂', '@'],
      ['gb18030', '😀😀', '9'],
      ['euc-jp', '亜、', '\u3000'],
      ['euc-kr', '가각', '“'],
    ])('is not found inside the characters of %s %s', async (label, text, delimiter) => {
      const [payload, end] = [await written(label, [text]), await written(label, [delimiter])];
      expect(Buffer.from(payload).includes(Buffer.from(end))).toBe(true);
      const bytes = Uint8Array.of(...payload, ...end, ...payload, ...end);
      const halves = Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]);
      for (const chunks of [singly(bytes), ...halves]) {
        const channel = open(label, chunks);
        expect(await all(channel.readUntil$(delimiter))).toEqual([payload]);
        expect(await all(channel.readUntil$(delimiter))).toEqual([payload]);
        expect(await all(open(label, chunks).framed(delimited(delimiter)).values$())).toEqual([payload, payload]);
      }
      expect((await one(open(label, bytes).readUntil$(end))).length).toBeLessThan(payload.length);
    });

    it('is found after a byte that starts no character, however late that shows', async () => {
      for (const chunks of [[hex('81 30 61 30')], singly(hex('81 30 61 30'))]) {
        expect(await one(open('gb18030', chunks).readUntil$('0'))).toEqual(hex('81'));
        const frames = open('gb18030', chunks).framed(delimited('0', { maxLength: 1 }));
        expect(await all(frames.values$())).toEqual([hex('81'), hex('61')]);
      }
    });

    it('ends a frame that is too long, and is dropped as it comes', async () => {
      const bytes = await written('shift_jis', ['ポポポポ|次|']);
      for (const chunks of [[bytes], singly(bytes)]) {
        const frames = open('shift_jis', chunks).framed(delimited('|', { maxLength: 2 }));
        expect((await errorOf(frames.values$())).name).toBe('LineTooLongException');
        expect(await all(frames.values$())).toEqual([hex('8e9f')]);
      }
    });

    it('may be inside a character of a frame that is written, but may not finish one', async () => {
      const { channel, transport } = manualChannel({ charset: charsetForName('shift_jis') });
      transport.takesAtOnce = true;
      const frames = channel.framed(delimited('|'));
      await one(frames.write$(hex('837c')));
      expect((await errorOf(frames.write$(hex('83')))).message).toContain('would hide its delimiter');
      expect(Buffer.concat(transport.writes).toString('hex')).toBe('837c7c');
    });

    it('is found in linear time after a long frame in small chunks', async () => {
      const chunks = [...Array<Uint8Array>(4000).fill(hex('b0a1'.repeat(25))), hex('a1b0')];
      const start = performance.now();
      expect(await one(open('euc-kr', chunks).readUntil$('“'))).toHaveLength(200_000);
      expect(await all(open('euc-kr', chunks).framed(delimited('“')).values$())).toHaveLength(1);
      expect(performance.now() - start).toBeLessThan(5000);
    });
  });

  describe('ISO-2022-JP', () => {
    it('refuses a text delimiter that could be part of a character, and reads on', async () => {
      const channel = open('iso-2022-jp', await written('iso-2022-jp', ['日本\r\n.\r\n']));
      expect((await errorOf(channel.readUntil$('|'))).name).toBe('IllegalArgumentException');
      expect(() => channel.framed(delimited(' 、'))).toThrow('give the delimiter as bytes');
      expect(await one(channel.readUntil$('\r\n.\r\n'))).toEqual(hex('1b2442 467c 4b5c 1b2842'));
    });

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
