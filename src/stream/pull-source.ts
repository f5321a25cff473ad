import { isObservable, type Observable, type Observer, Subscription } from 'rxjs';
import { isBytes, MAX_BACKLOG } from '../buffer/bytes.js';
import { END, isItem, NEED_MORE, type Taken } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';
import { backlogOverflow, BoundedQueue, MAX_ITEMS } from './bounded-queue.js';
import { Stream } from './channel-stream.js';
import { GATE, GatedStreams } from './gated-streams.js';
import { subscribeInner } from './inner-subscriber.js';
import { Prefetcher } from './prefetcher.js';

/** The limit of a backlog whose streams are paused, for the items that were already on their way. */
const MAX_PAUSED_BACKLOG = 4 * MAX_BACKLOG;

/** Items to be written or read. A pipeline over a channel's stream is paused 16 MiB ahead. All else that can wait is pulled. */
export type Source<T> = Iterable<T> | AsyncIterable<T> | Observable<T>;

/** Any kind of `Source`, behind one interface for pulling items. */
export interface PullSource<P> {
  /** Subscribes to a source that needs it. */
  open?(): void;
  /** The next item, if it is ready. Throws the source's failure. */
  take(): Taken<P>;
  /** Has the client woken when there is something to take. Call it after `NEED_MORE`, once an item could be used. */
  request?(): void;
  cancel(): void;
  /** Gives an item that was consumed from a channel and has not been taken, so that a client that ends can save it. */
  takeWaiting?(): P | undefined;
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
    takeWaiting: () => (backlog.isEmpty ? undefined : (backlog.take() as P)),
    open: () => pull.start(queueingObserver(backlog, client)),
    take() {
      if (!backlog.isEmpty || backlog.isClosed) return backlog.take();
      const item = pull.poll();
      return isItem(item) ? client.prepare(item, false) : NEED_MORE;
    },
    request: () => pull.request(),
    cancel: () => pull.unsubscribe(),
  };
}

/** A gate that shuts only when its backlog is full. If it cannot pause the source without harm then, it fails. */
function fromObservable<T, P>(source: Observable<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const observer = queueingObserver(backlog, client);
  const subscription = new Subscription();
  const streams = new GatedStreams();
  /** How many items have arrived since the backlog became full. */
  let excess = 0;
  const cancel = (): void => {
    backlog.end();
    subscription.unsubscribe();
    streams.resume();
  };
  const next = (item: T): void => {
    if (backlog.isFull) {
      if (++excess <= MAX_ITEMS && backlog.size <= MAX_PAUSED_BACKLOG && streams.pausesAlone) streams.pause();
      else (client.overflow ?? observer.error)(backlogOverflow());
    }
    observer.next(item);
    if (backlog.isClosed) cancel();
  };
  const destination = { [GATE]: streams, next, error: observer.error };
  return {
    open: () => void subscribeInner(source, subscription, destination, observer.complete),
    take() {
      if (excess > 0 && !backlog.isFull) {
        excess = 0;
        streams.resume();
      }
      return backlog.take();
    },
    cancel,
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
