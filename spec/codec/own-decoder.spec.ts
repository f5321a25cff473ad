import { type ByteSource, Channels, type Codec, type Decoder, lines, NEED_MORE, sse } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';
import { channelOf, cutOff, decodedMessages, expectDecoding, fault, tooLong, utf16 } from './feed.js';

const codecOf = <T>(decoder: Decoder<T>, maxLength?: number): Codec<T, string> => ({
  decoder: () => decoder,
  encode: (value) => value,
  maxLength,
});

/** A line with a count, then that many bytes. It takes as it goes, and leaves the putting back to the channel. */
const counted: Decoder<string> = {
  decode(input) {
    let line = input.takeLine();
    for (; line !== NEED_MORE && line.startsWith('#'); line = input.takeLine()) input.commit();
    if (line === NEED_MORE) return NEED_MORE;
    if (!/^\d+$/.test(line)) throw Object.assign(new RangeError(line), { offset: -1 });
    return input.size < +line ? NEED_MORE : input.takeText(+line);
  },
};

describe("a user's own decoder", () => {
  it('gets back what it took, and goes on after what it refused', async () => {
    await expectDecoding(codecOf(counted), '\ufeff2\r\né#c\r\nx\n3\r\na\nb5\nab', [
      'é',
      fault('RangeError', -1),
      'a\nb',
      cutOff(20),
    ]);
    await expectDecoding(codecOf(counted), utf16('\ufeff2\r\né2\nb'), ['é', 'b']);
    await expectDecoding(codecOf(counted), hex('31 0a ff 31 0a 61'), [fault('MalformedInputException', 2), 'a']);
  });

  it('loses only what it committed when its read is abandoned', async () => {
    const { transport, channel } = manualChannel();
    transport.give('#c\n5\nab');
    const read = record(channel.framed(codecOf(counted)).read$());
    await turn();
    read.unsubscribe();
    expect(channel.consumed).toBe(3);
    expect(text(await one(channel.read$()))).toBe('5\nab');
  });

  it('runs only for a value that is delivered', async () => {
    const decode = jest.fn(counted.decode);
    expect(await one(channelOf(['1\na1\nb1\nc']).framed(codecOf({ decode })).read$())).toBe('a');
    expect(decode.mock.results.filter(({ value }) => value !== NEED_MORE)).toHaveLength(1);
  });

  it('is bounded by maxLength, apart from what it commits', async () => {
    await expectDecoding(codecOf(counted, 4), '#c\n#c\n#c\n2\nab3\nabc', ['ab', tooLong(13)]);
    const channel = channelOf(['3\nabc'], { maxLineLength: 4 });
    await errorOf(channel.framed(codecOf(counted)).read$());
    expect(text(await one(channel.read$()))).toBe('3\nabc');
  });

  it('is reset when another read has taken input, and only then', async () => {
    const reset = jest.fn();
    const channel = channelOf(['1', '\n', 'a1\n', 'bline\n1\nc']);
    const framed = channel.framed(codecOf({ ...counted, reset }));
    await one(framed.read$());
    await one(framed.read$());
    expect(reset).not.toHaveBeenCalled();
    await one(channel.readLine$());
    expect(await one(framed.read$())).toBe('c');
    expect(reset).toHaveBeenCalledTimes(1);
  });

  it('sees one message at a time, and an empty one once', async () => {
    const json = codecOf({ decode: (input, ended) => (ended ? JSON.parse(input.takeText(input.size)) : NEED_MORE) });
    const expected = [1, fault('SyntaxError', undefined!), 23];
    expect(await decodedMessages(json, ['1', '', '23'])).toEqual(expected);
    expect(await decodedMessages(json, ['1', '', '23'], true)).toEqual(expected);
  });

  it('can peek and search, and cannot take what is not there', async () => {
    const looks = codecOf({
      decode: (input) =>
        input.size < 4
          ? NEED_MORE
          : [
              input.peek(-1),
              input.peek(4),
              input.indexOf(0x61, 1),
              input.indexOf(bytes('bc')),
              input.take(4).length,
              input.offset,
            ],
    });
    await expectDecoding(looks, 'abab', [[undefined, undefined, 2, -1, 4, 4]]);
    const error = await errorOf(
      channelOf(['ab'])
        .framed(codecOf({ decode: (input) => input.take(3) }))
        .read$(),
    );
    expect(error.name).toBe('IndexOutOfBoundsException');
  });

  it('can be built on decoders of ours', async () => {
    const pairs: Codec<string[], string> = {
      decoder(context) {
        const events = sse().decoder(context);
        return {
          decode(input, ended) {
            const first = events.decode(input, ended);
            const second = first === NEED_MORE ? NEED_MORE : lines().decoder(context).decode(input, ended);
            return first === NEED_MORE || second === NEED_MORE ? NEED_MORE : [first.data, second];
          },
          reset: () => events.reset?.(),
        };
      },
      encode: (value) => value,
    };
    await expectDecoding(pairs, 'data:a\ndata:b\n\nx\ndata:c\n\ny\n', [
      ['a\nb', 'x'],
      ['c', 'y'],
    ]);
  });

  it('leaves the bytes after a value to the projection of pullMap', async () => {
    const channel = channelOf(['1\n2ab1\n3cde']);
    const bodies$ = channel
      .framed(codecOf(counted))
      .values$()
      .pullMap((count) => channel.readExactly$(+count));
    expect((await all(bodies$)).map(text)).toEqual(['ab', 'cde']);
  });
});

it('a decoder that takes too much is told of NEED_MORE', async () => {
  const greedy = {
    decoder: () => ({ decode: (input: { take(count: number): Uint8Array }) => input.take(5) }),
    encode: String,
  };
  expect((await errorOf(Channels.newChannel('ab').framed(greedy).read$())).message).toContain('NEED_MORE');
});

it.each([null, undefined])('a decoder that gives %s for too little input is told of NEED_MORE', async (nothing) => {
  const codec = {
    decoder: () => ({ decode: (input: ByteSource) => (input.size < 2 ? nothing : input.takeText(2)) }),
    encode: String,
  };
  const channel = Channels.newChannel('ab');
  expect((await errorOf(channel.framed(codec).values$())).message).toContain('NEED_MORE');
  expect(await channel.readLine()).toBe('ab');
});
