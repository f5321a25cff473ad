import { readFileSync } from 'node:fs';
import { type ChannelOptions, Channels } from 'rx-channels';
import { channelOf, expectLines } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { openWith } from '../support/resources.js';
import { bytes, errorOf, hex, one } from '../support/values.js';

const MALFORMED = '<MalformedInputException>';

describe('byte order marks', () => {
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

it.each([undefined, 'utf-16'])('a file is written as its byte order mark says, with charset %s', async (charset) => {
  const { path, file } = await openWith(bytes('\ufeffa\n', 'utf16le'), charset);
  await file.readLine();
  await one(file.writeLine$('b'));
  expect(readFileSync(path, 'utf16le')).toBe('\ufeffa\nb\n');
});

it('a UTF-16 mark is named when the charset says otherwise', async () => {
  const channel = Channels.newChannel(bytes('\ufeffa\n', 'utf16le'), { charset: 'utf-8' });
  expect((await errorOf(channel.readLine$())).message).toContain('UTF-16 byte order mark');
});
