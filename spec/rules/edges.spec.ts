import { ByteBuffer, type ByteChannel, type ChannelOptions, CharBuffer } from 'rx-channels';
import { defer, type Observable } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';
import { channelOf, chunkings, failure, outcomes } from '../support/channels.js';

describe('reads of an exact size', () => {
  it('may take maxLength bytes', async () => {
    expect(text(await one(channelOf(['abc']).readExactly$(3, { maxLength: 3 })))).toBe('abc');
  });

  it('wait for no input if they have no room', async () => {
    const { channel, transport } = manualChannel();
    expect([await one(channel.read$(ByteBuffer.allocate(0))), await one(channel.readExactly$(0))]).toEqual([
      0,
      hex(''),
    ]);
    expect(transport.readCount).toBe(0);
  });
});

describe('bytes that were delivered', () => {
  it('can be changed or transferred without harm to the input that follows', async () => {
    const channel = channelOf(['abcdef']);
    new Uint8Array((await one(channel.readExactly$(4))).buffer).fill(0);
    expect(text(await one(channel.read$()))).toBe('ef');
  });

  it('keep no large chunk alive, and are never shared memory', async () => {
    const channel = channelOf([new Uint8Array(1000).subarray(0, 2), new Uint8Array(new SharedArrayBuffer(2))]);
    const buffers = (await all(channel.chunks$())).map(({ buffer }) => [buffer[Symbol.toStringTag], buffer.byteLength]);
    expect(buffers).toEqual(Array(2).fill(['ArrayBuffer', 2]));
  });

  it("are not overwritten in the transport's own chunk", async () => {
    const chunk = bytes(`${'a'.repeat(100)}b`);
    const channel = channelOf([chunk, 'c']);
    await one(channel.readExactly$(100));
    expect(text(await one(channel.readExactly$(2)))).toBe('bc');
    expect(text(chunk)).toBe(`${'a'.repeat(100)}b`);
  });
});

describe('UTF-16', () => {
  const options = { charset: 'utf-16le' };

  it('has a text delimiter only at the start of a code unit, and a delimiter of bytes anywhere', async () => {
    for (const chunks of chunkings(hex('41 3b 00 01 3b 00'))) {
      expect(await one(channelOf(chunks, options).readUntil$(';'))).toEqual(hex('41 3b 00 01'));
    }
    expect(await one(channelOf([hex('41 3b 00 01')], options).readUntil$(hex('3b 00')))).toEqual(hex('41'));
  });

  it('holds half a unit after a CR back from a read of bytes, only while it could be an LF', async () => {
    const afterLine = async (...rest: (Uint8Array | null)[]) => {
      const { channel, transport } = manualChannel(options);
      transport.give(hex('61 00 0d 00'), ...rest);
      await one(channel.readLine$());
      return one(channel.read$());
    };
    expect(await afterLine(hex('0a'), hex('00 62'))).toEqual(hex('62'));
    expect(await afterLine(hex('62'))).toEqual(hex('62'));
    expect(await afterLine(hex('0a'), null)).toEqual(hex('0a'));
  });

  it('gives a reader of chars the character after a lone surrogate', async () => {
    const chars = channelOf([hex('00 d8 61 00')], options).chars();
    expect(await errorOf(chars.read$(CharBuffer.allocate(4)))).toMatchObject({ offset: 0, bytes: hex('00 d8') });
    expect(await one(chars.readLine$())).toBe('a');
  });
});

describe('UTF-8', () => {
  it.each([
    ['e0 9f bf', 'e0'],
    ['f0 8f bf bf', 'f0'],
    ['f5 80 80 80', 'f5'],
    ['f0 90 80 61', 'f0 90 80'],
  ])('read as chars, %s begins with the fault %s', async (input, fault) => {
    const chars = channelOf([hex(input)]).chars();
    expect((await errorOf(chars.read$(CharBuffer.allocate(4)))).bytes).toEqual(hex(fault));
  });
});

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

describe('a signal that operations share', () => {
  it('still cancels the others when one has ended, and gives its reason', async () => {
    const controller = new AbortController();
    const { channel, transport } = manualChannel();
    const [first, second] = [1, 2].map(() => record(channel.readLine$({ signal: controller.signal })));
    transport.give('a\n');
    await turn();
    controller.abort(failure);
    await turn();
    expect([first.values, second.error, second.error?.cause]).toEqual([['a'], named('CancellationException'), failure]);
  });
});

describe('a bad argument is named', () => {
  it.each<[string, (channel: ByteChannel) => Observable<unknown>]>([
    ['options', (c) => c.readLine$(5 as never)],
    ['timeout', (c) => c.readLine$({ timeout: -1 })],
    ['signal', (c) => c.readLine$({ signal: {} as never })],
    ['project', (c) => c.lines$().pullMap(5 as never)],
    ['concurrency', (c) => c.lines$().pullMap(() => [], 0)],
    ['codec', (c) => defer(() => c.framed({} as never).read$())],
  ])('%s', async (name, start) => {
    expect(String(await errorOf(start(channelOf([]))))).toContain(`IllegalArgumentException: ${name} must be`);
  });
});
