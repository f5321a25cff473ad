import { END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { Operation } from '../operation/operation.js';
import type { Consumer } from './read-loop.js';
import type { ReadQueue } from './read-queue.js';

/** An operation that takes its items alone. */
abstract class Taking<T> extends Operation<T> implements Consumer {
  readonly reader: Reader<T>;
  protected readonly queue: ReadQueue;

  constructor(queue: ReadQueue, reader: Reader<T>) {
    super(queue.scope);
    this.queue = queue;
    this.reader = reader;
  }

  serve(): boolean {
    let item: Taken<T>;
    try {
      item = this.reader.take(false);
    } catch (fault) {
      this.deliverError(fault);
      return true;
    }
    if (isItem(item)) this.onItem(item);
    else if (item === END) this.onInputEnd();
    else return false;
    return true;
  }

  protected abstract onItem(item: T): void;

  protected abstract onInputEnd(): void;
}

/** A one-shot read. */
export class ReadOperation<T> extends Taking<T> {
  readonly #atEnd: T | undefined;

  /**
   * @param atEnd The result at the end of the input, for a reader that can return `END`.
   * @param isAlwaysReady As in `StreamSource`.
   */
  constructor(queue: ReadQueue, reader: Reader<T>, atEnd?: T, isAlwaysReady = false) {
    super(queue, reader);
    this.#atEnd = atEnd;
    if (!isAlwaysReady) queue.check();
  }

  protected enqueue(): void {
    this.join(this.queue.operations);
  }

  protected onItem(item: T): void {
    this.deliverResult(item);
  }

  protected onInputEnd(): void {
    this.deliverResult(this.#atEnd!);
  }
}

/** What one subscription to a stream reads from. */
export interface StreamSource<T> {
  readonly queue: ReadQueue;
  readonly reader: Reader<T>;
  /** It may be read in states that the queue refuses, as a datagram is received without a connection. */
  readonly isAlwaysReady?: true;
  /** Called when the subscription ends. */
  readonly release?: () => void;
}

/** A subscription to a stream that takes one item for each `request`. It is in flight between its items too. */
export class PullSubscription<T> extends Taking<T> {
  readonly #release: (() => void) | undefined;
  readonly #isAlwaysReady: true | undefined;
  #hasDelivered = false;

  constructor({ queue, reader, release, isAlwaysReady }: StreamSource<T>) {
    super(queue, reader);
    this.#release = release;
    this.#isAlwaysReady = isAlwaysReady;
  }

  /** Asks for one item. Asking again before it has come does nothing. */
  request(): void {
    if (!this.isQueued && !this.hasEnded) this.join(this.queue.pullers);
  }

  /** Takes a further item on the spot, if one is ready and nobody else waits. All else, the end too, is left to `request`. */
  poll(): Taken<T> {
    if (!this.#hasDelivered || this.hasEnded || !this.queue.readLoop.isFreeFor(this.queue)) return NEED_MORE;
    return this.reader.take(true);
  }

  override wait(): void {
    if (this.isQueued) super.wait();
  }

  protected enqueue(): void {
    if (!this.#isAlwaysReady) this.queue.check();
  }

  protected onInputEnd(): void {
    this.deliverCompletion();
  }

  protected onItem(item: T): void {
    this.#hasDelivered = true;
    this.leave();
    this.deliverItem(item);
  }

  protected override onEnd(): void {
    this.#release?.();
  }
}
