// Long inputs are decoded ahead, many lines in one call. They must give what a byte at a time gives.
import fc from 'fast-check';
import { type ChannelOptions, type Codec, sse, terminal } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { errorOf } from '../support/values.js';
import { bytesOf, channelOf, chunksOf, decoded, fault, utf16 } from './feed.js';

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
