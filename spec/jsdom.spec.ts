/** @jest-environment jsdom */
import { Channels, Pipe } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { count, NEVER, of } from 'rxjs';
import { marbles, named } from './support/marbles.js';
import { all, errorOf, one } from './support/values.js';

describe('under jsdom, with no polyfill', () => {
  it('has none of the helpers of other platforms', () => {
    for (const name of ['TextDecoder', 'TextEncoder', 'ReadableStream', 'setImmediate'])
      expect(name in globalThis).toBe(false);
  });

  it.each(['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'])('writes and reads %s', async (charset) => {
    const { source, sink } = Pipe.open({ charset });
    const lines = ['plain', 'é€'.repeat(3000), charset.startsWith('utf') ? '😀' : ''];
    await one(sink.writeLines$(lines));
    await sink.close();
    expect(await all(source.lines$())).toEqual(lines);
  });

  it('takes a Buffer for bytes, and gives its own kind of Uint8Array', async () => {
    const channel = Channels.newChannel(Buffer.from('a\nb;c'));
    expect(await one(channel.readLine$())).toBe('a');
    expect(await one(channel.readUntil$(Buffer.from(';')))).toEqual(Uint8Array.of(98));
    expect(await one(channel.read$())).toBeInstanceOf(Uint8Array);
  });

  it('reports and replaces malformed bytes as the platforms do', async () => {
    const input = Uint8Array.of(0x61, 0xe4, 0xb8, 0xc0, 0xaf, 0xed, 0xa0, 0x80, 0xf4, 0x90, 0xf0, 0x9f, 0x98);
    expect(await errorOf(Channels.newChannel(input).readLine$())).toMatchObject({ offset: 1 });
    const replaced = await one(Channels.newChannel(input, { onMalformed: 'replace' }).readLine$());
    expect(replaced).toBe(Buffer.from(input).toString());
  });

  it('finishes a drain that has to yield', async () => {
    let now = 0;
    const clock = jest.spyOn(Date, 'now').mockImplementation(() => ++now);
    const lines = await one(Channels.newChannel('a\n'.repeat(5000)).lines$().pipe(count()));
    clock.mockRestore();
    expect(lines).toBe(5000);
  });

  it("obeys jsdom's AbortSignal", async () => {
    const controller = new AbortController();
    const read = errorOf(Pipe.open().source.readLine$({ signal: controller.signal }));
    controller.abort();
    expect(await read).toEqual(named('CancellationException'));
  });

  it('runs marble tests', () =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, NEVER, { onWrite: (sent) => of(sent) });
      channel.writeLine$('é').subscribe();
      expectObservable(channel.readLine$()).toBe('(x|)', { x: 'é' });
    }));
});
