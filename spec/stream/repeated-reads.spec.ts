// A read without options that is repeated during a delivery skips the queue where it can. One with options never does,
// so each test here runs both ways, and the two must agree.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { ByteBuffer, type ByteChannel, lines, type OperationOptions, Pipe } from 'rx-channels';

import { NEVER, type Observable, repeat, type Subscription, take, takeWhile, tap } from 'rxjs';
import { connectedPair } from '../node/datagram/support.js';
import { channelOf, endless, outcome } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { openWith, owned } from '../support/resources.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';

const NUMBERS = Array.from({ length: 30 }, (_, i) => `${i}\n`).join('');

/** What a callback may do to the channel. `log` subscribes, and notes what comes of it. */
const ACTIONS: Record<string, (channel: ByteChannel, log: (source$: Observable<unknown>) => Subscription) => unknown> =
  {
    nothing: () => {},
    readByte: (channel, log) => log(channel.readExactly$(1)),
    readChunk: (channel, log) => log(channel.read$()),
    stream: (channel, log) => log(channel.lines$().pipe(take(2))),
    pull: (channel, log) =>
      log(
        channel
          .lines$()
          .pullMap((line) => [line])
          .pipe(take(2)),
      ),
    write: (channel, log) => log(channel.write$('x')),
    exchange: (channel, log) => log(channel.exchange$((io) => io.readLine$())),
    future: (channel) => channel.readLine().isDone(),
    consumed: (channel) => channel.consumed,
    close: (channel) => void channel.close(),
    copyAndClose: (channel, log) => (log(channel.writeAll$(NEVER)), void channel.close()),
  };

type Step = { readonly before: string; readonly reads: number; readonly cancels: boolean; readonly after: string };

/** Each line's callback takes the next step: it acts, subscribes again, perhaps unsubscribes, and acts once more. */
async function play(steps: readonly Step[], options: OperationOptions | undefined) {
  const interrupt = new AbortController();
  const { channel, transport } = manualChannel({ interruptSignal: interrupt.signal });
  transport.takesAtOnce = true;
  transport.give(NUMBERS.slice(0, 25), NUMBERS.slice(25), null);
  const events: unknown[] = [];
  const left = [...steps];
  let subscriptions = 0;
  const log = (source$: Observable<unknown>, then = () => {}) => {
    const id = subscriptions++;
    return source$.subscribe({
      next: (value) => (events.push([id, value]), then()),
      error: (error) => events.push([id, error.name]),
      complete: () => events.push([id, 'complete']),
    });
  };
  const act = (name: string) => {
    try {
      const result = name === 'interrupt' ? interrupt.abort() : ACTIONS[name](channel, log);
      if (typeof result !== 'object') events.push(result);
    } catch (error) {
      events.push((error as Error).name);
    }
  };
  const takeStep = () => {
    const step = left.shift();
    if (!step) return;
    act(step.before);
    const reads = Array.from({ length: step.reads }, () => log(channel.readLine$(options), takeStep));
    if (step.cancels) reads[0].unsubscribe();
    act(step.after);
  };
  log(channel.readLine$(options), takeStep);
  await turn();
  return { events, rest: await outcome(channel.readLine$()) };
}

it('makes no difference that a callback can find', () => {
  const action = fc.oneof(
    { weight: 3, arbitrary: fc.constant('nothing') },
    { weight: 1, arbitrary: fc.constantFrom(...Object.keys(ACTIONS), 'interrupt') },
  );
  const step = fc.record({
    before: action,
    reads: fc.constantFrom(1, 1, 1, 2),
    cancels: fc.nat(7).map((n) => n === 0),
    after: action,
  });
  return fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 20 }), async (steps) => {
      expect(await play(steps, undefined)).toEqual(await play(steps, {}));
    }),
    { seed: 3, numRuns: 600 },
  );
});

describe.each([[undefined], [{}]])('with the options %j', (options) => {
  it('leaves the channel after the last line that was taken', async () => {
    const channel = channelOf([NUMBERS]);
    expect(await all(channel.readLine$(options).pipe(repeat(), take(3)))).toEqual(['0', '1', '2']);
    expect(text(await one(channel.readExactly$(2)))).toBe('3\n');
  });

  it('reports a bad line in its place, and the end of a framed channel', async () => {
    const channel = channelOf([Uint8Array.of(0x61, 0x0a, 0x62, 0x0a, 0xff, 0x0a), 'c\nd\n']);
    const first = record(channel.readLine$(options).pipe(repeat()));
    await turn();
    const second = record(channel.framed(lines()).read$(options).pipe(repeat()));
    await turn();
    expect([first.values, first.error?.name]).toEqual([['a', 'b'], 'MalformedInputException']);
    expect([second.values, second.error?.name]).toEqual([['c', 'd'], 'EOFException']);
  });

  it('leaves to a request that has given up the reply that is owed to it', async () => {
    const { channel, transport } = manualChannel();
    transport.takesAtOnce = true;
    transport.give('a\nreply\nb\n');
    const request = () => channel.framed(lines()).request$('ask').subscribe().unsubscribe();
    const loop = record(
      channel.readLine$(options).pipe(
        tap((line) => line === 'a' && request()),
        repeat(),
      ),
    );
    await turn();
    expect(loop.values).toEqual(['a', 'b']);
  });

  it('comes before a write to the same file that was subscribed after it', async () => {
    const { file, path } = await openWith('a\nb\nc\n');
    await new Promise((resolve) =>
      file.readLine$(options).subscribe(() => {
        file.readLine$(options).subscribe();
        file.write$('C').subscribe(resolve);
      }),
    );
    expect(readFileSync(path, 'utf8')).toBe('a\nb\nC\n');
  });

  it('is not overtaken by tryRead', async () => {
    const { source, sink } = Pipe.open();
    await one(owned(sink).write$('a\nb\n'));
    const seen: unknown[] = [];
    owned(source)
      .readLine$(options)
      .subscribe(() => {
        source.readLine$(options).subscribe((line) => seen.push(line));
        seen.push(source.tryRead(ByteBuffer.allocate(8)));
      });
    await turn();
    expect(seen).toEqual([0, 'b']);
  });

  it('fails on a datagram channel that has just been disconnected', async () => {
    const [a, b] = await connectedPair();
    await one(b.write$('a\nb\n'));
    const loop$ = a.readLine$(options).pipe(
      tap(() => a.disconnect()),
      repeat(),
    );
    const seen: unknown[] = [];
    const error = await errorOf(loop$.pipe(tap((line) => seen.push(line))));
    expect([seen, error.name]).toEqual([['a'], 'NotYetConnectedException']);
  });

  it('goes on if the channel is disconnected only after it was subscribed', async () => {
    const [a, b] = await connectedPair();
    await one(b.write$('a\nb\n'));
    const second = await new Promise((next, error) =>
      a.readLine$(options).subscribe(() => {
        a.readLine$(options).subscribe({ next, error });
        a.disconnect();
        record(a.readLine$(options));
      }),
    );
    expect(second).toBe('b');
  });

  it('lets the event loop turn', async () => {
    const { channel } = endless('a\n'.repeat(1000));
    let hasTurned = false;
    setImmediate(() => (hasTurned = true));
    let count = 0;
    await channel
      .readLine$(options)
      .pipe(
        repeat(),
        takeWhile(() => !hasTurned),
        take(5_000_000),
      )
      .forEach(() => count++);
    expect(count).toBeLessThan(5_000_000);
  });
});

it('heeds the signal of a read that is repeated', async () => {
  const stop = new AbortController();
  const lines$ = channelOf([NUMBERS]).readLine$({ signal: stop.signal });
  const loop = record(
    lines$.pipe(
      tap((line) => line === '2' && stop.abort()),
      repeat(),
    ),
  );
  await turn();
  expect([loop.values, loop.error?.name]).toEqual([['0', '1', '2'], 'CancellationException']);
});

it('puts leading empty messages in one batch with what follows', async () => {
  const channel = channelOf(['', '', 'a\nb'], {}, { messages: true });
  await errorOf(channel.readExactly$(100));
  expect(await all(channel.lines$().batches())).toEqual([['', '', 'a', 'b']]);
});

it('reports that the input is no text after an empty message, however lines are read', async () => {
  const channels = Array.from({ length: 3 }, () =>
    channelOf(['', Uint8Array.of(0x1f, 0x8b, 0x08, 0x0a)], {}, { messages: true }),
  );
  // A read that fails leaves both messages in the buffer.
  for (const channel of channels) await errorOf(channel.readExactly$(100));
  const reads = [
    channels[0].readLine$().pipe(repeat()),
    channels[1].lines$().batches(),
    channels[2].lines$().pullMap(async (line) => line),
  ].map((read$) => record<unknown>(read$));
  await turn();
  for (const { values, error } of reads) {
    expect([values.flat(), error?.message]).toEqual([[''], expect.stringMatching(/looks like gzip/)]);
  }
});
