import { isObservable, type Observable, type Observer, Subscription } from 'rxjs';
import { isBytes } from '../buffer/bytes.js';
import { END, isItem, NEED_MORE, type Taken } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import { backlogOverflow, BoundedQueue } from './bounded-queue.js';
import { Stream } from './channel-stream.js';
import { subscribeInner } from './inner-subscriber.js';

/** Items to be written or read. All but a plain Observable are pulled only as there is room. */
export type Source<T> = Iterable<T> | AsyncIterable<T> | Observable<T>;

/** Any kind of source, as something to pull from. */
export interface PullSource<P> {
  /** Subscribes to a source that needs it. */
  open?(): void;
  /** The next item, if it is ready. If not, the client is woken when it is. Throws the source's failure. */
  take(): Taken<P>;
  cancel(): void;
}

export interface PullClient<T, P> {
  /**
   * Makes what is kept of an item, as soon as the source gives it. What it throws fails the supply at that item.
   *
   * @param mustWait Whether it goes to a backlog, rather than straight to `take`'s caller.
   */
  prepare(item: T, mustWait: boolean): P;
  wake(): void;
  /** A source that cannot be slowed ran too far ahead. By default that fails the supply after its backlog. */
  overflow?(error: Error): void;
  /** How many bytes to pull ahead from an async iterable, whose items could not be joined otherwise. */
  readonly readAhead?: number;
}

interface Sized {
  readonly length: number;
}

export function pullSourceOf<T, P extends Sized>(source: Source<T>, client: PullClient<T, P>): PullSource<P> {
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
      // A generator that cancels its own supply cannot be stopped until it has yielded.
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

function fromAsyncIterator<T, P extends Sized>(iterator: AsyncIterator<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const observer = filling(backlog, client);
  let isAsking = false;
  let isDone = false;
  const ask = (): void => {
    if (isAsking || backlog.isClosed) return;
    isAsking = true;
    Promise.resolve(iterator.next())
      .then((result) => {
        isAsking = false;
        isDone = result.done === true;
        if (result.done) return observer.complete();
        observer.next(result.value);
        if (backlog.size > 0 && backlog.size < (client.readAhead ?? 0) && !backlog.isFull) ask();
      })
      .catch(observer.error);
  };
  return {
    take() {
      if (backlog.isEmpty) ask();
      return backlog.take();
    },
    cancel() {
      backlog.end();
      if (!isDone) new Promise((resolve) => resolve(iterator.return?.())).catch(reportUnhandled);
      isDone = true;
    },
  };
}

function fromStream<T, P extends Sized>(stream: Stream<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const puller = stream.openPuller();
  return {
    open: () => puller.start(filling(backlog, client), stream.options),
    take() {
      if (!backlog.isEmpty || backlog.isClosed) return backlog.take();
      const item = puller.poll();
      if (isItem(item)) return client.prepare(item, false);
      puller.request();
      return NEED_MORE;
    },
    cancel: () => puller.unsubscribe(),
  };
}

function fromObservable<T, P extends Sized>(source: Observable<T>, client: PullClient<T, P>): PullSource<P> {
  const backlog = new BoundedQueue<P>();
  const observer = filling(backlog, client);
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

function filling<T, P extends Sized>(backlog: BoundedQueue<P>, client: PullClient<T, P>): Observer<T> {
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
    next: (item) => change(() => backlog.push(client.prepare(item, true))),
    error: (error) => change(() => backlog.fail(error)),
    complete: () => change(() => backlog.end()),
  };
}
