import { Observable, type Subscriber } from 'rxjs';
import { isItem, type Reader } from '../buffer/reader.js';
import type { Task } from '../operation/dispatcher.js';
import { observe, type OperationOptions, subscribe } from '../operation/operation.js';
import { currentZone } from '../operation/zone.js';
import type { ReadContext } from './read-context.js';
import { ReadOperation } from './read-operation.js';
import type { ReadQueue } from './read-queue.js';

/** The `$` form of a one-shot read whose reader serves every subscription, such as `readLine$`. */
export function observeRead<T>(
  context: ReadContext,
  reader: Reader<T>,
  atEnd: T | undefined,
  options: OperationOptions | undefined,
): Observable<T> {
  if (options !== undefined) return observe(context.scope, () => new ReadOperation(context, reader, atEnd), options);
  const read = new RepeatableRead(context, reader, atEnd);
  return new Observable<T>((subscriber) => read.subscribe(subscriber));
}

/**
 * Makes loops such as `readLine$().pipe(repeat())` twice as fast. They subscribe again while an item is being delivered,
 * and the next item is usually in the buffer, so making, queueing and ending an operation would be half of their work.
 *
 * If nothing else is in flight, such a subscription is postponed, and gets its item when that delivery returns. It becomes an
 * operation only if it must wait, or if anything looks at the scope or the read queue first. So no program can tell.
 */
class RepeatableRead<T> implements Task {
  readonly #context: ReadContext;
  readonly #queue: ReadQueue;
  readonly #reader: Reader<T>;
  readonly #atEnd: T | undefined;
  /** True during a delivery, unless zone.js is loaded, since each subscription must then remember its zone. */
  #mayPostpone = false;
  #postponed: Subscriber<T> | undefined;

  constructor(context: ReadContext, reader: Reader<T>, atEnd: T | undefined) {
    this.#context = context;
    this.#queue = context.reads;
    this.#reader = reader;
    this.#atEnd = atEnd;
  }

  subscribe(subscriber: Subscriber<T>): void {
    const { scope } = this.#context;
    if (this.#mayPostpone && scope.isIdle && this.#context.isReadable) {
      this.#postponed = subscriber;
      scope.postpone(this);
    } else {
      subscribe(scope, () => this.#newOperation(false), subscriber);
    }
  }

  /** Starts an operation for the postponed subscription. The scope calls this. */
  run(): void {
    const subscriber = this.#postponed!;
    this.#postponed = undefined;
    if (!subscriber.closed) subscribe(this.#context.scope, () => this.#newOperation(true), subscriber);
  }

  /** Delivers the result of `operation`, and then serves one postponed subscription after another. */
  deliver(operation: ReadOperation<T>, item: T): void {
    this.#mayPostpone = !currentZone();
    try {
      operation.deliverResult(item);
      while (this.#servePostponed());
    } finally {
      this.#mayPostpone = false;
      this.#context.scope.startPostponed();
    }
  }

  #servePostponed(): boolean {
    const subscriber = this.#postponed;
    const { scope, readLoop } = this.#context;
    if (!subscriber || subscriber.closed || scope.dispatcher.hasTasks || !readLoop.mayPoll(this.#queue)) return false;
    readLoop.upstream.onServed?.();
    const item = this.#reader.take(true);
    if (!isItem(item)) return false;
    // A decoder's callback may have unsubscribed, or started something.
    if (subscriber !== this.#postponed || subscriber.closed) {
      this.#reader.putBack?.(item);
      return false;
    }
    this.#postponed = undefined;
    scope.postpone(undefined);
    subscriber.next(item);
    subscriber.complete();
    return true;
  }

  /** @param isChecked Whether the context was found readable at subscription. */
  #newOperation(isChecked: boolean): ReadOperation<T> {
    return new LeadingRead(this, this.#context, this.#reader, this.#atEnd, isChecked);
  }
}

/** A read that lets its `RepeatableRead` deliver the item. */
class LeadingRead<T> extends ReadOperation<T> {
  readonly #read: RepeatableRead<T>;

  constructor(
    read: RepeatableRead<T>,
    context: ReadContext,
    reader: Reader<T>,
    atEnd: T | undefined,
    isChecked: boolean,
  ) {
    super(context, reader, atEnd, isChecked);
    this.#read = read;
  }

  protected override onItem(item: T): void {
    this.#read.deliver(this, item);
  }
}
