import { type ByteChannel, Channels, mapCodec, lines, ndjson, Pipe } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { filter, map, NEVER, type Observable, share, Subject, type Subscription, takeUntil } from 'rxjs';
import { channelOf, chunkings, endless, timeline } from '../support/channels.js';
import { manualChannel } from '../support/manual-transport.js';
import { all, errorOf, one, record, text, turn } from '../support/values.js';

describe('a copy that is stopped', () => {
  it.each<[string, (from: ByteChannel, to: ByteChannel) => Observable<number>]>([
    ['lines', (from, to) => to.writeLines$(from.lines$())],
    ['chunks', (from, to) => to.writeAll$(from.chunks$())],
  ])('has written all the %s that it has consumed', (_, copy) =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const source = testChannel(scheduler, cold('a--b--c|', { a: 'one\n', b: 'two\n', c: 'three\n' }));
      const pipe = Pipe.open({ capacity: 2, scheduler, writeBufferSize: 0 });
      expectObservable(copy(source, pipe.sink), '^--------!').toBe('');
      at(10, () => copy(source, pipe.sink).subscribe(() => pipe.sink.close()));
      const values = { a: 'one', b: 'two', c: 'three' };
      expectObservable(pipe.source.lines$(), '-----------^').toBe('-----------(abc|)', values);
    }),
  );

  it('sends an item that came while another write had filled the output', () =>
    timeline(({ scheduler, cold, expectObservable, at }) => {
      const source = testChannel(scheduler, cold('---a', { a: 'copied\n' }));
      const pipe = Pipe.open({ capacity: 2, scheduler, writeBufferSize: 0 });
      expectObservable(pipe.sink.writeLines$(source.lines$()), '^----!').toBe('');
      at(1, () => pipe.sink.writeLine$('other').subscribe());
      expectObservable(pipe.source.lines$(), '------^').toBe('------(ab)', { a: 'other', b: 'copied' });
    }));
});

describe('batches beside a subscriber of single lines', () => {
  const INPUT = 'a\nb\nSTOP\nc\n';

  it('deliver all that came before the line that ends their pipeline, however the input is cut', async () => {
    for (const chunks of chunkings(INPUT)) {
      const lines$ = channelOf(chunks).lines$();
      const stop$ = lines$.pipe(filter((line) => line === 'STOP'));
      expect((await all(lines$.batches().pipe(takeUntil(stop$)))).flat()).toEqual(['a', 'b']);
    }
  });

  it('deliver all that came before the line that closes the channel', async () => {
    for (const chunks of chunkings(INPUT)) {
      const channel = channelOf(chunks);
      const seen: string[] = [];
      record(channel.lines$().pipe(map((line) => line === 'STOP' && channel.close())));
      await errorOf(
        channel
          .lines$()
          .batches()
          .pipe(map((batch) => seen.push(...batch))),
      );
      expect(seen).toEqual(['a', 'b']);
    }
  });
});

describe("a decoder's callback that ends the read", () => {
  const READS: [string, (wire: ReturnType<typeof framed>) => Observable<unknown>][] = [
    ['values$', (wire) => wire.values$()],
    ['batches', (wire) => wire.values$().batches()],
    ['pullMap', (wire) => wire.values$().pullMap((value) => [value])],
    ['read$', (wire) => wire.read$().pipe(map((value) => value))],
  ];
  const framed = (channel: ByteChannel, stop: () => void) => channel.framed(ndjson({ onInvalid: stop }));

  it.each(READS)('loses no value of %s when it unsubscribes', async (name, read) => {
    for (const chunks of chunkings(name === 'read$' ? 'oops\n1\n2\n3\n' : '1\noops\n2\n3\n')) {
      const seen: unknown[] = [];
      const stop = jest.fn(() => subscription.unsubscribe());
      const wire = framed(channelOf(chunks), stop);
      const subscription: Subscription = read(wire).subscribe((value) => seen.push(value));
      await turn();
      expect([...seen.flat(), ...(await all(wire.values$()))]).toEqual([1, 2, 3]);
      expect(stop).toHaveBeenCalledTimes(1);
    }
  });

  it('leaves the value in the input, for any kind of read', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    const decode = (line: string) => (line === 'b' && subscription.unsubscribe(), line);
    const subscription: Subscription = channel
      .framed(mapCodec(lines(), { decode, encode: String }))
      .values$()
      .subscribe();
    await turn();
    expect([channel.consumed, text(await one(channel.read$()))]).toEqual([2, 'b\nc\n']);
  });

  it('does not count the value as consumed when it closes the channel', async () => {
    const channel = channelOf(['a\nb\nc\n']);
    const decode = (line: string) => (line === 'b' && channel.close(), line);
    await errorOf(channel.framed(mapCodec(lines(), { decode, encode: String })).values$());
    await one(channel.closed$);
    expect(channel.consumed).toBe(2);
  });
});

describe('a pipeline as the source of a write or a channel', () => {
  const CHUNK = `${'x'.repeat(65_535)}\n`;
  const MiB = 1024 * 1024;
  const overflow = { name: 'BufferOverflowException' };
  const untilQuiet = async (channel: ByteChannel) => {
    for (let before = -1; before !== channel.consumed; await turn()) before = channel.consumed;
    return Math.floor(channel.consumed / MiB);
  };

  it('is paused 16 MiB ahead of a write that has stalled', async () => {
    const source = endless(CHUNK).channel;
    const failed = jest.fn();
    const copy = manualChannel()
      .channel.writeLines$(source.lines$().pipe(map(String)))
      .subscribe({ error: failed });
    expect(await untilQuiet(source)).toBe(16);
    expect(failed).not.toHaveBeenCalled();
    copy.unsubscribe();
  });

  it('is paused 16 MiB ahead of a channel that nobody reads, and goes on when it is read', async () => {
    const source = endless(CHUNK).channel;
    const channel = Channels.newChannel(source.chunks$().pipe(map((chunk) => chunk)));
    expect(await untilQuiet(source)).toBe(16);
    for (let i = 0; i < 32; i++) await one(channel.readLine$());
    expect(await untilQuiet(source)).toBe(18);
    channel.close();
  });

  it('fails there if its stream is out of reach', async () => {
    const lines$ = endless(CHUNK).channel.lines$().pipe(share());
    expect(await errorOf(manualChannel().channel.writeLines$(lines$))).toMatchObject(overflow);
  });

  it('fails there rather than hold up another subscriber', async () => {
    const lines$ = endless(CHUNK).channel.lines$();
    const other = lines$.subscribe();
    expect(await errorOf(manualChannel().channel.writeLines$(lines$.pipe(map(String))))).toMatchObject(overflow);
    other.unsubscribe();
  });

  it('is written as it comes while there is room', () =>
    timeline(({ scheduler, cold, expectObservable }) => {
      const source = testChannel(scheduler, cold('a-b|', { a: 'a\n', b: 'b\n' }));
      const sink = testChannel(scheduler, NEVER);
      const copy$ = sink.writeLines$(source.lines$().pipe(map((line) => line.toUpperCase())));
      expectObservable(copy$).toBe('---(n|)', { n: 4 });
      expectObservable(sink.writtenText$).toBe('a-b', { a: 'A\n', b: 'B\n' });
    }));
});

it('leaves the next item in the channel when a projection is ended and its pullMap unsubscribed in one go', async () => {
  const channel = channelOf(['a\nb\nc\n']);
  const work = new Subject<never>();
  const seen = record(channel.lines$().pullMap((line) => (line === 'a' ? work : NEVER)));
  await turn();
  work.complete();
  seen.unsubscribe();
  expect(await one(channel.readLine$())).toBe('b');
});
