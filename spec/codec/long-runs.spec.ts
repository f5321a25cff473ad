// A lone subscriber gets the values of a long input in a loop of their own. It must see what single reads see.
import fc from 'fast-check';
import { type ByteChannel, type Codec, type Decoder, ndjson, NEED_MORE, sse, terminal } from 'rx-channels';
import { catchError, EMPTY, type Observable, of, repeat, take } from 'rxjs';
import { all, one } from '../support/values.js';
import { channelOf, chunksOf, bytesOf } from './feed.js';

const often = (lines: string[], rare: string[]) =>
  fc.oneof({ arbitrary: fc.constantFrom(...lines), weight: 12 }, { arbitrary: fc.constantFrom(...rare), weight: 1 });

const TOO_LONG = `data: "${'x'.repeat(700)}"`;

/** Up to `count` values, and then the name and the offset of the error if there was one. */
const upTo = (count: number, values$: Observable<unknown>) =>
  all(
    values$.pipe(
      take(count),
      catchError(({ name, offset }) => (offset === undefined ? EMPTY : of({ name, offset }))),
    ),
  );

describe.each<[string, (options?: { maxLength: number }) => Codec<unknown, never>, fc.Arbitrary<string>, string]>([
  ['ndjson', ndjson, often(['{"a":"é"}', '[1]', 'null', ''], ['{', ' ', '\ufeff2', TOO_LONG]), '1\n'],
  ['sse', sse, often(['data: é', 'id: 1', 'event: e', '', ''], [': hi', 'id', 'retry: 5', TOO_LONG]), 'data: 1\n\n'],
  ['terminal', terminal, often(['50% █', 'done', ''], [TOO_LONG]), '1\n'],
])('%s', (_, make, line, sample) => {
  it('gives the values and faults of single reads, and stops at the same byte', async () => {
    const input = fc.array(fc.tuple(line, often(['\n'], ['\r', '\r\n'])), { minLength: 200, maxLength: 600 });
    const counts = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 8, maxLength: 8 });
    const property = fc.asyncProperty(
      input,
      fc.integer({ min: 300, max: 6000 }),
      counts,
      async (lines, size, counts) => {
        const story = async (valuesOf: (channel: ByteChannel, codec: Codec<unknown, never>) => Observable<unknown>) => {
          const channel = channelOf(chunksOf(bytesOf(lines.flat().join('')), size));
          const codec = make({ maxLength: 600 });
          const seen = [];
          for (const count of counts) {
            seen.push(await upTo(count, valuesOf(channel, codec)), channel.consumed);
            if (count % 3 === 0) seen.push(await one(channel.readLine$()));
          }
          return seen;
        };
        expect(await story((channel, codec) => channel.framed(codec).values$())).toEqual(
          await story((channel, codec) => channel.framed(codec).read$().pipe(repeat())),
        );
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 40 });
  });

  type Decode = Decoder<unknown>['decode'];
  it.each<[string, (inner: Decoder<unknown>, decode: Decode) => Decoder<unknown>]>([
    ['replaces', (inner, decode) => Object.assign(inner, { decode })],
    ['overrides', (inner, decode) => Object.assign(Object.create(inner) as object, { decode, reset() {} })],
    ['intercepts', (inner, decode) => new Proxy(inner, { get: (_, key) => (key === 'decode' ? decode : undefined) })],
  ])("calls a decode that %s the codec's own for every value", async (_, wrap) => {
    const codec = make();
    const decoder: typeof codec.decoder = (context) => {
      const inner: Decoder<unknown> = codec.decoder(context);
      const decode = inner.decode.bind(inner);
      return wrap(inner, (input, ended) => (decode(input, ended) === NEED_MORE ? NEED_MORE : 'mine'));
    };
    const channel = channelOf([sample.repeat(500)]);
    expect(await all(channel.framed({ ...codec, decoder }).values$())).toEqual(Array(500).fill('mine'));
  });
});
