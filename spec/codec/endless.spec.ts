import { type Codec, fixedLength, LineTooLongException, MalformedInputException, NEED_MORE } from 'rx-channels';
import { count, type Observable, of, retry } from 'rxjs';
import { gzipSync } from 'node:zlib';
import { manualChannel } from '../support/manual-transport.js';
import { bytes, errorOf, one, record, text, turn } from '../support/values.js';
import { channelOf } from './feed.js';

const upToZero: Codec<string, never> = {
  decoder: () => ({
    decode(input) {
      const at = input.indexOf(0);
      return at < 0 ? NEED_MORE : input.takeText(at + 1);
    },
  }),
  encode: String,
  maxLength: 4,
};

describe('reading again after each bad item', () => {
  const skipping = (source$: Observable<unknown>) =>
    source$.pipe(
      retry({
        count: 1000,
        delay(error) {
          if (error instanceof LineTooLongException || error instanceof MalformedInputException) return of(0);
          throw error;
        },
      }),
    );
  const long = () => channelOf(['far too long\0b\0']);

  it.each<[string, () => Observable<unknown>]>([
    ["a user's codec", () => long().framed(upToZero).values$()],
    [
      'fixedLength',
      () =>
        long()
          .framed(fixedLength(5, { maxLength: 4 }))
          .values$(),
    ],
    ['readUntil$', () => long().readUntil$('\0', { maxLength: 4 })],
    ['readExactly$', () => long().readExactly$(5, { maxLength: 4 })],
    ['lines of gzip', () => channelOf([new Uint8Array(gzipSync('a\n'))]).lines$()],
  ])('ends where %s cannot get past it', async (_, read) => {
    expect(await errorOf(skipping(read()))).toMatchObject({
      name: 'IOException',
      message: expect.stringMatching(/(longer than 4|gzip).*cannot get past it/),
    });
  });
});

describe('a decoder that gives values and takes nothing', () => {
  it('is stopped with an error that says so', async () => {
    let calls = 0;
    const decode = () => (++calls < 2_000_000 ? 'again' : NEED_MORE);
    const values$ = channelOf(['a'])
      .framed({ decoder: () => ({ decode }), encode: String })
      .values$();
    expect((await errorOf(values$)).message).toMatch(/decoder keeps giving values without taking input/);
  });

  it('may give many from a frame that it has taken', async () => {
    let left = 0;
    const repeated: Codec<number, never> = {
      decoder: () => ({
        decode(input) {
          if (left === 0 && input.size > 1) left = 50_000 * input.take(1)[0];
          if (left > 0) return left--;
          input.skip(input.size);
          input.commit();
          return NEED_MORE;
        },
      }),
      encode: String,
    };
    expect(
      await one(
        channelOf([Uint8Array.of(1, 2, 0)])
          .framed(repeated)
          .values$()
          .pipe(count()),
      ),
    ).toBe(150_000);
  });
});

describe('a readUntil$ that is given up and tried again', () => {
  const abandon = async (read$: Observable<unknown>) => {
    const read = record(read$);
    await turn();
    read.unsubscribe();
  };

  it.each([['<>'], [bytes('<>')]])('looks at each byte once, for the delimiter %p', async (delimiter) => {
    const { channel, transport } = manualChannel();
    const indexOf = jest.spyOn(Uint8Array.prototype, 'indexOf');
    for (let i = 0; i < 50; i++) {
      transport.give('x'.repeat(100));
      await abandon(channel.readUntil$(delimiter));
    }
    const { contexts, calls } = indexOf.mock;
    const scanned = contexts.reduce((sum: number, array: Uint8Array, i) => sum + array.length - (calls[i][1] ?? 0), 0);
    indexOf.mockRestore();
    expect(scanned).toBeGreaterThanOrEqual(5000);
    expect(scanned).toBeLessThan(5500);
    transport.give('<');
    await abandon(channel.readUntil$(delimiter));
    transport.give('>');
    expect(await one(channel.readUntil$(delimiter))).toHaveLength(5000);
  });

  it('starts afresh for another delimiter, and keeps to a smaller limit', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a,bcdef');
    await abandon(channel.readUntil$(';'));
    expect((await errorOf(channel.readUntil$(';', { maxLength: 2 }))).name).toBe('LineTooLongException');
    expect(text(await one(channel.readUntil$(',')))).toBe('a');
  });
});
