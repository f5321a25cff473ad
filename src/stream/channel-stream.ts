import { Observable, type ObservableInput, type Subscriber } from 'rxjs';
import type { OperationOptions } from '../operation/operation.js';
import { batchesOf } from './batches.js';
import { mapPulled, type PullMapOptions } from './pull-map.js';
import { PullSubscription } from './pull-subscription.js';
import { PushSubscription } from './push-subscription.js';
import type { StreamSource } from './read-context.js';
import { StreamIterator } from './stream-iterator.js';

/**
 * The items of a channel, one after another. Plain subscribers all get each item, as fast as the input comes and
 * as the gates in their pipelines allow.
 * The method `pullMap` and `for await` each take their items alone, and only as fast as they use them.
 *
 * **Cancellation.** Unsubscribing, or leaving the loop, leaves the channel open and exactly after the last item that
 * was delivered.
 */
export interface ChannelStream<T> extends Observable<T>, AsyncIterable<T> {
  /**
   * Like `mergeMap`, but takes no item until fewer than `concurrency` projections are running, so memory stays flat.
   * If the channel fails, the running projections finish first. Unlike the operator of the same name, it takes its items
   * alone and pauses no other subscriber.
   *
   * **Cancellation.** It abandons the running projections, whose items stay consumed. It takes no further item.
   */
  pullMap<R>(project: (item: T) => ObservableInput<R> & object, concurrency?: number | PullMapOptions): Observable<R>;
  /**
   * Emits all the items that are ready as one array, of at most 65,536. If the same pipeline also takes the stream's
   * single items, as the notifier of `takeUntil` may, each array holds one item. A subscriber in another pipeline
   * gets each item first, so if it ends this subscription, as through a Subject, the batch being filled is not delivered.
   *
   * **Cancellation.** It leaves the channel exactly after the last batch delivered.
   */
  batches(): ChannelStream<T[]>;
}

/** The source of all subscriptions, or a function that is called for each. It must not throw. */
type Origin<T> = StreamSource<T> | (() => StreamSource<T>);

export class Stream<T> extends Observable<T> implements ChannelStream<T> {
  /** Its items are `T`s, or if the stream is batched, their elements. */
  readonly #origin: Origin<unknown>;
  readonly #options: OperationOptions | undefined;
  readonly #isBatched: boolean;
  #batches: ChannelStream<T[]> | undefined;

  private constructor(origin: Origin<unknown>, options: OperationOptions | undefined, isBatched: boolean) {
    super((subscriber) => this.#subscribe(subscriber));
    this.#origin = origin;
    this.#options = options;
    this.#isBatched = isBatched;
  }

  static of<T>(origin: Origin<T>, options?: OperationOptions): Stream<T> {
    return new Stream(origin, options, false);
  }

  pullMap<R>(project: (item: T) => ObservableInput<R> & object, options?: number | PullMapOptions): Observable<R> {
    return mapPulled(() => this.openPull(), project, options);
  }

  batches(): ChannelStream<T[]> {
    return (this.#batches ??= new Stream<T[]>(() => this.#openSource(), this.#options, true));
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return new StreamIterator(this.openPull());
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'ChannelStream';
  }

  /** Makes a pull subscription, which the caller must start. */
  openPull(): PullSubscription<T> {
    return new PullSubscription(this.#openSource(), this.#options);
  }

  #subscribe(subscriber: Subscriber<T>): void {
    const subscription = new PushSubscription<T>(this.#open(), this.#isBatched, subscriber);
    subscriber.add(subscription);
    subscription.start(subscriber, this.#options);
  }

  #open(): StreamSource<unknown> {
    return typeof this.#origin === 'function' ? this.#origin() : this.#origin;
  }

  #openSource(): StreamSource<T> {
    const source = this.#open();
    return (this.#isBatched ? { ...source, reader: batchesOf(source.reader) } : source) as StreamSource<T>;
  }
}
