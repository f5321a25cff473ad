import { isItem, NEED_MORE, type Taken } from '../buffer/reader.js';
import type { OperationOptions, Sink } from '../operation/operation.js';
import type { ItemPuller } from './item-puller.js';
import type { StreamSource } from './read-context.js';
import { SoleConsumer } from './read-operation.js';

/** A subscription to a stream that takes one item for each `request`. Closing the channel fails it between items too. */
export class PullSubscription<T> extends SoleConsumer<T> implements ItemPuller<T> {
  readonly pausesAlone = true;
  readonly #options: OperationOptions | undefined;
  readonly #source: StreamSource<T>;
  #hasDelivered = false;

  constructor(source: StreamSource<T>, options: OperationOptions | undefined) {
    super(source.context, source.reader);
    this.#source = source;
    this.#options = options;
  }

  override start(sink: Sink<T>): void {
    super.start(sink, this.#options);
  }

  request(): void {
    if (this.isQueued || this.hasEnded) return;
    this.context.reads.deferTimeout(this);
    this.join(this.context.reads.pulls);
  }

  withdraw(): void {
    this.stopTimeout();
    this.leave();
  }

  /** It takes a further item if one is buffered and nobody else waits. The first item always needs a `request`. */
  poll(): Taken<T> {
    const { readLoop, reads } = this.context;
    if (!this.#hasDelivered || this.hasEnded || !readLoop.mayPoll(reads)) return NEED_MORE;
    const item = this.reader.take(true);
    if (!this.hasEnded || !isItem(item)) return item;
    this.reader.putBack?.(item);
    return NEED_MORE;
  }

  /** The timeout runs only while an item has been requested. */
  override startTimeout(): void {
    if (this.isQueued) super.startTimeout();
  }

  protected enqueue(): void {
    if (!this.#source.isAlwaysReady) this.context.checkReadable();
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
    this.#source.release?.();
  }
}
