import fc from 'fast-check';
import {
  ByteBuffer,
  type ChannelOptions,
  Channels,
  CharBuffer,
  type CharChannel,
  type CompletionHandler,
  fromCompletionHandler,
  TimeUnit,
} from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';

const handled = <V>(start: (handler: CompletionHandler<V>) => void) => one(fromCompletionHandler(start));
const thrown = (name: string) => expect.objectContaining({ name }) as Error;

function eagerChannel(options?: ChannelOptions) {
  const { channel, transport } = manualChannel(options);
  transport.takesAtOnce = true;
  return { channel, transport, chars: channel.chars() };
}

async function readText(chars: CharChannel, room: number) {
  const target = CharBuffer.allocate(room);
  return (await chars.read(target)) < 0 ? null : String(target.flip());
}

const FORMS = {
  Observable: {
    read: (chars: CharChannel, target: CharBuffer) => one(chars.read$(target)),
    readLine: (chars: CharChannel) => one(chars.readLine$()),
    write: (chars: CharChannel, source: string | CharBuffer) => one(chars.write$(source)),
    close: (chars: CharChannel) => one(chars.close$()),
  },
  Future: {
    read: (chars: CharChannel, target: CharBuffer) => chars.read(target),
    readLine: (chars: CharChannel) => chars.readLine(),
    write: (chars: CharChannel, source: string | CharBuffer) => chars.write(source),
    close: (chars: CharChannel) => chars.close(),
  },
  handler: {
    read: (chars: CharChannel, target: CharBuffer) => handled<number>((h) => chars.read(target, undefined, h)),
    readLine: (chars: CharChannel) => handled<string | null>((h) => chars.readLine(undefined, h)),
    write: (chars: CharChannel, source: string | CharBuffer) =>
      handled<number>((h) => chars.write(source, undefined, h)),
    close: (chars: CharChannel) => handled<void>((h) => chars.close(undefined, h)),
  },
};

describe.each(Object.entries(FORMS))('chars(), in the %s form', (_, { read, readLine, write, close }) => {
  it('reads units and lines, then the end', async () => {
    const chars = Channels.newChannel('é€😀x\r\nlast').chars();
    const target = CharBuffer.allocate(4);
    expect([await read(chars, target), await read(chars, target)]).toEqual([4, 0]);
    expect(String(target.flip())).toBe('é€😀');
    expect([await readLine(chars), await readLine(chars), await readLine(chars)]).toEqual(['x', 'last', null]);
    expect(await read(chars, target)).toBe(-1);
  });

  it('writes strings and buffers, and counts units', async () => {
    const { chars, transport } = eagerChannel();
    const source = CharBuffer.wrap('-€😀-', 1, 4);
    expect([await write(chars, 'é'), await write(chars, source), await write(chars, '')]).toEqual([1, 3, 0]);
    expect([transport.writtenText, source.position()]).toEqual(['é€😀', 4]);
  });

  it('closes the channel, and so fails a read that waits', async () => {
    const { channel, chars, transport } = eagerChannel();
    const failure = errorOf(read(chars, CharBuffer.allocate(1)));
    await close(chars);
    expect([(await failure).name, channel.isOpen()]).toEqual(['AsynchronousCloseException', false]);
    expect(transport.calls.filter((call) => call === 'close')).toHaveLength(1);
    expect((await errorOf(write(chars, 'x'))).name).toBe('ClosedChannelException');
  });

  it('fails the close if half a pair is left, having delivered the rest', async () => {
    const { chars, transport } = eagerChannel();
    await write(chars, 'a\ud83d');
    expect((await errorOf(close(chars))).name).toBe('MalformedInputException');
    expect([transport.writtenText, transport.calls.at(-1)]).toEqual(['a', 'close']);
  });
});

describe('reading chars', () => {
  it.each(['utf-8', 'utf-16le', 'utf-16be'])('splits a pair across reads of one unit, in %s', async (charset) => {
    const chars = Channels.newChannel('😀😁', { charset }).chars();
    for (const unit of [...'😀😁'.split(''), null]) expect(await readText(chars, 1)).toBe(unit);
  });

  it.each([
    ['😀b\nc', '\ude00b'],
    ['😀\nc', '\ude00'],
    ['😀', '\ude00'],
  ])('starts a line with the rest of a pair: %j', async (input, line) => {
    const chars = Channels.newChannel(input).chars();
    expect([await readText(chars, 1), await chars.readLine()]).toEqual(['\ud83d', line]);
  });

  it('skips a byte order mark, and follows it', async () => {
    expect(await readText(Channels.newChannel([hex('ff'), hex('fe 61'), hex('00')]).chars(), 4)).toBe('a');
    expect(await readText(Channels.newChannel(hex('efbbbf')).chars(), 4)).toBeNull();
  });

  it('gives what precedes a fault, then the fault, then the rest', async () => {
    const chars = Channels.newChannel(hex('61 e282 62 f09f')).chars();
    expect(await readText(chars, 9)).toBe('a');
    expect(await errorOf(readText(chars, 9))).toMatchObject({ offset: 1, bytes: hex('e282') });
    expect(await readText(chars, 9)).toBe('b');
    expect(await errorOf(readText(chars, 9))).toMatchObject({ offset: 4, bytes: hex('f09f') });
    expect(await readText(chars, 9)).toBeNull();
  });

  it('consumes nothing when a read is given up in the middle of a character', async () => {
    const { channel, chars, transport } = eagerChannel();
    const target = CharBuffer.allocate(2);
    transport.give(hex('e282'));
    const error = await errorOf(handled<number>((h) => chars.read(target, 1, TimeUnit.MILLISECONDS, undefined, h)));
    expect([error.name, target.position(), channel.consumed]).toEqual(['InterruptedByTimeoutException', 0, 0]);
    transport.give(hex('ac'));
    expect(await readText(chars, 2)).toBe('€');
  });

  it('refuses overlap and bad targets', async () => {
    const { channel, chars } = eagerChannel();
    expect(() => chars.read(CharBuffer.wrap('x'))).toThrow(thrown('IllegalArgumentException'));
    expect(() => chars.read(null as never)).toThrow(thrown('NullPointerException'));
    expect((await errorOf(chars.read$(ByteBuffer.allocate(1) as never))).message).toMatch('must be a CharBuffer');
    channel.read(ByteBuffer.allocate(1));
    expect(() => chars.readLine()).toThrow(thrown('ReadPendingException'));
  });

  it('mixes with bytes and lines, however the input is cut', async () => {
    const part = fc.record({
      kind: fc.constantFrom('bytes', 'chars', '\n', '\r\n'),
      content: fc.string({ unit: fc.constantFrom('a', 'é', '€', '😀'), minLength: 1, maxLength: 4 }),
      room: fc.integer({ min: 1, max: 4 }),
    });
    const mix = fc.asyncProperty(fc.array(part), fc.integer({ min: 1, max: 99 }), async (parts, size) => {
      const input = bytes(parts.map(({ kind, content }) => content + (kind.endsWith('\n') ? kind : '')).join(''));
      const chunks = Array.from({ length: input.length / size + 1 }, (_, i) => input.slice(i * size, (i + 1) * size));
      const channel = Channels.newChannel(chunks);
      for (const { kind, content, room } of parts) {
        let seen: string | null = '';
        if (kind === 'bytes') seen = text(await one(channel.readExactly$(bytes(content).length)));
        else if (kind !== 'chars') seen = await channel.chars().readLine();
        else
          while (seen.length < content.length)
            seen += await readText(channel.chars(), Math.min(room, content.length - seen.length));
        expect(seen).toBe(content);
      }
      expect([await one(channel.read$()), channel.consumed]).toEqual([null, input.length]);
    });
    await fc.assert(mix, { seed: 1 });
  });
});

describe('writing chars', () => {
  it('joins a pair that is split across writes, even queued ones', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const writes = ['a', '\ud83d', '', '\ude00\ud83d', '\ude01'].map((part) => record(channel.chars().write$(part)));
    transport.takesAtOnce = true;
    transport.take();
    await turn();
    expect(writes.flatMap(({ values }) => values)).toEqual([1, 1, 0, 2, 1]);
    expect([transport.writtenText, channel.unsent]).toEqual(['a😀😁', 0]);
  });

  it('fails the write that does not match a held surrogate, and goes on', async () => {
    const { chars, transport } = eagerChannel();
    const source = CharBuffer.wrap('x');
    await chars.write('\ud83d');
    expect([(await errorOf(chars.write(source))).name, source.position()]).toEqual(['MalformedInputException', 0]);
    await chars.write(source);
    await chars.close();
    expect(transport.writtenText).toBe('x');
  });

  it.each([
    ['a\ude00', 'MalformedInputException'],
    ['aé', 'UnmappableCharacterException'],
  ])('sends nothing of %j', async (source, name) => {
    const { channel, chars, transport } = eagerChannel({ charset: 'us-ascii' });
    expect(await errorOf(chars.write(source))).toMatchObject({ name, offset: 1 });
    expect([transport.writtenText, channel.unsent]).toEqual(['', 0]);
  });

  it('replaces half a pair on request, also at the close', async () => {
    const { chars, transport } = eagerChannel({ onMalformed: 'replace' });
    await chars.write('\ud83d');
    await chars.write('x\ud83d');
    await chars.close();
    expect(transport.writtenText).toBe('\ufffdx\ufffd');
  });

  it('is the only view that holds a surrogate', async () => {
    expect((await errorOf(eagerChannel().channel.write$('\ud83d'))).name).toBe('MalformedInputException');
  });
});

describe('scattering and gathering', () => {
  it('fills one buffer after another, and leaves the rest', async () => {
    const channel = Channels.newChannel('abcdefg');
    const targets = [1, 2, 0, 2, 9].map((size) => ByteBuffer.allocate(size));
    expect(await channel.read(targets, 1, 3)).toBe(4);
    expect(await one(channel.read$(targets))).toBe(3);
    expect(targets.map((target) => text(target.array().slice(0, target.position())))).toEqual([
      'e',
      'ab',
      '',
      'cd',
      'fg',
    ]);
    expect(await channel.read(targets)).toBe(-1);
    expect(() => channel.read(targets, 4, 2)).toThrow(thrown('IndexOutOfBoundsException'));
  });

  it('drains one buffer after another, in one write', async () => {
    const { channel, transport } = eagerChannel();
    const sources = ['a', 'bc', 'de'].map((part) => ByteBuffer.wrap(bytes(part)).asReadOnlyBuffer());
    expect([await channel.write(sources, 1, 2), await one(channel.write$(sources))]).toEqual([4, 1]);
    expect(transport.writes.map(text)).toEqual(['bcde', 'a']);
  });
});
