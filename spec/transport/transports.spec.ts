import { ByteChannel, type CompletionHandler } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, bytes, errorOf, one, record, turn } from '../support/values.js';
import { failure } from '../support/channels.js';

const throwing = () => {
  throw failure;
};

describe('a transport that misbehaves', () => {
  it.each([
    ['read', (c: ByteChannel) => c.readLine$()],
    ['write', (c: ByteChannel) => c.write$('a')],
    ['flush', (c: ByteChannel) => c.flush$()],
    ['shutdownOutput', (c: ByteChannel) => c.shutdownOutput$()],
    ['close', (c: ByteChannel) => c.close$()],
  ])('has failed if its %s throws, and is still released', async (member, start) => {
    const { channel } = manualChannel({ writeBufferSize: 0 }, { [member]: throwing });
    expect(await errorOf(start(channel))).toBe(failure);
    void channel.close();
    expect(await all(channel.closed$)).toHaveLength(1);
  });

  it('is heard once for each read', async () => {
    const chunks = [bytes('a\n'), bytes('b\n'), null];
    const read = (handler: CompletionHandler<Uint8Array | null>) => {
      handler.completed(chunks.shift()!);
      handler.completed(bytes('again\n'));
      handler.failed(failure);
      throwing();
    };
    expect(await all(manualChannel({}, { read }).channel.lines$())).toEqual(['a', 'b']);
  });

  it('cannot finish a write by answering the one before it again', async () => {
    const handlers: CompletionHandler<void>[] = [];
    const { channel } = manualChannel({ writeBufferSize: 0 }, { write: (_, handler) => void handlers.push(handler) });
    const [first, second] = [record(channel.write$('a')), record(channel.write$('bc'))];
    handlers[0].completed();
    await turn();
    handlers[0].completed();
    handlers[0].failed(failure);
    await turn();
    expect([first.values, second.values, second.error, channel.unsent]).toEqual([[1], [], undefined, 2]);
  });

  it('is heard once for its close', async () => {
    const { channel } = manualChannel({}, { close: (handler) => (handler.completed(), handler.failed(failure)) });
    expect([await all(channel.close$()), await all(channel.closed$)]).toEqual([[undefined], [undefined]]);
  });

  it.each([['text'], [undefined], [[1, 2]], [new ArrayBuffer(1)]])('is told that %p is no chunk', async (chunk) => {
    const { channel } = manualChannel({}, { read: (handler) => handler.completed(chunk as never) });
    expect((await errorOf(channel.read$())).message).toMatch(/must be a Uint8Array/);
  });

  it('is not read again after its end', async () => {
    const { channel, transport } = manualChannel();
    transport.give(null, 'more\n');
    expect([await one(channel.readLine$()), await one(channel.read$()), transport.readCount]).toEqual([null, null, 1]);
  });

  it('may fail its outstanding read as it closes', async () => {
    const close = (handler: CompletionHandler<void>) => (transport.give(failure), handler.completed());
    const { channel, transport } = manualChannel({}, { close });
    const read = errorOf(channel.readLine$());
    await turn();
    await channel.close();
    expect(await read).toEqual(named('AsynchronousCloseException'));
  });
});

describe('the least that a transport can be', () => {
  it('needs no flush or abort', async () => {
    const channel = new ByteChannel({
      write: (_, handler) => handler.completed(),
      close: (handler) => handler.completed(),
    });
    expect(await all(channel.flush$())).toHaveLength(1);
    channel.abort();
    await one(channel.closed$);
  });

  it('needs no shutdownOutput, and then refuses shutdownOutput$ and goes on writing', async () => {
    const { channel, transport } = manualChannel({}, { shutdownOutput: undefined });
    expect(await errorOf(channel.shutdownOutput$())).toEqual(named('UnsupportedOperationException'));
    expect([await one(channel.write$('a')), transport.writtenText]).toEqual([1, 'a']);
  });

  it('is closed, rather than lacking a direction, once its channel has been closed', async () => {
    const channel = new ByteChannel({ close: (handler) => handler.completed() });
    await channel.close();
    for (const operation$ of [channel.read$(), channel.write$('a'), channel.shutdownOutput$()]) {
      expect(await errorOf(operation$)).toEqual(named('ClosedChannelException'));
    }
  });

  it.each([undefined, null, {}, 'socket'])('is not %p', (transport) => {
    expect(() => new ByteChannel(transport as never)).toThrow(/transport must be an object with close/);
  });
});

describe("a user's transport", () => {
  it.each(['seek', 'charsets', 'checkReady', 'checkOutput', 'pieceSize', 'truncates', 'failsSingly', 'chunksLast'])(
    'may have a member of its own called %s',
    async (member) => {
      const chunks = [bytes('a\nb\n'), null];
      const written: string[] = [];
      const transport = {
        [member]: throwing,
        read: (handler: CompletionHandler<Uint8Array | null>) => handler.completed(chunks.shift()!),
        write(data: Uint8Array, handler: CompletionHandler<void>) {
          written.push(Buffer.from(data).toString());
          handler.completed();
        },
        close: (handler: CompletionHandler<void>) => handler.completed(),
      };
      const channel = new ByteChannel(transport);
      expect(await one(channel.readLine$())).toBe('a');
      await one(channel.writeLine$('hello'));
      expect(await all(channel.lines$())).toEqual(['b']);
      await channel.close();
      expect(written).toEqual(['hello\n']);
    },
  );
});
