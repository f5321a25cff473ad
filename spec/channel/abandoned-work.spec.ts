// What is left of an operation that was given up, refused or overtaken must not harm the next one.
import { readFileSync } from 'node:fs';
import {
  ByteBuffer,
  Channels,
  CharBuffer,
  IOException,
  lengthPrefixed,
  lines,
  Pipe,
  sse,
  withChannel,
} from 'rx-channels';
import { FileChannel, gunzip, gzip } from 'rx-channels/node';
import {
  concat,
  concatMap,
  defer,
  NEVER,
  type Observable,
  of,
  queueScheduler,
  Subject,
  timeout,
  VirtualTimeScheduler,
} from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { owned, socketPair, tempPath } from '../support/resources.js';
import { bytes, errorOf, hex, one, record, turn } from '../support/values.js';

describe('on a file', () => {
  it.each<[string, (file: FileChannel) => Observable<unknown>]>([
    ['size$', (file) => file.size$()],
    ['a positional read', (file) => file.read$(ByteBuffer.allocate(2), 0)],
    ['a positional write', (file) => file.write$('o', 0)],
  ])('a write after an abandoned %s lands at the position', async (_, chore) => {
    const path = tempPath('one\ntwo\nsix\n');
    const file = owned(await one(FileChannel.open$(path, { read: true, write: true })));
    await file.readLine();
    chore(file).subscribe().unsubscribe();
    await one(file.write$('TWO'));
    expect([readFileSync(path, 'utf8'), file.position()]).toEqual(['one\nTWO\nsix\n', 7]);
  });

  it('a positional write between the halves of a surrogate pair keeps the second', async () => {
    const file = owned(await one(FileChannel.open$(tempPath('😀x'), { read: true, write: true })));
    await file.chars().read(CharBuffer.allocate(1));
    await one(file.write$('y', 4));
    expect(await file.readLine()).toBe('\ude00y');
  });
});

describe('a write of many items', () => {
  it('is waited for by shutdownOutput$, which no later write passes', async () => {
    const { channel, transport } = manualChannel({}, { takesAtOnce: true } as object);
    const source = new Subject<string>();
    const seen = [record(channel.writeAll$(source)), record(channel.shutdownOutput$()), record(channel.write$('late'))];
    source.next('a');
    await turn();
    expect([transport.writtenText, transport.calls]).toEqual(['a', []]);
    source.complete();
    await turn();
    expect([transport.writtenText, transport.calls]).toEqual(['a', ['shutdownOutput']]);
    expect(seen.map(({ error }) => error?.name)).toEqual([undefined, undefined, 'ClosedChannelException']);
  });

  it('lets shutdownOutput$ go on when it is unsubscribed', async () => {
    const { channel, transport } = manualChannel();
    const writing = record(channel.writeAll$(NEVER));
    record(channel.shutdownOutput$());
    writing.unsubscribe();
    expect(transport.calls).toEqual(['shutdownOutput']);
  });

  it('does not let a write that follows startTls$ go out in plain text', async () => {
    const [client, peer] = await socketPair();
    const source = new Subject<string>();
    for (const operation$ of [client.writeLines$(source), client.startTls$({}), client.writeLine$('secret')])
      record<unknown>(operation$);
    source.next('earlier');
    expect(await peer.readLine()).toBe('earlier');
  });

  it('can time out though its async source and its transport never wait', async () => {
    async function* items() {
      for (let i = 0; i < 5_000_000; i++) yield 'x';
    }
    const { channel } = manualChannel({}, { write: (_, handler) => handler.completed() });
    expect((await errorOf(channel.writeAll$(items(), { timeout: 1 }))).name).toBe('InterruptedByTimeoutException');
  });

  it('takes only so many empty messages for a transport that is stalled', async () => {
    let pulled = 0;
    function* items() {
      while (++pulled < 300_000) yield '';
    }
    const { channel } = manualChannel({}, { messages: true });
    const writing = record(channel.writeAll$(items()));
    for (let i = 0; i < 20; i++) await turn();
    expect([writing.isComplete, pulled <= 2 * 65_536]).toEqual([false, true]);
  });
});

describe('replies', () => {
  it('a request fails if the transport refuses its bytes, and an earlier one still gets its reply', async () => {
    const { channel, transport } = manualChannel();
    const framed = channel.framed(lines());
    const [sent, refused] = [record(framed.request$('a')), record(framed.request$('b'))];
    const error = new IOException('refused');
    transport.take();
    transport.take(error);
    transport.give('A\n');
    await turn();
    expect([sent.values, refused.error]).toEqual([[['A']], error]);
  });

  it("an exchange that RxJS's timeout cuts short leaves the channel out of step", () => {
    const scheduler = new VirtualTimeScheduler();
    const { channel } = manualChannel({ scheduler });
    const first = record(
      channel.exchange$((io) =>
        io.writeLine$('A').pipe(
          concatMap(() => io.readLine$()),
          timeout({ first: 20, scheduler }),
        ),
      ),
    );
    const second = record(channel.exchange$((io) => io.readLine$()));
    scheduler.flush();
    expect([first.error?.name, second.error?.name]).toEqual(['TimeoutError', 'OutOfStepException']);
  });

  it('resync$ ends the dropping of a frame whose prefix lied', async () => {
    const { channel, transport } = manualChannel();
    const framed = channel.framed(lengthPrefixed({ size: 4 }));
    transport.give(hex('7f000000 0102'));
    expect((await errorOf(framed.read$())).name).toBe('LineTooLongException');
    await one(channel.resync$(1));
    transport.give(hex('00000001 09'), null);
    expect(await one(framed.read$())).toEqual(hex('09'));
  });

  it('a decoder goes on dropping a frame after another has only looked at the input', async () => {
    const { channel, transport } = manualChannel();
    const framed = channel.framed(lengthPrefixed({ size: 1, maxLength: 2 }));
    transport.give(hex('05 01 07'));
    await errorOf(framed.read$());
    const looking = record(channel.framed(lines()).read$());
    await turn();
    looking.unsubscribe();
    transport.give(hex('01 07 07 01 09'));
    expect(await one(framed.read$())).toEqual(hex('09'));
  });

  it('a stream times out while input keeps coming that gives no value', async () => {
    function* comments() {
      yield 'data: a\n\n';
      for (let i = 0; i < 5_000_000; i++) yield ': ping\n';
    }
    const values$ = Channels.newChannel(comments()).framed(sse()).values$({ timeout: 1 });
    expect((await errorOf(values$)).name).toBe('InterruptedByTimeoutException');
  });
});

describe('a layer', () => {
  it('is refused while a reply is owed, or a value is kept', async () => {
    const { channel, transport } = manualChannel({}, { takesAtOnce: true } as object);
    const framed = channel.framed(lines());
    const reply = one(framed.request$('AT', (line) => (line === 'OK' ? 'last' : 'no')));
    expect(() => gunzip(channel)).toThrow(/reply has not come/);
    transport.give('RING\nOK\n');
    await reply;
    expect(() => gunzip(channel)).toThrow(/values are unread/);
    expect(await one(framed.read$())).toBe('RING');
    expect(owned(gunzip(channel)).isOpen()).toBe(true);
  });

  it('reports an interrupt as one', async () => {
    const controller = new AbortController();
    const failure = errorOf(gunzip(Pipe.duplex({ interruptSignal: controller.signal })[0]).readLine$());
    controller.abort();
    expect((await failure).name).toBe('ClosedByInterruptException');
  });

  it('goes on closing while the channel beneath makes progress', async () => {
    const scheduler = new VirtualTimeScheduler();
    const advance = (frames: number) => {
      scheduler.maxFrames = scheduler.frame + frames;
      scheduler.schedule(() => {}, frames);
      scheduler.flush();
    };
    const { channel, transport } = manualChannel({ scheduler, closeTimeout: 100, writeBufferSize: 1 << 20 });
    const layered = gzip(channel, { level: 0 });
    record(layered.write$(new Uint8Array(600_000)));
    const closing = record(layered.close$());
    for (let taken = 0, turns = 0; !closing.isComplete && !closing.error && turns < 100_000; turns++) {
      await turn();
      advance(0);
      if (transport.writes.length === taken) continue;
      advance(60);
      taken++;
      transport.take();
    }
    expect([closing.error, Buffer.concat(transport.writes).length > 600_000]).toEqual([undefined, true]);
  });
});

describe('withChannel', () => {
  it('fails if an earlier close, which nobody waited for, lost bytes', async () => {
    const { channel, transport } = manualChannel();
    const lose = async () => {
      void channel.close();
      transport.take(new IOException('gone'));
      await turn();
    };
    expect((await errorOf(withChannel(of(channel), () => concat(channel.write$('xy'), defer(lose))))).message).toMatch(
      /2 bytes were not/,
    );
  });

  it('fails if an interrupt discarded bytes', async () => {
    const controller = new AbortController();
    const { channel } = manualChannel({ interruptSignal: controller.signal });
    const use = () =>
      concat(
        channel.write$('xy'),
        defer(async () => controller.abort()),
      );
    expect((await errorOf(withChannel(of(channel), use))).message).toMatch(/interrupted: 2 bytes were not/);
  });
});

it('read$ keeps its options when its target is undefined', async () => {
  const read$ = manualChannel().channel.read$(undefined as never, { timeout: 1 });
  expect((await errorOf(read$)).name).toBe('InterruptedByTimeoutException');
});

it("a Future's get can give up at once, under queueScheduler too", async () => {
  const { channel, transport } = manualChannel({ scheduler: queueScheduler });
  const line = channel.readLine();
  expect((await errorOf(line.get(0))).name).toBe('TimeoutException');
  transport.give(bytes('a\n'));
  expect(await line).toBe('a');
});
