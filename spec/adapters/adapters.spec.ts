import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { defer, NEVER, of, tap, throwError } from 'rxjs';
import { type AsynchronousByteChannel, ByteBuffer, Channels, type CompletionHandler, Pipe } from 'rx-channels';
import { FileChannel, toNodeStream } from 'rx-channels/node';
import { manualChannel } from '../support/manual-transport.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';

const LARGE = Buffer.from(new Uint8Array(300_000).map((_, i) => i % 251));

const closing = () => ({ isOpen: () => true, close: jest.fn<void, []>() });

it('exports only the adapters as Channels', () => {
  expect(Object.keys(Channels).sort().join()).toBe('newChannel,newInputStream,newOutputStream,newReader,newWriter');
});

describe("newChannel of a user's channel", () => {
  it('finishes partial writes, and closes it once', async () => {
    const taken: number[] = [];
    const sink = { ...closing(), write$: (source: ByteBuffer) => defer(() => of(+!!taken.push(source.get()))) };
    const channel = Channels.newChannel(sink);
    expect(await channel.write(LARGE.subarray(0, 20_000))).toBe(20_000);
    expect(Buffer.from(taken).equals(LARGE.subarray(0, 20_000))).toBe(true);
    expect((await errorOf(channel.read$())).name).toBe('NonReadableChannelException');
    await Promise.all([channel.close(), channel.close()]);
    expect(sink.close).toHaveBeenCalledTimes(1);
  });

  it('uses the handler forms if it has no others', async () => {
    const [near, far] = Pipe.duplex();
    const asynchronous = {
      ...closing(),
      read: (target: ByteBuffer, key: void, handler: CompletionHandler<number>) => near.read(target, key, handler),
      write: (source: ByteBuffer, key: void, handler: CompletionHandler<number>) => near.write(source, key, handler),
    };
    const channel = Channels.newChannel(asynchronous as unknown as AsynchronousByteChannel);
    await one(channel.writeLine$('ping'));
    await far.write(`${await far.readLine()} pong\n`);
    expect(await channel.readLine()).toBe('ping pong');
  });

  it('cancels its read on closing', async () => {
    const unsubscribe = jest.fn();
    const channel = Channels.newChannel({ ...closing(), read$: () => NEVER.pipe(tap({ unsubscribe })) });
    const failure = errorOf(channel.readLine());
    await turn();
    await channel.close();
    expect([(await failure).name, unsubscribe.mock.calls.length]).toEqual(['AsynchronousCloseException', 1]);
  });

  it('reports its failure, a write that takes nothing, and a channel with no direction', async () => {
    const channel = Channels.newChannel({
      ...closing(),
      read$: () => throwError(() => new Error('broken')),
      write$: () => of(0),
    });
    expect((await errorOf(channel.read$())).message).toMatch('broken');
    expect((await errorOf(channel.write$('x'))).message).toMatch('took nothing');
    expect(() => Channels.newChannel(closing() as never)).toThrow('a channel with read$, read, write$ or write');
  });
});

describe('newChannel of a ByteChannel', () => {
  it('is that channel, if there are no options', () => {
    const channel = Channels.newChannel('');
    expect(Channels.newChannel(channel)).toBe(channel);
  });

  it('goes on where it left off, with other options', async () => {
    const inner = Channels.newChannel(hex('61 0a e9 0a'));
    await inner.readLine();
    const outer = Channels.newChannel(inner, { charset: 'latin1' });
    expect(await all(outer.lines$())).toEqual(['é']);
    await outer.close();
    expect(inner.isOpen()).toBe(false);
  });

  it('keeps messages apart, and passes on half-close and abort', async () => {
    const { channel, transport } = manualChannel({}, { messages: true, takesAtOnce: true } as object);
    const outer = Channels.newChannel(channel, {});
    transport.give('a', 'b', null);
    expect(await all(outer.lines$())).toEqual(['a', 'b']);
    await one(outer.writeAll$(['c', 'd']));
    await one(outer.shutdownOutput$());
    outer.abort();
    await one(outer.closed$);
    expect([transport.writes.map(text), transport.calls]).toEqual([
      ['c', 'd'],
      ['shutdownOutput', 'abort', 'close'],
    ]);
  });
});

it('writes a large buffer to a web stream in bounded pieces, and closes the stream once', async () => {
  const pieces: Uint8Array[] = [];
  const close = jest.fn();
  const channel = Channels.newChannel(
    new WritableStream<Uint8Array>({ write: (piece) => void pieces.push(piece), close }),
  );
  const source = ByteBuffer.wrap(LARGE);
  expect([await channel.write(source), source.position()]).toEqual([LARGE.length, LARGE.length]);
  await Promise.all([channel.close(), channel.close()]);
  expect(Math.max(...pieces.map((piece) => piece.length))).toBe(65_536);
  expect([Buffer.concat(pieces).equals(LARGE), close.mock.calls.length]).toEqual([true, 1]);
});

describe('newInputStream and newOutputStream', () => {
  it('carry everything through a small pipe, and close the channels', async () => {
    const { source, sink } = Pipe.open({ capacity: 1000 });
    const input = Channels.newChannel(LARGE);
    const [, received] = await Promise.all([
      Channels.newInputStream(input).pipeTo(Channels.newOutputStream(sink)),
      new Response(Channels.newInputStream(source)).arrayBuffer(),
    ]);
    expect(Buffer.from(received).equals(LARGE)).toBe(true);
    expect([input, sink, source].map((channel) => channel.isOpen())).toEqual([false, false, false]);
  });

  it('take nothing that is not asked for, and leave a two-way channel open at the end', async () => {
    const { channel, transport } = manualChannel();
    transport.give('a');
    const reader = Channels.newInputStream(channel).getReader();
    expect((await reader.read()).value).toEqual(bytes('a'));
    transport.give('b', null);
    await turn();
    expect(await channel.readLine()).toBe('b');
    expect([(await reader.read()).done, channel.isOpen()]).toEqual([true, true]);
  });

  it('close the channel on cancel, even while a read waits', async () => {
    const { channel } = manualChannel();
    const reader = Channels.newInputStream(channel).getReader();
    const reading = reader.read();
    await turn();
    await reader.cancel();
    expect([(await reading).done, channel.isOpen()]).toEqual([true, false]);
  });

  it('pass on failures, and then release a one-way channel', async () => {
    const input = manualChannel({}, { write: undefined });
    input.transport.give(new Error('unreadable'));
    expect((await errorOf(Channels.newInputStream(input.channel).getReader().read())).message).toMatch('unreadable');
    const write = (_: unknown, handler: CompletionHandler<void>) => handler.failed(new Error('full'));
    const output = manualChannel({ writeBufferSize: 0 }, { read: undefined, write });
    expect((await errorOf(Channels.newOutputStream(output.channel).getWriter().write('x'))).message).toMatch('full');
    expect([input.channel.isOpen(), output.channel.isOpen()]).toEqual([false, false]);
  });

  it('hold a writer back, and abort a write that is stuck', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const writer = Channels.newOutputStream(channel).getWriter();
    const writing = record(defer(() => writer.write('x')));
    await turn();
    expect([writing.isComplete, writer.desiredSize]).toEqual([false, 0]);
    await writer.abort().catch(() => undefined);
    expect(transport.calls).toEqual(['abort', 'close']);
  });
});

describe('newReader and newWriter', () => {
  it('convert in the given charset, and close their channels', async () => {
    const { source, sink } = Pipe.open();
    const writer = Channels.newWriter(sink, 'utf-16le');
    await writer.write('é\ud83d');
    await writer.write('\ude00\n');
    await writer.close();
    expect(await one(source.readExactly$(2))).toEqual(hex('e9 00'));
    const reader = Channels.newReader(source, { charset: 'utf-16le' });
    expect([await reader.readLine(), await reader.readLine()]).toEqual(['😀', null]);
    await reader.close();
    expect([sink.isOpen(), source.isOpen()]).toEqual([false, false]);
  });

  it('leave the channel alone if the charset is unknown', async () => {
    const channel = Channels.newChannel('a');
    expect(() => Channels.newReader(channel, 'klingon')).toThrow('charsetForName');
    expect(await Channels.newReader(channel).readLine()).toBe('a');
  });
});

describe('toNodeStream', () => {
  it('writes and reads a file in pipelines, from where other reads left off', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'rx-channels-'));
    try {
      const path = join(folder, 'data');
      const output = await one(FileChannel.open$(path, { write: true, create: true }));
      await pipeline(Readable.from(['head\n', LARGE]), toNodeStream(output));
      expect((await readFile(path)).length).toBe(5 + LARGE.length);
      const input = await one(FileChannel.open$(path));
      expect(await input.readLine()).toBe('head');
      expect((await buffer(toNodeStream(input))).equals(LARGE)).toBe(true);
      await Promise.all([one(output.closed$), one(input.closed$)]);
    } finally {
      await rm(folder, { recursive: true });
    }
  });

  it('half-closes, and closes when both directions have ended', async () => {
    const [near, far] = Pipe.duplex();
    const stream = toNodeStream(near).end('ping');
    await far.write(`${(await all(far.lines$())).join()} pong`);
    await far.close();
    expect(String(await buffer(stream))).toBe('ping pong');
    await one(near.closed$);
  });

  it('has backpressure in both directions', async () => {
    const { channel, transport } = manualChannel();
    const stream = toNodeStream(channel);
    transport.give(...Array.from({ length: 100 }, () => new Uint8Array(65_536)));
    stream.read(0);
    expect(stream.write(LARGE)).toBe(false);
    await turn();
    expect(transport.readCount).toBeLessThan(10);
    expect(stream.writableLength).toBe(LARGE.length);
    transport.takesAtOnce = true;
    transport.take();
    await once(stream, 'drain');
  });

  it('goes on after an empty message', async () => {
    const { channel, transport } = manualChannel({}, { messages: true, write: undefined });
    transport.give('a', '', '', 'b', null);
    expect(String(await buffer(toNodeStream(channel)))).toBe('ab');
  });

  it('passes on a failure to read, and one to close', async () => {
    const { channel, transport } = manualChannel();
    transport.give(new Error('reset'));
    expect([(await errorOf(buffer(toNodeStream(channel)))).message, channel.isOpen()]).toEqual([
      expect.stringMatching('reset'),
      false,
    ]);
    const output = manualChannel({}, { read: undefined, close: (handler) => handler.failed(new Error('full')) });
    expect((await errorOf(pipeline(Readable.from([]), toNodeStream(output.channel)))).message).toMatch('full');
  });

  it('closes without an error when it is destroyed during a read', async () => {
    const { channel, transport } = manualChannel();
    const stream = toNodeStream(channel).resume();
    await turn();
    await once(stream.destroy(), 'close');
    expect(transport.calls.at(-1)).toBe('close');
  });
});
