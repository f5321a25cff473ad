import { type ChannelOptions, Channels } from 'rx-channels';
import { channelOf, outcomes } from '../support/channels.js';
import { all, errorOf, hex, one } from '../support/values.js';

describe('the advice for malformed input', () => {
  const messageOf = async (digits: string, options?: ChannelOptions) =>
    (await errorOf(channelOf([hex(digits)], options).lines$())).message;

  it('names the byte, its place and the charset', async () => {
    expect(await messageOf('61 0a 62 80', { charset: 'ascii' })).toMatch(
      /^Byte 0x80 at offset 3 is not valid US-ASCII. Check the charset/,
    );
  });

  it('does not blame Windows for a character that was cut off', async () => {
    expect(await messageOf('61 f0 9f 98')).not.toMatch(/Windows/);
  });

  it.each(['61 8b', '1f ff', '0a 1f 8b'])('does not take %s for gzip', async (digits) => {
    expect(await messageOf(digits)).not.toMatch(/gzip/);
  });

  it('suspects UTF-16 only at the start of plain lines, and only if faults are reported', async () => {
    const line = 'a\0b\0c\0';
    const late = 'More than sixteen bytes.';
    expect(await outcomes(channelOf([`${late}\n${line}`]))).toEqual([late, line]);
    expect(await outcomes(channelOf([line], { onMalformed: 'replace' }))).toEqual([line]);
    expect(await outcomes(channelOf(['\0\0\0\0\0\0']))).toEqual(['\0\0\0\0\0\0']);
    const mixed = channelOf([`#${line}`]);
    await one(mixed.readExactly$(1));
    expect(await outcomes(mixed)).toEqual([line]);
  });
});

it('zeros after a line of plain text are not taken for UTF-16', async () => {
  expect(await all(Channels.newChannel('hello\n1\x002\x003\0\nok\n').lines$())).toEqual([
    'hello',
    '1\x002\x003\0',
    'ok',
  ]);
});
