import { gzipSync } from 'node:zlib';
import { type ChannelOptions, CharBuffer } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { channelOf, chunkings, expectLines } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { owned, tempPath } from '../support/resources.js';
import { all, bytes, errorOf, hex, one } from '../support/values.js';

async function written(line: string, options: ChannelOptions) {
  const { channel, transport } = manualChannel(options);
  transport.takesAtOnce = true;
  const count = await one(channel.writeLine$(line));
  await channel.close();
  const sent = Uint8Array.from(Buffer.concat(transport.writes));
  expect(count).toBe(sent.length);
  return sent;
}

describe('the core charsets', () => {
  it.each([
    ['UTF-8', 'aé中😀', '61 c3a9 e4b8ad f09f9880 0a'],
    ['UTF-16LE', 'a\u0a0d😀', '6100 0d0a 3dd8 00de 0a00'],
    ['UTF-16BE', 'a\u0a0d😀', '0061 0a0d d83d de00 000a'],
    ['US-ASCII', 'a~\x7f', '61 7e 7f 0a'],
    ['ISO-8859-1', '\x80\x92éÿ', '80 92 e9 ff 0a'],
    ['windows-1252', '€‚ƒ„…†‡ˆ‰Š‹ŒŽ', '80 82 83 84 85 86 87 88 89 8a 8b 8c 8e 0a'],
    ['windows-1252', '‘’“”•–—˜™š›œžŸé', '91 92 93 94 95 96 97 98 99 9a 9b 9c 9e 9f e9 0a'],
  ])('%s reads and writes %j', async (charset, line, digits) => {
    await expectLines(hex(digits), [line], { charset });
    expect(await written(line, { charset })).toEqual(hex(digits));
  });

  it.each([
    ['utf-8', '61 80 62 0a', 1, 'a\ufffdb'],
    ['utf-8', '61 e4b8 0a', 1, 'a\ufffd'],
    ['utf-8', 'c3a9 c0af 0a', 2, 'é\ufffd\ufffd'],
    ['utf-8', 'efbfbd f4908080 0a', 3, '\ufffd'.repeat(5)],
    ['utf-16le', '6100 00d8 6200 0a00', 2, 'a\ufffdb'],
    ['utf-16be', '0061 dc00 000a', 2, 'a\ufffd'],
    ['utf-16le', '6100 62', 2, 'a\ufffd'],
    ['us-ascii', '61 e9 0a', 1, 'a\ufffd'],
  ])('%s reports or replaces %s', async (charset, digits, offset, replaced) => {
    for (const chunks of chunkings(hex(digits))) {
      const error = await errorOf(channelOf(chunks, { charset }).readLine$());
      expect(error).toMatchObject({ name: 'MalformedInputException', offset });
    }
    await expectLines(hex(digits), [replaced], { charset, onMalformed: 'replace' });
  });

  it.each([
    ['us-ascii', 'é'],
    ['iso-8859-1', '€'],
    ['windows-1252', '\x80'],
    ['windows-1252', '😀'],
  ])('%s reports or replaces the %j that it lacks', async (charset, char) => {
    expect(await errorOf(written(`a${char}`, { charset }))).toEqual(named('UnmappableCharacterException'));
    expect(await written(`a${char}`, { charset, onMalformed: 'replace' })).toEqual(bytes('a?\n'));
  });
});

it.each<[ChannelOptions, string]>([
  [{}, '\n'],
  [{ lineEnding: 'lf' }, '\n'],
  [{ lineEnding: 'crlf' }, '\r\n'],
  [{ lineEnding: 'cr' }, '\r'],
  [{ writeLineEnding: 'crlf' }, '\r\n'],
  [{ lineEnding: 'crlf', writeLineEnding: 'lf' }, '\n'],
])('ends a written line by %j with %j', async (options, terminator) => {
  expect(await written('a', options)).toEqual(bytes(`a${terminator}`));
});

describe('files as people save them', () => {
  const firstFault = async (chunks: Uint8Array[], options?: ChannelOptions) => {
    const { name, message } = await errorOf(channelOf(chunks, options).lines$());
    return `${name}: ${message}`;
  };

  it.each(['\n', '\r\n', '\r'])('reads lines that end in %j alike, with any mark or none', async (ending) => {
    const log = ['first', '', 'café'].join(ending);
    const marked = Buffer.from(`\ufeff${log}${ending}`, 'utf16le');
    for (const input of [
      bytes(log),
      bytes(`\ufeff${log}${ending}`),
      new Uint8Array(marked),
      new Uint8Array(marked.swap16()),
    ]) {
      await expectLines(input, ['first', '', 'café']);
    }
  });

  it.each(['café au lait\r\n', 'ok\r\ncafé\r\n', 'café', '\x93quoted\x94\n', 'Ärger\n', 'é\xa0!\n'])(
    'names windows-1252 for %j',
    async (log) => {
      for (const chunks of chunkings(bytes(log, 'latin1'))) {
        expect(await firstFault(chunks)).toMatch(/^MalformedInputException: .*charset.*'windows-1252'/);
      }
    },
  );

  describe.each(['le', 'be'])('UTF-16%s with no mark', (order) => {
    it.each([
      'first line\r\nsecond\r\n',
      'id\n1\n',
      '[\r\n  1\r\n]',
      '\r\nafter a blank line\r\n',
      'café\r\n',
      'Ошибка: диск\r\n',
      'Time – 10 €\r\n',
    ])('is named for %j', async (log) => {
      const input = Buffer.from(log, 'utf16le');
      for (const chunks of chunkings(new Uint8Array(order === 'be' ? input.swap16() : input))) {
        expect(await firstFault(chunks)).toMatch(new RegExp(`^MalformedInputException: .*charset.*'utf-16${order}'`));
      }
    });
  });

  it('takes zero bytes as text where they are not UTF-16, or UTF-8 was named', async () => {
    await expectLines('one\0two\0\n', ['one\0two\0']);
    await expectLines('a\0b\0c\0\n', ['a\0b\0c\0'], { charset: 'utf-8' });
  });

  it.each([{}, { charset: 'utf-8' }, { lineEnding: 'crlf' } as const])(
    'names gzip, with options %j',
    async (options) => {
      for (const chunks of chunkings(new Uint8Array(gzipSync('first\nsecond\n')))) {
        expect(await firstFault(chunks, options)).toMatch(/^MalformedInputException: .*gzip/);
      }
    },
  );
});

it('decodes windows-1252 as itself, not as ISO-8859-1', () =>
  expectLines(hex('80 92 0a'), ['€’'], { charset: 'windows-1252' }));

it('reads a log that PowerShell saved', async () => {
  const file = owned(await one(FileChannel.open$(tempPath(bytes('\ufeffStarted\r\n\r\nÉchec 中\r\n', 'utf16le')))));
  expect(await all(file.lines$())).toEqual(['Started', '', 'Échec 中']);
});

describe('UTF-16', () => {
  const options = { charset: 'utf-16le' };

  it('has a text delimiter only at the start of a code unit, and a delimiter of bytes anywhere', async () => {
    for (const chunks of chunkings(hex('41 3b 00 01 3b 00'))) {
      expect(await one(channelOf(chunks, options).readUntil$(';'))).toEqual(hex('41 3b 00 01'));
    }
    expect(await one(channelOf([hex('41 3b 00 01')], options).readUntil$(hex('3b 00')))).toEqual(hex('41'));
  });

  it('holds half a unit after a CR back from a read of bytes, only while it could be an LF', async () => {
    const afterLine = async (...rest: (Uint8Array | null)[]) => {
      const { channel, transport } = manualChannel(options);
      transport.give(hex('61 00 0d 00'), ...rest);
      await one(channel.readLine$());
      return one(channel.read$());
    };
    expect(await afterLine(hex('0a'), hex('00 62'))).toEqual(hex('62'));
    expect(await afterLine(hex('62'))).toEqual(hex('62'));
    expect(await afterLine(hex('0a'), null)).toEqual(hex('0a'));
  });

  it('gives a reader of chars the character after a lone surrogate', async () => {
    const chars = channelOf([hex('00 d8 61 00')], options).chars();
    expect(await errorOf(chars.read$(CharBuffer.allocate(4)))).toMatchObject({ offset: 0, bytes: hex('00 d8') });
    expect(await one(chars.readLine$())).toBe('a');
  });
});

describe('UTF-8', () => {
  it.each([
    ['e0 9f bf', 'e0'],
    ['f0 8f bf bf', 'f0'],
    ['f5 80 80 80', 'f5'],
    ['f0 90 80 61', 'f0 90 80'],
  ])('read as chars, %s begins with the fault %s', async (input, fault) => {
    const chars = channelOf([hex(input)]).chars();
    expect((await errorOf(chars.read$(CharBuffer.allocate(4)))).bytes).toEqual(hex(fault));
  });
});
