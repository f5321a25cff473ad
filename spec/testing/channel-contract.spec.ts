import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { ByteChannel, Channels, type CompletionHandler, Pipe, type Transport } from 'rx-channels';
import { ServerSocketChannel, SocketChannel, streamChannel } from 'rx-channels/node';
import { channelContract } from 'rx-channels/testing';
import { owned, socketPair, tempPath } from '../support/resources.js';
import { errorOf, one } from '../support/values.js';

type Pair = [ByteChannel, ByteChannel];
type Fault = (sound: Required<Pick<Transport, 'read' | 'write' | 'close'>>) => Partial<Transport>;

/** A small third-party transport with no backpressure and no half-close. `fault` replaces some of its members. */
function memoryPair(fault: Fault = () => ({})) {
  const ends = [0, 1].map(() => ({
    chunks: [] as (Uint8Array | null)[],
    reading: undefined as CompletionHandler<Uint8Array | null> | undefined,
    isClosed: false,
  }));
  const deliver = (end: (typeof ends)[0], ...chunks: (Uint8Array | null)[]) => {
    end.chunks.push(...chunks);
    const { reading } = end;
    if (!reading || end.chunks.length === 0) return;
    end.reading = undefined;
    reading.completed(end.chunks.shift()!);
  };
  return ends.map((end, index) => {
    const peer = ends[1 - index];
    const sound: Parameters<Fault>[0] = {
      read(handler) {
        end.reading = handler;
        deliver(end);
      },
      write(bytes, handler) {
        if (peer.isClosed) return handler.failed(new Error('The peer has gone.'));
        deliver(peer, bytes);
        handler.completed();
      },
      close(handler) {
        end.isClosed = true;
        deliver(peer, null);
        handler.completed();
      },
    };
    return new ByteChannel({ ...sound, ...fault(sound) });
  }) as Pair;
}

function crossed<T>(make: () => T, join: (input: T, output: T) => ByteChannel): Pair {
  const [there, back] = [make(), make()];
  return [join(back, there), join(there, back)];
}

const PAIRS: Record<string, () => Promise<Pair>> = {
  'Pipe.duplex': async () => Pipe.duplex(),
  'TCP sockets': () => socketPair(),
  async 'Unix sockets'() {
    const address = { path: tempPath() };
    const server = owned(await one(ServerSocketChannel.listen$(address)));
    return Promise.all([one(SocketChannel.connect$(address)), one(server.accept$())]);
  },
  async 'streamChannel on sockets'() {
    const path = tempPath();
    const server = createServer().listen(path);
    const client = connect(path);
    const [accepted] = await once(server, 'connection');
    server.close();
    return [streamChannel(client), streamChannel(accepted)];
  },
  'streamChannel on a pair of streams': async () =>
    crossed(
      () => new PassThrough(),
      (readable, writable) => streamChannel({ readable, writable }),
    ),
  'web streams': async () =>
    crossed(
      () => new TransformStream<Uint8Array, Uint8Array>(),
      ({ readable }, { writable }) => Channels.newChannel({ readable, writable }),
    ),
  'a transport that cannot half-close': async () => memoryPair(),
  'a transport of messages': async () => memoryPair(() => ({ messages: true })),
};

describe.each(Object.entries(PAIRS))('the channel contract on %s', (_, openPair) => {
  it.each(Object.entries(channelContract(openPair)))('%s', (_, check) => check());
});

describe('the channel contract catches a transport that', () => {
  const IGNORED = { completed() {}, failed() {} };
  const FAULTS: [string, check: string, RegExp, Fault][] = [
    [
      'clears the top bit',
      'data arrives intact',
      /Byte \d+ was written as \d+, but arrived as \d+/,
      ({ write }) => ({
        write: (bytes, handler) =>
          write(
            bytes.map((byte) => byte & 127),
            handler,
            false,
          ),
      }),
    ],
    [
      'takes only part of a large write',
      'data arrives intact',
      /The read after \d+ of \d+ bytes had not ended after 100 ms/,
      ({ write }) => ({ write: (bytes, handler) => write(bytes.subarray(0, 16_384), handler, false) }),
    ],
    [
      'reads every chunk into one buffer',
      'data arrives intact',
      /Byte \d+ was written as/,
      ({ read }) => {
        const shared = new Uint8Array(65_536);
        const reuse = (chunk: Uint8Array) => (shared.set(chunk), shared.subarray(0, chunk.length));
        return {
          read: (handler) => read({ ...IGNORED, completed: (chunk) => handler.completed(chunk && reuse(chunk)) }),
        };
      },
    ],
    [
      'splits messages',
      'data arrives intact',
      /Messages of .* bytes were written, but ones of .* arrived/,
      ({ write }) => ({
        messages: true,
        write(bytes, handler) {
          write(bytes.subarray(0, 1000), IGNORED, false);
          write(bytes.subarray(1000), handler, false);
        },
      }),
    ],
    [
      'wears out',
      'a thousand round trips',
      /A round trip failed: Out of slots/,
      ({ write }) => {
        let slots = 900;
        return {
          write: (bytes, done) => (slots-- ? write(bytes, done, false) : done.failed(new Error('Out of slots'))),
        };
      },
    ],
    [
      'takes an empty message for the end',
      'an empty write',
      /The input ended after 0 of 20 bytes/,
      ({ read }) => ({
        messages: true,
        read: (handler) => read({ ...IGNORED, completed: (chunk) => handler.completed(chunk?.length ? chunk : null) }),
      }),
    ],
    [
      'only pretends to half-close',
      'a half-close',
      /The read that should find the end had not ended/,
      () => ({ shutdownOutput: (handler) => handler.completed() }),
    ],
    ['closes both ways for a half-close', 'a half-close', /A write failed/, ({ close }) => ({ shutdownOutput: close })],
    [
      'drops what it holds when it closes',
      'a graceful close',
      /The input ended after 0 of 327680 bytes/,
      () => ({ write: (_, handler) => handler.completed() }),
    ],
    [
      'does not tell its peer of a close',
      'a graceful close',
      /The read that should find the end had not ended/,
      () => ({ close: (handler) => handler.completed() }),
    ],
    [
      'cannot close during a read',
      'closing wakes a blocked read',
      /The close had not ended/,
      ({ read, close }) => {
        let isReading = false;
        return {
          read(handler) {
            isReading = true;
            read({ ...IGNORED, completed: (chunk) => ((isReading = false), handler.completed(chunk)) });
          },
          close: (handler) => close(isReading ? IGNORED : handler),
        };
      },
    ],
    [
      'cannot be aborted during a write',
      'closing wakes a blocked write',
      /The release of an aborted channel had not ended/,
      ({ write }) => ({ write: (bytes) => write(bytes, IGNORED, false), close() {} }),
    ],
    [
      'swallows write errors',
      'a vanished peer',
      /no write failed/,
      ({ write }) => ({ write: (bytes, handler) => (write(bytes, IGNORED, false), handler.completed()) }),
    ],
  ];

  it.each(FAULTS)('%s', async (_, name, message, fault) => {
    // The clock is faked because a hang is found by a timeout, and a close that hangs leaves closeTimeout running.
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'Date'] });
    try {
      const pair = memoryPair(fault);
      const checks = Object.entries(channelContract(async () => pair, { timeout: 100 }));
      let error: Error | undefined;
      const ended = errorOf(checks.find(([key]) => key.startsWith(name))![1]()).then((found) => (error = found));
      for (let turns = 0; turns < 1000 && !error; turns++) await new Promise(setImmediate);
      await jest.runAllTimersAsync();

      expect((await ended).message).toMatch(message);
      expect(pair.map((channel) => channel.isOpen())).toEqual([false, false]);
    } finally {
      jest.useRealTimers();
    }
  });
});

describe('channelContract', () => {
  it('says what is wrong with its arguments', async () => {
    expect(() => channelContract(undefined as never)).toThrow('openPair must be a function');
    expect(() => channelContract(async () => Pipe.duplex(), { timeout: 0 })).toThrow('timeout must be');
    const [check] = Object.values(channelContract(async () => Pipe.open() as never));
    await expect(check()).rejects.toThrow('an array of two ByteChannels');
  });
});
