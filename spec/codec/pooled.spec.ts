import { type Codec, delimited, fixedLength, lengthPrefixed, NEED_MORE, pooled } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import { owned, tempPath } from '../support/resources.js';
import { all, bytes, hex, one, text } from '../support/values.js';
import { channelOf, chunksOf, decoded, encoded, expectDecoding, tooLong } from './feed.js';

describe('pooled()', () => {
  it('gives the frames of its codec in any chunks, small ones in shared blocks', async () => {
    const frames = Array.from({ length: 600 }, (_, i) => new Uint8Array(i === 300 ? 5000 : i % 90).fill(i));
    const codec = pooled(lengthPrefixed());
    const data = await encoded(codec, frames);
    for (const size of [50, 3000]) expect(await decoded(codec, chunksOf(data, size))).toEqual(frames);
    const read = await all(channelOf([data]).framed(codec).values$());
    data.fill(0);
    expect(read).toEqual(frames);
    expect(read[1].buffer).toBe(read[2].buffer);
    expect([read[1].buffer.byteLength, read[300].buffer.byteLength]).toEqual([8192, 5000]);
  });

  it('keeps the limit of its codec', () =>
    expectDecoding(pooled(delimited(',', { maxLength: 2 })), 'abc,de,', [tooLong(0), bytes('de')]));

  it('lets a decoder change what it has taken and then put back', () => {
    const incrementing: Codec<number, never> = {
      decoder: () => ({
        decode(input) {
          if (input.size === 0) return NEED_MORE;
          const first = ++input.take(1)[0];
          return input.size === 0 ? NEED_MORE : first + input.take(1)[0];
        },
      }),
      encode: String,
    };
    return expectDecoding(pooled(incrementing), hex('01 10 02 20'), [0x12, 0x23]);
  });

  it('sees what was written to a file since the last frame', async () => {
    const file = owned(await one(FileChannel.open$(tempPath('aabbcc'), { read: true, write: true })));
    const pairs = file.framed(pooled(fixedLength(2)));
    expect(text(await one(pairs.read$()))).toBe('aa');
    await one(file.write$('BBCC'));
    await one(file.position$(4));
    expect(text(await one(pairs.read$()))).toBe('CC');
  });
});
