import { gzipSync } from 'node:zlib';
import { type ByteChannel, CharBuffer, type Codec, json, NEED_MORE, ndjson, sse, terminal, text } from 'rx-channels';
import { channelOf, chunkings, expectLines, outcomes } from '../support/channels.js';
import { all, bytes, errorOf, hex, one } from '../support/values.js';

const join = (...parts: Uint8Array[]) => new Uint8Array(Buffer.concat(parts));
const utf16 = (data: string) => bytes(data, 'utf16le');
const MALFORMED = '<MalformedInputException>';

const TAR = bytes(`${'app.log'.padEnd(257, '\0')}${'ustar'.padEnd(255, '\0')}one\ntwo\n`);

describe.each([
  ['gzip', new Uint8Array(gzipSync('one\n'))],
  ['zip', hex('50 4b 03 04 0a 00 00 00')],
  ['bzip2', bytes('BZh91AY&SY\n')],
  ['xz', hex('fd 37 7a 58 5a 00 00 04')],
  ['zstd', hex('28 b5 2f fd 04 58')],
  ['lz4', hex('04 22 4d 18 64 40')],
  ['7z', hex('37 7a bc af 27 1c')],
  ['rar', hex('52 61 72 21 1a 07 01 00')],
  ['tar', TAR],
  ['UTF-32', hex('ff fe 00 00 61 00 00 00 0a 00 00 00')],
  ['UTF-32', hex('00 00 fe ff 00 00 00 61 00 00 00 0a')],
])('an input in %s', (format, input) => {
  const named = { name: 'MalformedInputException', message: expect.stringContaining(`looks like ${format}.`) };

  it.each(['report', 'replace'] as const)(
    'is named when faults are to %s, and is not consumed',
    async (onMalformed) => {
      for (const chunks of chunkings(input).slice(0, 6)) {
        const channel = channelOf(chunks, { onMalformed });
        expect(await errorOf(channel.lines$())).toMatchObject(named);
        expect(await one(channel.readExactly$(input.length))).toEqual(input);
      }
    },
  );

  it('is named by every kind of text read', async () => {
    const codecs: Codec<unknown, never>[] = [text(), terminal(), ndjson({ onInvalid: 'skip' }), json(), sse()];
    for (const codec of codecs) expect(await errorOf(channelOf([input]).framed(codec).values$())).toMatchObject(named);
    expect(await errorOf(channelOf([input]).chars().read$(CharBuffer.allocate(4)))).toMatchObject(named);
  });
});

it('text that only starts like an archive is read', () => expectLines('BZh9\nPK\n', ['BZh9', 'PK']));

it('an archive can be read as Latin-1, and a decoder can take its fields as text', async () => {
  expect(await outcomes(channelOf([TAR], { charset: 'latin1' }))).toHaveLength(2);
  const name: Codec<string, never> = {
    decoder: () => ({ decode: (input) => (input.size < 7 ? NEED_MORE : input.takeText(7)) }),
    encode: String,
  };
  expect(await one(channelOf([TAR]).framed(name).read$())).toBe('app.log');
});

describe('UTF-16 that was appended to UTF-8', () => {
  const firstError = (channel: ByteChannel) => errorOf(channel.lines$());

  it.each(['any', 'lf', 'crlf'] as const)('is named in any chunks, with the line ending %s', async (lineEnding) => {
    for (const chunks of chunkings(join(bytes('Started the first job\r\n'), utf16('done\r\n')))) {
      expect(await firstError(channelOf(chunks, { lineEnding }))).toMatchObject({
        message: expect.stringMatching(/UTF-16.*PowerShell/),
        offset: 23,
      });
    }
  });

  it.each([
    ['plain', 'done\r\n'],
    ['plain', 'done\n'],
    ['plain', '\ufeffdone\r\n'],
    ['plain', '\r\n'],
    ['中文', 'done\r\n'],
    ['plain', 'Готово\r\n'],
    ['中文', 'café\r\n'],
  ])('fails only its own line among many of %s text: %j', async (word, appended) => {
    const lines = Array.from({ length: 400 }, (_, i) => `${word} line number ${i}`);
    const log = bytes(`${lines.join('\n')}\n`);
    const input = join(log, utf16(appended), log);
    expect(await outcomes(channelOf([input]))).toEqual([...lines, MALFORMED, ...lines]);
    expect(await firstError(channelOf([input]))).toMatchObject({ message: expect.stringContaining('UTF-16') });
  });

  it('is named by text(), after the text before it', async () => {
    const pieces = channelOf([join(bytes('é\n'), utf16('done\r\n'), bytes('next'))]).framed(text());
    expect(await one(pieces.read$())).toBe('é\n');
    expect(await errorOf(pieces.read$())).toMatchObject({ message: expect.stringContaining('UTF-16'), offset: 3 });
    expect(await all(pieces.values$())).toEqual(['next']);
  });

  it('is not seen in other uses of zero bytes, or if UTF-8 was named', async () => {
    const start = 'More than sixteen bytes';
    await expectLines(`${start}\na\0\n\0\n\0b\0c\0\r\nd`, [start, 'a\0', '\0', '\0b\0c\0', 'd']);
    await expectLines(`${start}\na\0b\0\r\0\n\0`, [start, 'a\0b\0', '\0', '\0'], { charset: 'utf-8' });
  });
});
