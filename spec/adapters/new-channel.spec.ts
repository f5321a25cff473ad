import { PassThrough, Readable } from 'node:stream';
import { Channels } from 'rx-channels';
import { from, Subject } from 'rxjs';
import { endless, failure, outcome } from '../support/channels.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';

type Chunks = Iterable<string | Uint8Array>;

async function* later(chunks: Chunks) {
  yield* chunks;
}

function webStream(chunks: Chunks) {
  const iterator = chunks[Symbol.iterator]();
  return new ReadableStream<string | Uint8Array>(
    {
      pull(controller) {
        const { done, value } = iterator.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => void iterator.return?.(),
    },
    { highWaterMark: 0 },
  );
}

const PULLED: [string, (chunks: Chunks) => Channels.ChannelSource][] = [
  ['an iterable', (chunks) => chunks],
  ['an async iterable', later],
  ['a web stream', webStream],
];

describe('Channels.newChannel', () => {
  it.each([['a\né'], [bytes('a\né')], [Buffer.from('a\né')]])('reads %p, and cannot be written', async (source) => {
    const channel = Channels.newChannel(source);
    expect([await all(channel.lines$()), channel.consumed]).toEqual([['a', 'é'], 4]);
    expect(await outcome(channel.write$('a'))).toBe('<NonWritableChannelException>');
  });

  it('reads nothing from an empty string', async () => {
    expect(await all(Channels.newChannel('').chunks$())).toEqual([]);
  });

  it('encodes strings in its charset', async () => {
    expect(await one(Channels.newChannel('é€', { charset: 'windows-1252' }).read$())).toEqual(hex('e9 80'));
  });

  describe.each([...PULLED, ['an Observable', (chunks: Chunks) => from(chunks)] as const])('of %s', (_, sourceOf) => {
    it('joins strings and bytes, and a pair that is split', async () => {
      const channel = Channels.newChannel(sourceOf(['a', '', hex('0a e4'), hex('b8 ad'), '\ud83d', '\ude00']));
      expect(await all(channel.lines$())).toEqual(['a', '中😀']);
    });

    it('gives its error after its lines', async () => {
      function* failing() {
        yield 'a\nb';
        throw failure;
      }
      const channel = Channels.newChannel(sourceOf(failing()));
      expect([await one(channel.readLine$()), await errorOf(channel.readLine$())]).toEqual(['a', failure]);
      await channel.close();
    });

    it('refuses a chunk that is neither text nor bytes', async () => {
      const error = await errorOf(Channels.newChannel(sourceOf([5 as never])).read$());
      expect(error.message).toMatch(/a string or a Uint8Array, not 5/);
    });
  });

  it.each(PULLED)('pulls from %s on demand, and stops it on closing', async (_, sourceOf) => {
    const source = { pulled: 0, isStopped: false };
    function* chunks() {
      try {
        while (++source.pulled < 10_000) yield `${'x'.repeat(999)}\n`;
      } finally {
        source.isStopped = true;
      }
    }
    const channel = Channels.newChannel(sourceOf(chunks()));
    await one(channel.readLine$());
    await turn();
    expect([source.pulled < 200, source.isStopped]).toEqual([true, false]);
    await channel.close();
    await turn();
    expect(source.isStopped).toBe(true);
  });

  it('pulls from a ChannelStream on demand, and leaves its channel open', async () => {
    const { channel: inner, meter } = endless('line\n');
    const channel = Channels.newChannel(inner.chunks$());
    expect(await one(channel.readLine$())).toBe('line');
    await channel.close();
    expect([meter.bytesRead < 100_000, inner.isOpen()]).toEqual([true, true]);
  });

  it('keeps what an Observable emits before anyone reads, as it was, and unsubscribes on closing', async () => {
    const chunks = new Subject<Uint8Array>();
    const channel = Channels.newChannel(chunks);
    const scratch = new Uint8Array(1);
    for (const byte of bytes('ab\n')) chunks.next(scratch.fill(byte));
    expect(await one(channel.readLine$())).toBe('ab');
    await channel.close();
    expect(chunks.observed).toBe(false);
  });

  it('fails after what it had kept if an Observable runs too far ahead', async () => {
    const chunks = new Subject<Uint8Array>();
    const channel = Channels.newChannel(chunks);
    for (let i = 0; i < 20; i++) chunks.next(new Uint8Array(2 ** 20));
    expect(chunks.observed).toBe(false);
    expect(await outcome(channel.chunks$())).toBe('<BufferOverflowException>');
    expect(channel.consumed).toBeGreaterThanOrEqual(2 ** 24);
  });

  it('reads a Node stream as the async iterable that it is, not as a pair', async () => {
    expect(await all(Channels.newChannel(Readable.from(['a\n', 'b'])).lines$())).toEqual(['a', 'b']);
    expect(await all(Channels.newChannel(new PassThrough().end('c')).lines$())).toEqual(['c']);
  });

  it('writes to a web stream, then closes and unlocks it', async () => {
    const events: unknown[] = [];
    const writable = new WritableStream<Uint8Array>({
      write: (chunk) => void events.push(text(chunk)),
      close: () => void events.push('closed'),
    });
    const channel = Channels.newChannel(writable);
    expect(await outcome(channel.read$())).toBe('<NonReadableChannelException>');
    record(channel.writeLine$('a'));
    await channel.close();
    expect([events, writable.locked]).toEqual([['a\n', 'closed'], false]);
  });

  it("reports a web stream's failure to write, and unlocks it", async () => {
    const writable = new WritableStream({ write: () => Promise.reject(failure) });
    const channel = Channels.newChannel(writable, { writeBufferSize: 0 });
    expect(await errorOf(channel.write$('a'))).toBe(failure);
    await errorOf(channel.close());
    expect(writable.locked).toBe(false);
  });

  it('aborts a web stream whose write never ends', async () => {
    const writable = new WritableStream({ write: () => new Promise(() => {}) });
    const channel = Channels.newChannel(writable, { closeTimeout: 0 });
    await one(channel.write$('a'));
    await turn();
    channel.abort();
    await one(channel.closed$);
    expect(writable.locked).toBe(false);
  });

  it('uses a pair of web streams, and unlocks both when it closes during a read', async () => {
    const pair = new TransformStream<Uint8Array, Uint8Array>();
    const channel = Channels.newChannel(pair);
    record(channel.writeLine$('echo'));
    expect(await one(channel.readLine$())).toBe('echo');
    const waiting = outcome(channel.readLine$());
    await turn();
    await channel.close();
    expect([await waiting, pair.readable.locked, pair.writable.locked]).toEqual([
      '<AsynchronousCloseException>',
      false,
      false,
    ]);
  });

  it('leaves its source alone if the options are bad', () => {
    const [chunks, readable] = [new Subject<string>(), new ReadableStream()];
    for (const source of [chunks, readable]) expect(() => Channels.newChannel(source, { charset: 'none' })).toThrow();
    expect([chunks.observed, readable.locked]).toEqual([false, false]);
  });

  it.each([[undefined], [null], [5], [{}], [Promise.resolve('a')]])('refuses %p', (source) => {
    expect(() => Channels.newChannel(source as never)).toThrow(/source must be/);
  });
});
