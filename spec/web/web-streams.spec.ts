import { Channels } from 'rx-channels';
import { channelContract } from 'rx-channels/testing';
import { errorOf, one } from '../support/values.js';

function pair() {
  const [there, back] = [new TransformStream(), new TransformStream()];
  return [
    Channels.newChannel({ readable: back.readable, writable: there.writable }),
    Channels.newChannel({ readable: there.readable, writable: back.writable }),
  ] as const;
}

describe('channels over web streams', () => {
  it("take the platform's own transform streams, by their types too", async () => {
    const channel = Channels.newChannel(new TextDecoderStream());
    const line = one(channel.readLine$());
    await one(channel.writeLine$('é'));
    expect(await line).toBe('é');
    await channel.close();
  });

  it.each(Object.entries(channelContract(async () => [...pair()])))('%s', (_, check) => check());

  it('closes cleanly after the peer has read everything and closed', async () => {
    const [a, b] = pair();
    await Promise.all([one(b.write$('x')), one(a.read$())]);
    await a.close();
    expect(await one(b.read$())).toBeNull();
    await expect(b.close()).resolves.toBeUndefined();
  });

  it("fails the close with the sink's own error, unless nothing was entrusted to it", async () => {
    const error = new Error('disk full');
    const full = Channels.newChannel(new WritableStream({ close: () => Promise.reject(error) }));
    await one(full.write$('x'));
    expect(await errorOf(full.close$())).toBe(error);
    await Channels.newChannel(new WritableStream({ start: (controller) => controller.error(error) })).close();
  });

  it('frees its locks on an abort, though the sink never answers', async () => {
    const streams = {
      readable: new ReadableStream(),
      writable: new WritableStream({ close: () => new Promise(() => {}) }),
    };
    const channel = Channels.newChannel(streams);
    void channel.close();
    channel.abort();
    await one(channel.closed$);
    expect([streams.readable.locked, streams.writable.locked]).toEqual([false, false]);
  });

  it('has an error for a stream that fails without one', async () => {
    const channel = Channels.newChannel(new ReadableStream({ start: (controller) => controller.error() }));
    expect((await errorOf(channel.read$())).name).toBe('IOException');
  });
});
