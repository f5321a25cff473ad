import { ByteBuffer } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { map } from 'rxjs';
import { channelOf, chunkings, timeline } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { all, bytes, hex, one, text } from '../support/values.js';

it('reads lines, then bytes, then lines', async () => {
  for (const chunks of chunkings('5\r\nab\ncd\r\nnext\r\n')) {
    const channel = channelOf(chunks);
    expect(await one(channel.readLine$())).toBe('5');
    expect(text(await one(channel.readExactly$(5)))).toBe('ab\ncd');
    expect(await all(channel.lines$())).toEqual(['', 'next']);
  }
});

it('finds a prompt that has no line break', () =>
  timeline(({ scheduler, cold, expectObservable }) => {
    const channel = testChannel(scheduler, cold('--x', { x: 'OK\r\n> ' }));
    expectObservable(channel.readLine$()).toBe('--(x|)', { x: 'OK' });
    expectObservable(channel.readUntil$('> ').pipe(map(text))).toBe('--(x|)', { x: '' });
  }));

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
