import fc from 'fast-check';
import { type Codec, delimited, fixedLength, lengthPrefixed, lines, ndjson, slip, sse, terminal } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { all, bytes, one, record, text, turn } from '../support/values.js';
import { channelOf, chunksOf, decoded, decodedMessages, encoded } from './feed.js';

const RUNS = { seed: 1055, numRuns: 30 };
const NAMED = ['EOFException', 'LineTooLongException', 'MalformedInputException', 'InvalidJsonException'];

const anyText = fc.string({ unit: fc.constantFrom('a', ' ', ':', 'é', '中', '😀', '\u2028', '\t') });
const anyBytes = (minLength: number, maxLength: number, alphabet = [0, 0x0a, 0x3c, 0xc0, 0xdb, 0xdc, 0xdd, 0xff]) =>
  fc.array(fc.constantFrom(...alphabet), { minLength, maxLength }).map((values) => Uint8Array.from(values));

/** Pieces that mean something to one codec or another, since plain noise would seldom get past a first byte. */
const PIECES = [
  '\n',
  '\n',
  '\r',
  '\r\n',
  'data:',
  'id:',
  ':',
  '1',
  '"',
  'a',
  '<',
  '>',
  '\0',
  '\x01',
  '\x02',
  '\xc0',
  '\xdb',
  '\xdc',
  '\xc3\xa9',
  '\xef\xbb\xbf',
  '\xff\xfe',
];
const noise = fc
  .array(
    fc.oneof(
      { arbitrary: fc.constantFrom(...PIECES), weight: 9 },
      { arbitrary: fc.nat(255).map((byte) => String.fromCharCode(byte)), weight: 1 },
    ),
    { maxLength: 60, size: 'max' },
  )
  .map((pieces) => bytes(pieces.join(''), 'latin1'));

const LONG = 'x'.repeat(4000);

interface Row {
  name: string;
  make: (maxLength?: number) => Codec<unknown, unknown>;
  values: fc.Arbitrary<unknown>;
  sample: unknown;
  long: unknown;
}

const row = <T>(
  name: string,
  make: (maxLength?: number) => Codec<unknown, T>,
  values: fc.Arbitrary<T>,
  sample: T,
  long: T,
) => ({ name, make, values, sample, long }) as Row;

const message = (data: string) => ({ event: 'message', data, id: '' });

const ROWS = [
  row('lines', (maxLength) => lines({ maxLength }), anyText, 'abc', LONG),
  row(
    'terminal',
    (maxLength) => terminal({ maxLength }),
    fc.record({ text: anyText, end: fc.constantFrom('\r', '\n') }),
    { text: 'abc', end: '\n' },
    { text: LONG, end: '\n' },
  ),
  row<unknown>(
    'ndjson',
    (maxLength) => ndjson({ maxLength }),
    fc.json({ maxDepth: 2 }).map((json) => JSON.parse(json)),
    [1],
    LONG,
  ),
  row(
    'sse',
    (maxLength) => sse({ maxLength }),
    fc.record({
      event: anyText.filter(Boolean),
      data: fc.array(anyText).map((parts) => parts.join('\n')),
      id: anyText,
      retry: fc.nat(),
    }) as fc.Arbitrary<ReturnType<typeof message>>,
    message('a\nb'),
    message('x\n'.repeat(300) + LONG),
  ),
  row(
    'lengthPrefixed',
    (maxLength) => lengthPrefixed({ size: 2, littleEndian: true, maxLength }),
    anyBytes(0, 300),
    bytes('abc'),
    bytes(LONG),
  ),
  row('delimited', (maxLength) => delimited('<>', { maxLength }), anyBytes(0, 20), bytes('abc'), bytes(LONG)),
  row('fixedLength', (maxLength) => fixedLength(3, { maxLength }), anyBytes(3, 3), bytes('abc'), bytes('abc')),
  row('slip', (maxLength) => slip({ maxLength }), anyBytes(1, 20), bytes('abc'), new Uint8Array(2000).fill(0xc0)),
];

/** Counts each byte of the channel's buffer that is looked at, searched or decoded while `codec` is at work. */
function metered<T>(codec: Codec<T, never>) {
  const meter = { count: 0 };
  const watched = (buffer: Uint8Array) =>
    new Proxy(buffer, {
      get(_, key) {
        if (key !== 'subarray') {
          meter.count++;
          return Reflect.get(buffer, key);
        }
        return (start: number, end: number) => {
          meter.count += end - start;
          return buffer.subarray(start, end);
        };
      },
    });
  const decoder: Codec<T>['decoder'] = (context) => {
    const inner = codec.decoder(context);
    return {
      decode(source, ended) {
        const { queue } = source.input;
        const buffer = queue.bytes;
        queue.bytes = watched(buffer);
        queue.indexOf = (needle, from, to) => {
          const count = meter.count + to - from;
          const at = Object.getPrototypeOf(queue).indexOf.call(queue, needle, from, to);
          meter.count = count;
          return at;
        };
        const value = inner.decode(source, ended);
        queue.bytes = buffer;
        return value;
      },
      reset: () => inner.reset?.(),
    };
  };
  return { meter, codec: { decoder, encode: codec.encode } };
}

describe.each(ROWS)('$name()', ({ make, values, sample, long }) => {
  it('decodes what it has encoded', () =>
    fc.assert(
      fc.asyncProperty(fc.array(values, { maxLength: 8 }), fc.integer({ min: 1, max: 40 }), async (items, size) => {
        expect(await decoded(make(), chunksOf(await encoded(make(), items), size))).toEqual(items);
      }),
      RUNS,
    ));

  it('makes values or named errors of random bytes, the same in any chunks', () =>
    fc.assert(
      fc.asyncProperty(
        noise,
        fc.integer({ min: 3, max: 30 }),
        fc.integer({ min: 2, max: 30 }),
        async (data, limit, size) => {
          const whole = await decoded(make(limit), [data]);
          expect(await decoded(make(limit), chunksOf(data, 1))).toEqual(whole);
          expect(await decoded(make(limit), chunksOf(data, size), {}, true)).toEqual(whole);
          const messages = await decodedMessages(make(limit), chunksOf(data, size));
          expect(await decodedMessages(make(limit), chunksOf(data, size), true)).toEqual(messages);
          for (const item of [...whole, ...messages] as { fault?: string; offset: number }[]) {
            if (!item?.fault) continue;
            expect(NAMED).toContain(item.fault);
            expect(item.offset).toBeLessThan(data.length);
          }
        },
      ),
      RUNS,
    ));

  it('scans a long frame in small chunks once', async () => {
    const data = await encoded(make(), [long]);
    const { meter, codec } = metered(make());
    expect(await decoded(codec, chunksOf(data, 20))).toEqual([long]);
    // Finding the end and decoding are a look each. Starting over at each chunk would make it a hundred.
    expect(meter.count).toBeGreaterThan(0);
    expect(meter.count).toBeLessThan(4 * data.length);
  });

  it('consumes nothing in a read that is abandoned at any point of a frame', async () => {
    const frame = await encoded(make(), [sample]).then((data) => data.slice(data[0] === 0xc0 ? 1 : 0));
    for (let at = 1; at < frame.length; at++) {
      for (const isRaw of [true, false]) {
        const { transport, channel } = manualChannel();
        const framed = channel.framed(make());
        transport.give(frame.slice(0, at));
        const read = record(framed.read$());
        await turn();
        read.unsubscribe();
        expect([read.values, channel.consumed]).toEqual([[], 0]);
        transport.give(frame.slice(at));
        expect(await one<unknown>(isRaw ? channel.readExactly$(frame.length) : framed.read$())).toEqual(
          isRaw ? frame : sample,
        );
      }
    }
  });

  it('mixes with lines and bytes', async () => {
    const frame = await encoded(make(), [sample]);
    const part = [bytes('head\r\n'), frame, frame, bytes('ab')];
    const channel = channelOf([Uint8Array.from(Buffer.concat(Array(20).fill(part).flat()))]);
    const framed = channel.framed(make());
    const rounds$ = channel
      .lines$()
      .pullMap(async (line) => [
        line,
        await one(framed.read$()),
        await one(framed.read$()),
        text(await one(channel.readExactly$(2))),
      ]);
    expect(await all(rounds$)).toEqual(Array(20).fill(['head', sample, sample, 'ab']));
  });

  it('fails a read at the end, and gives nothing of an empty input', async () => {
    await expect(one(channelOf([]).framed(make()).read$())).rejects.toMatchObject({ name: 'EOFException' });
    expect(await decoded(make(), [])).toEqual([]);
  });
});
