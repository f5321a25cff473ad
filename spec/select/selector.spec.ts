import { concatMap, map, repeat, Subject, take } from 'rxjs';
import {
  AbstractSelectableChannel,
  ByteBuffer,
  ByteChannel,
  type CompletionHandler,
  Pipe,
  SelectableByteChannel,
  SelectableChannel,
  SelectionKey,
  Selector,
  type SelectorOptions,
  SelectorProvider,
} from 'rx-channels';
import { gunzip } from 'rx-channels/node';
import { ManualTransport } from '../support/manual-transport.js';
import { marbles, named } from '../support/marbles.js';
import { errorOf, one, record, text, turn } from '../support/values.js';

const { OP_READ, OP_WRITE } = SelectionKey;

function watch(channel: SelectableChannel, ops: number, options?: SelectorOptions) {
  const selector = Selector.open(options);
  return { selector, key: channel.configureBlocking(false).register(selector, ops) };
}

function readNow(channel: SelectableByteChannel) {
  const buffer = ByteBuffer.allocate(99);
  return text(buffer.array().subarray(0, channel.tryRead(buffer)));
}

/** A user's channel, which is readable when the test says so, and counts how often it is asked. */
class Flag extends AbstractSelectableChannel {
  polls = 0;
  modes: boolean[] = [];
  #ready = 0;

  set(ready: number) {
    this.#ready = ready;
    this.signalReady();
  }

  validOps() {
    return OP_READ;
  }

  protected implReadyOps() {
    this.polls++;
    return this.#ready;
  }

  protected override implConfigureBlocking(block: boolean) {
    this.modes.push(block);
  }

  protected implCloseSelectableChannel(handler: CompletionHandler<void>) {
    handler.completed();
  }
}

describe('select$ in virtual time', () => {
  it('emits in the frame in which input comes, and schedules nothing while it waits', () =>
    marbles(({ scheduler, expectObservable, cold }) => {
      const { source, sink } = Pipe.open({ scheduler });
      const { selector } = watch(source, OP_READ, { scheduler });
      cold('---a 1s b').subscribe((letter) => sink.tryWrite(letter));
      const read = () => (selector.selectedKeys().clear(), readNow(source));
      // A select that polled would keep the scheduler from ever running dry.
      expectObservable(selector.select$().pipe(map(read), repeat())).toBe('---a 1s b');
    }));

  it('gives 0 after waitMs, and fails after the option timeout', () =>
    marbles(({ scheduler, expectObservable }) => {
      const selector = Selector.open({ scheduler });
      expectObservable(selector.select$(5)).toBe('-----(0|)', [0]);
      expectObservable(selector.select$(2)).toBe('--(0|)', [0]);
      expectObservable(selector.select$({ timeout: 3 })).toBe('---#', {}, named('InterruptedByTimeoutException'));
    }));

  it('gives one wakeup to the first of two selects, whatever selectNow does meanwhile', () =>
    marbles(({ scheduler, expectObservable }) => {
      const selector = Selector.open({ scheduler });
      scheduler.schedule(() => selector.wakeup().selectNow(), 2);
      expectObservable(selector.select$()).toBe('--(0|)', [0]);
      expectObservable(selector.select$()).toBe('');
    }));

  it('hears of a key that is registered, or becomes interested, while it waits', () =>
    marbles(({ scheduler, expectObservable }) => {
      const [a, b] = Pipe.duplex({ scheduler });
      const { selector, key } = watch(a, 0, { scheduler });
      scheduler.schedule(() => key.interestOpsOr(OP_WRITE), 2);
      scheduler.schedule(() => b.configureBlocking(false).register(selector, OP_WRITE), 4);
      const handle = (count: number) => (selector.selectedKeys().clear(), key.interestOpsAnd(0), count);
      expectObservable(selector.select$().pipe(map(handle), repeat(2))).toBe('--1-(1|)', { 1: 1 });
    }));
});

describe('a select', () => {
  it('looks only at the keys that are ready, however many there are', () => {
    const selector = Selector.open();
    const flags = Array.from({ length: 5000 }, () => new Flag());
    for (const flag of flags) flag.configureBlocking(false).register(selector, OP_READ);
    const select = () => {
      for (const flag of flags) flag.polls = 0;
      selector.selectedKeys().clear();
      return { count: selector.selectNow(), polls: flags.reduce((sum, flag) => sum + flag.polls, 0) };
    };
    const some = flags.slice(100, 103);

    expect(select()).toEqual({ count: 0, polls: 0 });
    for (const flag of some) flag.set(OP_READ);
    expect([select(), select()]).toEqual(Array(2).fill({ count: 3, polls: 3 }));
    for (const flag of some) flag.set(0);
    expect(select()).toEqual({ count: 0, polls: 3 });
    expect(select()).toEqual({ count: 0, polls: 0 });
  });

  it('that is unsubscribed selects nothing, and leaves a wakeup for the next', async () => {
    const flag = new Flag();
    const { selector } = watch(flag, OP_READ);
    flag.set(OP_READ);
    selector.wakeup().select$().subscribe().unsubscribe();
    await turn();
    expect(selector.selectedKeys().size).toBe(0);
    flag.set(0);
    expect(await one(selector.select$())).toBe(0);
  });

  it('fails on a selector that is closed', async () => {
    const selector = Selector.open();
    await selector.close();
    expect(await errorOf(selector.select$())).toEqual(named('ClosedSelectorException'));
  });

  it('of each of two selectors finds the channel', () => {
    const { source, sink } = Pipe.open();
    const [first, second] = [watch(source, OP_READ), watch(source, OP_READ)];
    sink.tryWrite('x');
    expect([first.selector.selectNow(), second.selector.selectNow()]).toEqual([1, 1]);
    void first.selector.close();
    expect([source.keyFor(first.selector), source.keyFor(second.selector) === second.key]).toEqual([null, true]);
  });
});

describe('readiness to read', () => {
  it('consumes nothing, and fetches one chunk', async () => {
    const transport = new ManualTransport();
    const channel = new SelectableByteChannel(transport);
    const { selector } = watch(channel, OP_READ);
    transport.give('one\n', 'two\n');
    expect([await one(selector.select$()), selector.selectNow()]).toEqual([1, 0]);
    expect([channel.consumed, transport.readCount]).toEqual([0, 1]);
    expect(await one(channel.readLine$())).toBe('one');
  });

  it('leaves the input to a read that waits, and tells of what is left after it', async () => {
    const { source, sink } = Pipe.open();
    const { selector } = watch(source, OP_READ);
    const [select, line] = [record(selector.select$()), record(source.readLine$())];
    sink.tryWrite('un');
    await turn();
    expect([readNow(source), select.values]).toEqual(['', []]);
    sink.tryWrite('finished\nrest');
    await turn();
    expect([line.values, select.values, readNow(source)]).toEqual([['unfinished'], [1], 'rest']);
  });

  it('leaves the input to a stream until it is unsubscribed', async () => {
    const { source, sink } = Pipe.open();
    const { selector } = watch(source, OP_READ);
    const [select, lines] = [record(selector.select$()), record(source.lines$())];
    sink.tryWrite('a\nb');
    await turn();
    expect([lines.values, select.values, readNow(source)]).toEqual([['a'], [], '']);
    lines.unsubscribe();
    await turn();
    expect([select.values, readNow(source)]).toEqual([[1], 'b']);
  });

  it('does not count the LF that belongs to a line that was read', async () => {
    const { source, sink } = Pipe.open();
    const { selector } = watch(source, OP_READ);
    sink.tryWrite('a\r');
    await one(source.readLine$());
    sink.tryWrite('\n');
    expect(selector.selectNow()).toBe(0);
    sink.tryWrite('b');
    expect([selector.selectNow(), readNow(source)]).toEqual([1, 'b']);
  });

  it('includes a failure, which tryRead throws after the bytes before it', () => {
    const transport = new ManualTransport();
    const channel = new SelectableByteChannel(transport);
    const { selector } = watch(channel, OP_READ);
    transport.give('last', new Error('lost'));
    expect([readNow(channel), selector.selectNow()]).toEqual(['last', 1]);
    expect(() => readNow(channel)).toThrow('lost');
  });
});

describe('readiness to write', () => {
  it('ends when a pipe is full, and comes back as it is read', async () => {
    const { source, sink } = Pipe.open({ capacity: 4 });
    const { selector } = watch(sink, OP_WRITE);
    const buffers = ['abc', 'def'].map((part) => ByteBuffer.wrap(new TextEncoder().encode(part)));
    expect([sink.tryWrite(buffers), sink.tryWrite(buffers), selector.selectNow()]).toEqual([4, 0, 0]);
    const select = one(selector.select$());
    await turn();
    expect([readNow(source), await select]).toEqual(['abcd', 1]);
    expect([sink.tryWrite(buffers), sink.tryWrite(Uint8Array.of(103, 104, 105))]).toEqual([2, 2]);
    expect(readNow(source) + readNow(source)!).toBe('efgh');
  });

  it('comes when the reader of a full pipe has gone, and tryWrite then throws', async () => {
    const { source, sink } = Pipe.open({ capacity: 1 });
    sink.tryWrite('x');
    const select = one(watch(sink, OP_WRITE).selector.select$());
    await turn();
    await source.close();
    expect(await select).toBe(1);
    expect(() => sink.tryWrite('y')).toThrow(/Broken pipe/);
  });

  it('waits for an exchange, though a stream keeps the input busy', async () => {
    const [a, b] = Pipe.duplex();
    const end$ = new Subject<void>();
    a.lines$().subscribe({ error: () => {} });
    a.exchange$((io) => io.write$('first ').pipe(concatMap(() => end$.pipe(take(1))))).subscribe();
    const select = record(watch(a, OP_WRITE).selector.select$());
    await turn();
    expect([a.tryWrite('early'), select.values]).toEqual([0, []]);
    end$.next();
    await turn();
    expect([select.values, a.tryWrite('second')]).toEqual([[1], 6]);
    expect(readNow(b) + readNow(b)!).toBe('first second');
  });
});

describe('a selectable channel', () => {
  it('loses its keys to a layer that takes it over', async () => {
    const { source } = Pipe.open();
    const { key } = watch(source, OP_READ);
    const layer = gunzip(source);
    expect(key.isValid()).toBe(false);
    expect(() => readNow(source)).toThrow(named('ClosedChannelException'));
    layer.abort();
  });

  it('refuses the direction that it lacks, and names the operations that it has', () => {
    const { source, sink } = Pipe.open();
    expect(() => readNow(sink)).toThrow(named('NonReadableChannelException'));
    expect(() => source.tryWrite('x')).toThrow(named('NonWritableChannelException'));
    expect(() => watch(source, OP_WRITE)).toThrow("this channel's operations (OP_READ), not 4");
  });

  it('is an instance of SelectableChannel, which a plain channel is not', () => {
    const channels = [Pipe.open().source, new Flag(), new ByteChannel(new ManualTransport()), null];
    expect(channels.map((channel) => channel instanceof SelectableChannel)).toEqual([true, true, false, false]);
    expect(channels.map((channel) => channel instanceof Flag)).toEqual([false, true, false, false]);
  });

  it("of a user's hears only of real changes of mode", () => {
    expect(new Flag().configureBlocking(true).configureBlocking(false).configureBlocking(false).modes).toEqual([false]);
  });

  it("can be registered only with its provider's selectors", () => {
    const provider = new SelectorProvider();
    const openSelector = jest.spyOn(provider, 'openSelector');
    const { source } = Pipe.open({ provider });
    expect(watch(source, OP_READ, { provider }).selector.provider()).toBe(provider);
    expect(() => watch(source, OP_READ)).toThrow(named('IllegalSelectorException'));
    expect(openSelector).toHaveBeenCalledTimes(1);
    expect(Pipe.open().source.provider()).toBe(SelectorProvider.provider());
  });
});
