import { isObservable, type Observable, type Observer, Subscription } from 'rxjs';
import { isBytes } from '../buffer/bytes.js';
import { END, isItem, NEED_MORE, type Taken } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';
import { backlogOverflow, BoundedQueue } from './bounded-queue.js';
import { Stream } from './channel-stream.js';
import { subscribeInner } from './inner-subscriber.js';
import { Prefetcher } from './prefetcher.js';

/** Items to be written or read. All but a plain Observable are pulled only as there is room. */
export type Source<T> = Iterable<T> | AsyncIterable<T> | Observable<T>;

/** Any kind of `Source`, behind one interface for pulling items. */
export interface PullSource<P> {
  /** Subscribes to a source that needs it. */
  open?(): void;
  /** The next item, if it is ready. If not, the client is woken when it is. Throws the source's failure. */
  take(): Taken<P>;
  cancel(): void;
}

/** The user of a `PullSource`, which is woken when an item is ready. */
export interface PullClient<T, P> extends Waker {
  /**
   * Converts an item as soon as the source gives it. The `length` of the result, if any, is its size in bytes.
   * What this throws fails the source at that item.
   *
   * @param mustWait Whether it goes to a backlog, rather than straight to `take`'s caller.
   */
  prepare(item: T, mustWait: boolean): P;
  /** Called if a source that cannot be slowed runs too far ahead. By default the source fails after its backlog. */
  overflow?(error: Error): void;
  /** How many bytes to pull ahead from an async iterable, whose items could not be joined otherwise. */
  readonly readAhead?: number;
}

export function pullSourceOf<T, P>(source: Source<T>, client: PullClient<T, P>): PullSource<P> {
  if (source instanceof Stream) return fromStream(source as Stream<T>, client);
  if (isObservable(source)) return fromObservable(source, client);
  // A string and a byte array are iterable too, but nobody means them to be taken apart.
  if (typeof source === 'object' && source && !isBytes(source)) {
    if (Symbol.asyncIterator in source) return fromAsyncIterator(source[Symbol.asyncIterator](), client);
    if (Symbol.iterator in source) return fromIterator(source[Symbol.iterator](), client);
  }
  throw badArgument('source', source, 'an iterable, an async iterable or an Observable of items');
}

function fromIterator<T, P>(iterator: Iterator<T>, client: PullClient<T, P>): PullSource<P> {
  let isRunning = false;
  let isOver = false;
  const stop = (): void => {
    try {
      iterator.return?.();
    } catch (error) {
      reportUnhandled(error);
    }
  };
  return {
    take() {
      if (isOver) return END;
      isRunning = true;
      let result: IteratorResult<T>;
      try {
        result = iterator.next();
      } finally {
        isRunning = false;
      }
      // A generator that cancels its own write cannot be stopped until it has yielded.
      if (isOver) stop();
      isOver ||= result.done === true;
      return isOver ? END : client.prepare(result.value as T, false);
    },
    cancel() {
      if (!isOver && !isRunning) stop();
      isOver = true;
    },
  };
}

function fromAsyncIterator<T, P>(iterator: AsyncIterator<T>, client: PullClient<T, P>): PullSource<P> {
  let isDone = false;
  const pull = async (queue: BoundedQueue<P>): Promise<void> => {
    const result = await iterator.next();
    isDone ||= result.done === true;
    if (result.done) queue.end();
    else store(result.value, queue, client);
  };
  // It pulls ahead only to add to an item that is waiting, so a client that keeps up gets each item on demand.
  const prefetcher = new Prefetcher(pull, (size) => size > 0 && size < (client.readAhead ?? 0), client);
  return {
    take: () => prefetcher.take(),
    cancel() {
      prefetcher.queue.end();
      if (!isDone) new Promise((resolve) => resolve(iterator.return?.())).catch(reportUnhandled);
      isDone = true;
    },
  };
}

function fromStream<T, P>(stream: Stream<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const pull = stream.openPull();
  return {
    open: () => pull.start(queueingObserver(backlog, client), stream.options),
    take() {
      if (!backlog.isEmpty || backlog.isClosed) return backlog.take();
      const item = pull.poll();
      if (isItem(item)) return client.prepare(item, false);
      pull.request();
      return NEED_MORE;
    },
    cancel: () => pull.unsubscribe(),
  };
}

function fromObservable<T, P>(source: Observable<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const observer = queueingObserver(backlog, client);
  const subscription = new Subscription();
  const next = (item: T): void => {
    if (backlog.isFull) (client.overflow ?? observer.error)(backlogOverflow());
    else observer.next(item);
    if (backlog.isClosed) subscription.unsubscribe();
  };
  return {
    open: () => void subscribeInner(source, subscription, { next, error: observer.error }, observer.complete),
    take: () => backlog.take(),
    cancel() {
      backlog.end();
      subscription.unsubscribe();
    },
  };
}

function queueingObserver<T, P>(backlog: BoundedQueue<P>, client: PullClient<T, P>): Observer<T> {
  const change = (apply: () => void): void => {
    if (backlog.isClosed) return;
    try {
      apply();
    } catch (error) {
      backlog.fail(error);
    }
    client.wake();
  };
  return {
    next: (item) => change(() => store(item, backlog, client)),
    error: (error) => change(() => backlog.fail(error)),
    complete: () => change(() => backlog.end()),
  };
}

function store<T, P>(item: T, queue: BoundedQueue<P>, client: PullClient<T, P>): void {
  if (queue.isClosed) return;
  const prepared = client.prepare(item, true);
  queue.push(prepared, (prepared as { length?: number }).length ?? 0);
}
