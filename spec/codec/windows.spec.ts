// Long inputs are decoded ahead, many lines in one call. They must give what a byte at a time gives.
import fc from 'fast-check';
import { type ChannelOptions, type Codec, ndjson, sse, terminal } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { repeat, take } from 'rxjs';
import { all, errorOf } from '../support/values.js';
import { bytesOf, channelOf, chunksOf, decoded, fault, tooLong, utf16 } from './feed.js';

const lineOf = fc.constantFrom(
  'data: é中😀',
  'data:a',
  'data',
  'event: 表',
  'event:',
  'id:é',
  'id: \0',
  ': 😀',
  'x',
  '',
  '',
  '',
);
const endOf = fc.constantFrom('\n', '\n', '\r', '\r\n');

describe.each<[string, Codec<unknown, never>]>([
  ['terminal', terminal()],
  ['sse', sse()],
])('%s()', (_, codec) => {
  it.each<ChannelOptions>([
    {},
    { lineEnding: 'lf' },
    { charset: 'latin1' },
    { charset: charsetForName('gb18030'), onMalformed: 'replace' },
  ])('reads a long input as it does a byte at a time, with options %#', (options) =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(lineOf, endOf), { minLength: 150, maxLength: 200 }), async (lines) => {
        const data = bytesOf(lines.flat().join(''));
        expect(await decoded(codec, [data], options)).toEqual(await decoded(codec, chunksOf(data, 1), options));
      }),
      { seed: 17, numRuns: 4 },
    ),
  );
});

it('terminal() fails only the values that are malformed or UTF-16', async () => {
  const good = bytesOf('some text\n'.repeat(100));
  const values = Array(100).fill({ text: 'some text', end: '\n' });
  const input = Buffer.concat([good, Uint8Array.of(0xff, 0x0a), good, utf16('done\r\n'), good]);
  const malformed = (offset: number) => fault('MalformedInputException', offset);
  expect(await decoded(terminal(), [input])).toEqual([
    ...values,
    malformed(1000),
    ...values,
    malformed(2002),
    ...values,
  ]);
  expect(
    (
      await errorOf(
        channelOf([input.subarray(1002)])
          .framed(terminal())
          .values$(),
      )
    ).message,
  ).toMatch(/UTF-16/);
});

describe.each<[string, Codec<unknown, never>, fc.Arbitrary<string>]>([
  ['sse', sse(), lineOf],
  ['sse', sse(), fc.constantFrom('data: é中😀', 'data:a', 'event: 表', 'id: 7', ': ping', '', '')],
  ['terminal', terminal(), fc.constantFrom('é中😀', 'some text', '')],
  ['ndjson', ndjson(), fc.constantFrom('{"é":"中😀"}', '[1, 2, 3]', '"text"', '', ' ', '12345678')],
])('%s() over many windows, case %#', (name, codec, line) => {
  const text = fc
    .constantFrom(fc.constant('\n'), fc.constant('\r\n'), endOf)
    .chain((end) => fc.array(fc.tuple(line, end), { minLength: 300, maxLength: 300 }))
    .map((lines) => lines.flat().join(''));

  it('gives what single reads give, and leaves the channel after the last value that was taken', () =>
    fc.assert(
      fc.asyncProperty(text, fc.integer({ min: 5000, max: 60_000 }), async (block, chunkSize) => {
        const open = () => channelOf(chunksOf(bytesOf(block.repeat(50)), chunkSize));
        const [streamed, single] = [open(), open()];
        for (const count of [400, 1, 200]) {
          const values = await all(streamed.framed(codec).values$().pipe(take(count)));
          expect(values).toEqual(await all(single.framed(codec).read$({}).pipe(repeat(count))));
          expect(streamed.consumed).toBe(single.consumed);
        }
      }),
      { seed: 18, numRuns: 12 },
    ));

  it('reports a bad line that comes late, and goes on after it', async () => {
    const end = name === 'sse' ? '\n\n' : '\n';
    const good = bytesOf(`${name === 'sse' ? 'data: é' : '"é"'}${end}`.repeat(3000));
    const input = Buffer.concat([good, bytesOf('x'.repeat(9000)), bytesOf(end), good]);
    const values = await decoded(codec, [input], { maxLineLength: 8000 });
    expect([values.length, values[3000]]).toEqual([6001, tooLong(good.length)]);
  });
});
