import { ByteBuffer, type ChannelOptions } from 'rx-channels';
import { defer, finalize, from, noop, of, Subject, throwError } from 'rxjs';
import { manualChannel, type ManualTransport } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { bytes, errorOf, one, record, text, turn } from '../support/values.js';
import { channelOf, endless, failure, outcome, timeline } from '../support/channels.js';

const KIB = 1024;
const unbuffered = (options?: ChannelOptions) => manualChannel({ writeBufferSize: 0, ...options });

/** Takes the write that is outstanding, and all that follow. */
function open(transport: ManualTransport) {
  transport.takesAtOnce = true;
  transport.take();
}

describe('starting and succeeding', () => {
  it('starts inside subscribe(), and then the bytes are the caller’s again', async () => {
    const { channel, transport } = manualChannel();
    const data = bytes('ab');
    const buffer = ByteBuffer.wrap(bytes('cd'));
    const writes = [one(channel.write$(data)), one(channel.write$(buffer))];
    expect([buffer.remaining(), channel.unsent]).toEqual([0, 4]);
    await Promise.all(writes);
    data.fill(0);
    buffer.array().fill(0);
    open(transport);
    await one(channel.flush$());
    expect(transport.writtenText).toBe('abcd');
  });

  it('keeps no hold on a large write that has ended early', async () => {
    const { channel, transport } = unbuffered();
    const data = new Uint8Array(200 * KIB).fill(97);
    channel.write$(data).subscribe().unsubscribe();
    data.fill(98);
    open(transport);
    await one(channel.flush$());
    expect(transport.writtenText.includes('b')).toBe(false);
  });

  it('succeeds once no more than writeBufferSize is unsent, and starts only while that holds', () =>
    timeline(({ scheduler, expectObservable, at }) => {
      const { channel, transport } = manualChannel({ scheduler, writeBufferSize: 4 });
      const last = ByteBuffer.wrap(bytes('678'));
      expectObservable(channel.write$('1234')).toBe('(n|)', { n: 4 });
      expectObservable(channel.write$('5'), '-^').toBe('---(n|)', { n: 1 });
      expectObservable(channel.write$(last), '-^').toBe('---(n|)', { n: 3 });
      expectObservable(channel.flush$(), '-^').toBe('-----(v|)', { v: undefined });
      at(2, () => expect([last.remaining(), channel.unsent]).toEqual([3, 8]));
      at(3, () => transport.take());
      at(4, () => expect([last.remaining(), channel.unsent, transport.calls]).toEqual([0, 4, []]));
      at(5, () => transport.take());
      at(6, () => expect([transport.writtenText, channel.unsent, transport.calls]).toEqual(['12345678', 0, ['flush']]));
    }));

  it('has succeeded even before its result is delivered', async () => {
    const { channel, transport } = unbuffered();
    const controller = new AbortController();
    const write = one(channel.write$('a', { signal: controller.signal }));
    open(transport);
    controller.abort();
    expect([await write, await one(channel.write$('bc'))]).toEqual([1, 2]);
  });

  it('gives the transport at most 64 KiB at a time', async () => {
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    const long = 'a😀é'.repeat(30_000);
    expect([await one(channel.write$(long)), await one(channel.write$(bytes(long)))]).toEqual([210_000, 210_000]);
    expect(Math.max(...transport.writes.map((write) => write.length))).toBeLessThanOrEqual(64 * KIB);
    expect(transport.writtenText === long + long).toBe(true);
  });

  it('joins small writes', async () => {
    const { channel, transport } = manualChannel();
    for (let i = 0; i < 100; i++) await one(channel.write$(i % 2 ? 'a' : bytes('b')));
    open(transport);
    await one(channel.flush$());
    expect([transport.writes.length, transport.writtenText]).toEqual([2, 'ba'.repeat(50)]);
  });

  it('counts bytes, for text and for gathered buffers', async () => {
    const { channel } = endless('');
    const writes = [
      channel.write$('é😀'),
      channel.writeLine$('é'),
      channel.write$(''),
      channel.write$([ByteBuffer.allocate(2), ByteBuffer.allocate(3)]),
      channel.writeLines$(['é', '']),
      channel.writeAll$([]),
    ];
    expect(await Promise.all(writes.map(one))).toEqual([6, 3, 0, 5, 4, 0]);
  });

  it('counts queued text in `unsent` as bytes', () => {
    const { channel } = unbuffered();
    const writes = ['é', '中', '😀'].map((char) => record(channel.write$(char)));
    expect(channel.unsent).toBe(9);
    writes[1].unsubscribe();
    expect(channel.unsent).toBe(6);
  });

  it('fails the writes that wait, later writes and the close with a transport error, and reads go on', async () => {
    const { channel, transport } = unbuffered();
    const waiting = [channel.write$('a'), channel.writeLines$(['b']), channel.flush$()].map(errorOf);
    transport.take(failure);
    expect(await Promise.all([...waiting, errorOf(channel.write$('c'))])).toEqual(Array(4).fill(failure));
    transport.give('in\n');
    expect(await one(channel.readLine$())).toBe('in');
    const error = await errorOf(channel.close());
    expect([error.cause ?? error, transport.writtenText, transport.calls]).toEqual([failure, 'a', ['close']]);
  });

  it('fails the close if a write that succeeded was lost', async () => {
    const { channel, transport } = manualChannel();
    await one(channel.write$('12345'));
    transport.take(failure);
    expect(await errorOf(channel.close())).toMatchObject({
      cause: failure,
      message: expect.stringMatching(/\b5 bytes/),
    });
  });

  it('refuses a write that finds more than maxQueuedBytes waiting, and recovers', async () => {
    const { channel, transport } = unbuffered({ maxQueuedBytes: 4 });
    const accepted = ['12', '34', '56789'].map((data) => one(channel.write$(data)));
    expect(await outcome(channel.write$('x'))).toBe('<BufferOverflowException>');
    open(transport);
    await Promise.all([...accepted, one(channel.write$('0'))]);
    expect(transport.writtenText).toBe('1234567890');
  });

  it('shuts the output down after what was written, and reads go on', async () => {
    const { channel, transport } = manualChannel();
    record(channel.write$('a'));
    const shutdown = one(channel.shutdownOutput$());
    const late = outcome(channel.write$('b'));
    await turn();
    expect(transport.calls).toEqual([]);
    open(transport);
    await shutdown;
    await one(channel.shutdownOutput$());
    transport.give('in\n');
    expect([await late, await one(channel.readLine$())]).toEqual(['<ClosedChannelException>', 'in']);
    expect([transport.writtenText, transport.calls]).toEqual(['a', ['shutdownOutput']]);
  });
});

describe('a write that is cut short', () => {
  it('sent nothing if it had not started', () =>
    timeline(({ scheduler, expectObservable, at, flush }) => {
      const { channel, transport } = unbuffered({ scheduler });
      const controller = new AbortController();
      expectObservable(channel.write$('a')).toBe('-----(n|)', { n: 1 });
      expectObservable(channel.write$('x'), '^!').toBe('');
      expectObservable(channel.write$('y', { timeout: 2 })).toBe('--#', {}, expect.anything());
      expectObservable(channel.write$('z', { signal: controller.signal })).toBe('---#', {}, expect.anything());
      expectObservable(channel.write$('b')).toBe('-----(n|)', { n: 1 });
      at(3, () => controller.abort());
      at(5, () => open(transport));
      flush();
      expect([transport.writtenText, channel.unsent]).toEqual(['ab', 0]);
    }));

  it.each([
    ['utf-8', 'ok\ud800', 'MalformedInputException'],
    ['utf-8', `${'long'.repeat(20_000)}\udc00`, 'MalformedInputException'],
    ['us-ascii', 'oké', 'UnmappableCharacterException'],
  ])('sent nothing if %s cannot encode it (%#)', async (charset, data, name) => {
    const { channel, transport } = unbuffered({ charset });
    transport.takesAtOnce = true;
    expect(await errorOf(channel.write$(data))).toMatchObject({ name, offset: data.length - 1 });
    expect(await errorOf(channel.writeLine$(data))).toEqual(named(name));
    await one(channel.write$('a'));
    expect([transport.writtenText, channel.unsent]).toEqual(['a', 0]);
  });

  it('goes out whole if it is unsubscribed after it started', async () => {
    const { channel, transport } = unbuffered();
    channel
      .write$('a'.repeat(150 * KIB))
      .subscribe()
      .unsubscribe();
    const next = one(channel.write$('b'));
    open(transport);
    await next;
    expect(transport.writtenText.indexOf('b')).toBe(150 * KIB);
  });

  it.each(['timeout', 'signal'])('fails later writes after a %s once it has started, and reads go on', (cause) =>
    timeline(({ scheduler, expectObservable, at, flush }) => {
      const { channel, transport } = unbuffered({ scheduler });
      const controller = new AbortController();
      const options = cause === 'timeout' ? { timeout: 2 } : { signal: controller.signal };
      const refused = named('IllegalStateException');
      at(2, () => controller.abort());
      at(3, () => (open(transport), transport.give('x\n')));
      expectObservable(channel.write$('a', options)).toBe('--#', {}, expect.anything());
      expectObservable(channel.write$('b')).toBe('--#', {}, refused);
      expectObservable(channel.writeLines$(['c']), '----^').toBe('----#', {}, refused);
      expectObservable(channel.readLine$()).toBe('---(x|)');
      flush();
      expect(transport.writtenText).toBe('a');
    }),
  );
});

describe('writeAll$ and writeLines$', () => {
  const ITEM = 'x'.repeat(KIB);

  function counted() {
    const source = { pulled: 0, isStopped: false };
    function* items() {
      try {
        for (; source.pulled < 50_000; source.pulled++) yield ITEM;
      } finally {
        source.isStopped = true;
      }
    }
    async function* asyncItems() {
      yield* items();
    }
    return { source, iterable: items(), 'async iterable': asyncItems() };
  }

  it.each(['iterable', 'async iterable'] as const)(
    'pulls from an %s only as there is room, and stops it',
    async (kind) => {
      const { source, ...sources } = counted();
      const { channel, transport } = manualChannel();
      const write = record(channel.writeAll$(sources[kind]));
      await turn();
      const pulled = source.pulled;
      for (let i = 0; i < 4; i++) await (transport.take(), turn());
      expect(pulled).toBeLessThan(300);
      expect(source.pulled).toBeGreaterThan(pulled);
      write.unsubscribe();
      await turn();
      expect(source).toMatchObject({ isStopped: true });
      open(transport);
      await one(channel.flush$());
      expect(transport.writtenText.length % KIB).toBe(0);
    },
  );

  it.each(['lines$', 'chunks$'] as const)('pulls from %s only as there is room', async (stream) => {
    const { channel, meter } = endless(`${ITEM}\n`);
    const write = record(manualChannel().channel.writeAll$(channel[stream]()));
    for (let i = 0; i < 3; i++) await turn();
    write.unsubscribe();
    expect(meter.bytesRead).toBeGreaterThan(0);
    expect(meter.bytesRead).toBeLessThan(400 * KIB);
    expect([write.error, channel.isOpen()]).toEqual([undefined, true]);
  });

  it.each([
    ['an array', () => ['a', 'b', 'c']],
    ['a ChannelStream', () => channelOf(['a\nb\nc\n']).lines$()],
    ['an Observable', () => of('a', 'b', 'c')],
  ])('joins what %s has ready into one write', async (_, source) => {
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    expect(await one(channel.writeLines$(source()))).toBe(6);
    expect(transport.writes.map(text)).toEqual(['a\nb\nc\n']);
  });

  it('sends items as they come, with other writes between them', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const { channel, transport } = unbuffered({ scheduler });
      transport.takesAtOnce = true;
      expectObservable(channel.writeAll$(cold('-a---b-|'))).toBe('-------(n|)', { n: 2 });
      expectObservable(channel.write$('x'), '---^').toBe('---(n|)', { n: 1 });
      at(6, () => expect(transport.writtenText).toBe('axb'));
    }));

  it('fails an Observable that is over 16 MiB ahead, and unsubscribes from it', async () => {
    const items = new Subject<Uint8Array>();
    const write = record(manualChannel().channel.writeAll$(items));
    const mebibyte = new Uint8Array(KIB * KIB);
    for (let i = 0; i < 16; i++) items.next(mebibyte);
    await turn();
    expect(write.error).toBeUndefined();
    for (let i = 0; i < 4; i++) items.next(mebibyte);
    await turn();
    expect([write.error, items.observed]).toEqual([named('BufferOverflowException'), false]);
  });

  it('copes with a source that reuses its buffer', async () => {
    const scratch = new Uint8Array(1);
    function* reusing() {
      for (const byte of bytes('abc')) yield scratch.fill(byte);
    }
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    await one(channel.writeAll$(reusing()));
    await one(channel.writeAll$(from(reusing())));
    expect(transport.writtenText).toBe('abcabc');
  });

  it.each([
    [
      'a generator',
      function* () {
        yield 'a';
        throw failure;
      },
    ],
    [
      'an async generator',
      async function* () {
        yield 'a';
        throw failure;
      },
    ],
    [
      'an Observable',
      () =>
        from(
          (function* () {
            yield 'a';
            throw failure;
          })(),
        ),
    ],
  ])('sends what came before the error of %s, and stays usable', async (_, source) => {
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    expect(await errorOf(channel.writeLines$(source()))).toBe(failure);
    await one(channel.write$('b'));
    expect(transport.writtenText).toBe('a\nb');
  });

  it('stops at an item that cannot be written', async () => {
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    expect(await outcome(channel.writeLines$(['a', 'b\nc', 'd']))).toBe('<IllegalArgumentException>');
    expect(await outcome(channel.writeAll$(['e', 5 as never, 'f']))).toBe('<IllegalArgumentException>');
    await one(channel.flush$());
    expect(transport.writtenText).toBe('a\ne');
  });

  it('stops its source when the channel closes, and never starts one on a closed channel', async () => {
    const { channel } = manualChannel();
    const stopped = jest.fn();
    const write = outcome(channel.writeAll$(new Subject<string>().pipe(finalize(stopped))));
    await channel.close();
    expect([await write, stopped.mock.calls.length]).toEqual(['<AsynchronousCloseException>', 1]);
    const started = jest.fn(() => throwError(() => failure));
    expect([await outcome(channel.writeAll$(defer(started))), started.mock.calls]).toEqual([
      '<ClosedChannelException>',
      [],
    ]);
  });

  it('copies a channel to itself, and filters on the way with pullMap', async () => {
    const { channel, transport } = unbuffered();
    transport.takesAtOnce = true;
    transport.give('a\r\n', 'b', null);
    await one(channel.writeLines$(channel.lines$()));
    await one(
      channelOf(['c\nskip\nd'])
        .lines$()
        .pullMap((line) => (line === 'skip' ? [] : channel.writeLine$(line))),
    );
    expect(transport.writtenText).toBe('a\nb\nc\nd\n');
  });
});

it('refuses a write once 1,048,576 are waiting, however small they are', async () => {
  const { channel } = manualChannel({ writeBufferSize: 0 });
  const write$ = channel.write$('x');
  for (let i = 0; i < 1_048_576; i++) write$.subscribe({ error: noop });
  expect(await errorOf(write$)).toMatchObject({
    name: 'BufferOverflowException',
    message: expect.stringContaining('1048576 writes'),
  });
  channel.abort();
});
