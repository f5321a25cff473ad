import type { ByteChannel } from 'rx-channels';
import type { Observable } from 'rxjs';
import { expectLines } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { errorOf, hex, one } from '../support/values.js';

describe('options', () => {
  it.each([
    ['scheduler', {}],
    ['interruptSignal', {}],
    ['charset', 8],
    ['onMalformed', 'ignore'],
    ['lineEnding', '\n'],
    ['writeLineEnding', 'any'],
    ['maxLineLength', 0],
    ['maxLineLength', '80'],
    ['writeBufferSize', -1],
    ['maxQueuedBytes', 1.5],
    ['idleTimeout', NaN],
    ['closeTimeout', -1],
  ])('a %s of %p is refused by name', (name, value) => {
    const refusal = { name: 'IllegalArgumentException', message: expect.stringContaining(`${name} must be`) };
    expect(() => manualChannel({ [name]: value })).toThrow(expect.objectContaining(refusal));
  });

  it('points to rx-channels/charsets for a charset that the core lacks', () => {
    expect(() => manualChannel({ charset: 'shift_jis' })).toThrow(named('UnsupportedCharsetException'));
    expect(() => manualChannel({ charset: 'shift_jis' })).toThrow(/shift_jis.*rx-channels\/charsets/);
  });

  it.each(['latin1', 'ISO_8859-1', 'CP1252'])('knows the charset %s', (charset) =>
    expectLines(hex('e9'), ['é'], { charset }),
  );

  it('takes undefined for the default', () =>
    expectLines('a\rb', ['a', 'b'], { charset: undefined, lineEnding: undefined, maxLineLength: undefined }));

  it('limits a line to 16 MiB, and buffers 64 KiB of writes, by default', async () => {
    const { channel } = manualChannel();
    expect(await errorOf(channel.readExactly$(2 ** 24 + 1))).toMatchObject({ limit: 2 ** 24 });
    await one(channel.write$(new Uint8Array(2 ** 16)));
    expect(await errorOf(channel.write$('a', { timeout: 1 }))).toEqual(named('InterruptedByTimeoutException'));
  });
});

describe('a bad argument', () => {
  it.each<(channel: ByteChannel) => Observable<unknown>>([
    (c) => c.read$(new Uint8Array(4) as never),
    (c) => c.read$([5] as never),
    (c) => c.readLine$(500 as never),
    (c) => c.readExactly$(-1),
    (c) => c.readExactly$(1.5),
    (c) => c.readExactly$('1' as never),
    (c) => c.readExactly$(1, { maxLength: -1 }),
    (c) => c.readUntil$(''),
    (c) => c.readUntil$(10 as never),
    (c) => c.lines$().pullMap('save' as never),
    (c) => c.lines$().pullMap(() => [], 0),
    (c) => c.write$(5 as never),
    (c) => c.write$({} as never),
    (c) => c.writeLine$('a\nb'),
    (c) => c.writeLine$('a\r'),
    (c) => c.writeLine$(5 as never),
    (c) => c.writeAll$('text'),
    (c) => c.writeLines$(5 as never),
  ])('fails its operation, and does no more: %s', async (start) => {
    const { channel, transport } = manualChannel();
    transport.give('a\n');
    expect(await errorOf(start(channel))).toEqual(named('IllegalArgumentException'));
    expect([await one(channel.readLine$()), await one(channel.write$('b')), transport.writtenText]).toEqual([
      'a',
      1,
      'b',
    ]);
  });

  it('is a NullPointerException if it is missing', async () => {
    const { channel } = manualChannel();
    for (const bad$ of [
      channel.write$(null!),
      channel.writeLine$(undefined!),
      channel.readUntil$(null!),
      channel.read$(null!),
    ]) {
      expect(await errorOf(bad$)).toEqual(named('NullPointerException'));
    }
  });

  it('includes a projection that returns a string', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a\n');
    expect(await errorOf(channel.lines$().pullMap((line) => line as never))).toEqual(named('IllegalArgumentException'));
  });
});
