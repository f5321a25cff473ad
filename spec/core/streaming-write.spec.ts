import { config, NEVER, noop, Subject } from 'rxjs';
import { channelOf, failure, outcome } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { socketPair } from '../support/resources.js';
import { all, bytes, errorOf, one, record, turn } from '../support/values.js';

const KIB = 1024;

afterEach(() => void (config.onUnhandledError = null));

function takingChannel() {
  const pair = manualChannel({ writeBufferSize: 0 });
  pair.transport.takesAtOnce = true;
  return pair;
}

describe('the source of writeAll$', () => {
  it('is sent whole before a later shutdownOutput$, however slow it is', async () => {
    const { channel, transport } = takingChannel();
    const source = new Subject<string>();
    const written = one(channel.writeAll$(source));
    const shutdown = one(channel.shutdownOutput$());
    await turn();
    source.next('late');
    expect(transport.calls).toEqual([]);
    source.complete();
    await shutdown;
    expect([await written, transport.writtenText, transport.calls]).toEqual([4, 'late', ['shutdownOutput']]);
  });

  it('is not pulled ahead for items that are empty', async () => {
    let pulled = 0;
    async function* items() {
      while (pulled < 1000) yield pulled++ === 0 ? 'a' : '';
    }
    record(manualChannel({ writeBufferSize: 0 }).channel.writeAll$(items()));
    await turn();
    expect(pulled).toBe(2);
  });

  it('is given up, while it is silent, when another write fails', async () => {
    const { channel, transport } = manualChannel();
    const source = new Subject<string>();
    const writing = errorOf(channel.writeAll$(source));
    await one(channel.write$('a'));
    const error = new Error('Broken.');
    transport.take(error);
    expect([await writing, source.observed]).toEqual([error, false]);
  });

  it('lets other writes go between its batches', async () => {
    const { channel, transport } = takingChannel();
    const batch = 'a'.repeat(64 * KIB);
    await Promise.all([one(channel.writeAll$([batch, batch])), one(channel.write$('b'))]);
    expect(transport.writtenText.indexOf('b')).toBe(batch.length);
  });

  it('counts in `unsent` while it waits, and no longer once it is given up', async () => {
    const { channel } = manualChannel({ writeBufferSize: 0 });
    const source = new Subject<string>();
    const writing = record(channel.writeAll$(source));
    source.next('a');
    source.next('bcd');
    expect(channel.unsent).toBe(4);
    writing.unsubscribe();
    expect(channel.unsent).toBe(1);
  });

  it('fails at once when it overflows, though the transport is stuck', async () => {
    const source = new Subject<string>();
    const writing = errorOf(manualChannel().channel.writeAll$(source));
    const item = 'a'.repeat(1024 * KIB);
    for (let i = 0; i < 19; i++) source.next(item);
    expect(await writing).toEqual(named('BufferOverflowException'));
  });

  it('is unsubscribed at a bad item, though the transport is stuck', () => {
    const { channel } = manualChannel({ writeBufferSize: 0 });
    const source = new Subject<string>();
    record(channel.writeLines$(source));
    source.next('good');
    source.next('b\nad');
    expect(source.observed).toBe(false);
  });

  it('is asked for one item at a time, and only a little ahead, if it is async', async () => {
    const { channel } = manualChannel({ writeBufferSize: 0 });
    let asked = 0;
    let answered = 0;
    const next = async () => {
      if (asked++ > answered) throw new Error('Asked twice at once.');
      await Promise.resolve();
      return { value: bytes('a'.repeat(16 * KIB)), done: ++answered === 100 };
    };
    const writing = record(channel.writeAll$({ [Symbol.asyncIterator]: () => ({ next }) }));
    await turn();
    expect([asked, writing.error]).toEqual([5, undefined]);
    writing.unsubscribe();
  });

  it('is not asked again while its answer is due, and may lack return()', async () => {
    const next = jest.fn(() => new Promise<IteratorResult<string>>(noop));
    next.mockResolvedValueOnce({ value: 'a' }).mockResolvedValueOnce({ value: 'b' });
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const writing = record(channel.writeAll$({ [Symbol.asyncIterator]: () => ({ next }) }));
    await turn();
    transport.take();
    await turn();
    writing.unsubscribe();
    expect([transport.writtenText, next.mock.calls.length]).toEqual(['ab', 3]);
  });

  it('is taken a bounded number of items at a time, even if they are empty', () => {
    let taken = 0;
    const next = () => ({ value: '', done: ++taken === 100_000 });
    record(takingChannel().channel.writeAll$({ [Symbol.iterator]: () => ({ next }) })).unsubscribe();
    expect(taken).toBe(65_536);
  });

  it('is reported if it throws as it is stopped', async () => {
    const reported = new Promise((resolve) => (config.onUnhandledError = resolve));
    const stop = () => {
      throw failure;
    };
    const source = { [Symbol.iterator]: () => ({ next: () => ({ value: 'a\n' }), return: stop }) };
    expect(await outcome(takingChannel().channel.writeLines$(source))).toBe('<IllegalArgumentException>');
    expect(await reported).toBe(failure);
  });

  it('is not told to return after its own end', async () => {
    const stop = jest.fn();
    const end = { done: true, value: undefined } as const;
    const { channel } = takingChannel();
    await one(channel.writeAll$({ [Symbol.iterator]: () => ({ next: () => end, return: stop }) }));
    await one(channel.writeAll$({ [Symbol.asyncIterator]: () => ({ next: async () => end, return: stop }) }));
    expect(stop).not.toHaveBeenCalled();
  });

  it('runs its finally block, if it is a generator that closes the channel', async () => {
    const { channel } = takingChannel();
    const cleanUp = jest.fn();
    function* closing() {
      try {
        void channel.close();
        yield 'a';
      } finally {
        cleanUp();
      }
    }
    await errorOf(channel.writeAll$(closing()));
    expect(cleanUp).toHaveBeenCalledTimes(1);
  });

  it('has its earlier items delivered, if it is a generator that closes the channel', async () => {
    const { channel, transport } = takingChannel();
    function* closing() {
      yield* ['a', 'é'];
      void channel.close();
      yield 'never';
    }
    const close = jest.spyOn(transport, 'close').mockImplementation((handler) => {
      transport.write = () => {};
      handler.completed();
    });
    await errorOf(channel.writeAll$(closing()));
    expect([transport.writtenText, close.mock.calls.length]).toEqual(['aé', 1]);
  });

  it('finds its earlier items in `unsent`', async () => {
    const { channel, transport } = takingChannel();
    function* items() {
      for (let i = 0; i < 3; i++) yield `${channel.unsent}.`;
    }
    await one(channel.writeAll$(items()));
    expect([transport.writtenText, channel.unsent]).toEqual(['0.2.4.', 0]);
  });

  it('keeps the order of text and bytes, and is counted in bytes', async () => {
    const { channel, transport } = takingChannel();
    const count = await one(channel.writeAll$(['a', '中', bytes('b'), 'é', '😀', 'c']));
    expect([count, transport.writtenText]).toEqual([12, 'a中bé😀c']);
  });

  it('stops at half a surrogate pair, though the next item has the other half', async () => {
    const { channel, transport } = takingChannel();
    const error = await errorOf(channel.writeAll$(['a', '\ud83d', '\ude00']));
    expect([error, transport.writtenText]).toEqual([named('MalformedInputException'), 'a']);
  });

  it('loses no later line to a copy that was unsubscribed, if it is a stream', async () => {
    const { channel: from, transport } = manualChannel();
    const copy = record(takingChannel().channel.writeLines$(from.lines$()));
    await turn();
    copy.unsubscribe();
    transport.give('a\n', null);
    await turn();
    expect(await all(from.lines$())).toEqual(['a']);
  });

  it('passes its fault on after the good lines, and its signal too, if it is a stream', async () => {
    const { channel, transport } = takingChannel();
    const from = channelOf(['a\nb\ntoo long\n'], { maxLineLength: 2 });
    expect(await outcome(channel.writeLines$(from.lines$()))).toBe('<LineTooLongException>');
    expect(transport.writtenText).toBe('a\nb\n');
    const cancelled$ = from.lines$({ signal: AbortSignal.abort() });
    expect(await outcome(channel.writeLines$(cancelled$))).toBe('<CancellationException>');
  });
});

describe('what reaches the transport', () => {
  it('is nothing for an empty write', async () => {
    const { channel, transport } = takingChannel();
    expect([await one(channel.write$(bytes(''))), transport.writes]).toEqual([0, []]);
  });

  it('is a long queue of writes, without recursion, if it takes each at once', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const writes = Array.from({ length: 5000 }, () => record(channel.write$('a')));
    transport.takesAtOnce = true;
    transport.take();
    await one(channel.flush$());
    expect(writes.filter(({ isComplete }) => isComplete).length).toBe(5000);
  });

  it('is none of the bytes behind a write that failed', async () => {
    const { channel, transport } = manualChannel();
    await Promise.all([one(channel.write$(bytes('a'))), one(channel.write$(bytes('b')))]);
    transport.take(new Error('Broken.'));
    expect(transport.writtenText).toBe('a');
  });

  it('is refused when queued and buffered bytes together pass maxQueuedBytes', async () => {
    const { channel } = manualChannel({ writeBufferSize: 0, maxQueuedBytes: 5 });
    record(channel.write$('abc'));
    record(channel.write$('def'));
    expect(await outcome(channel.write$('g'))).toBe('<BufferOverflowException>');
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
