import { NEED_MORE, type Taken } from '../buffer/reader.js';
import type { StreamSource } from './read-context.js';
import { SoleConsumer } from './read-operation.js';

/** A subscription to a stream that takes one item for each `request`. Closing the channel fails it between items too. */
export class PullSubscription<T> extends SoleConsumer<T> {
  readonly #source: StreamSource<T>;
  #hasDelivered = false;

  constructor(source: StreamSource<T>) {
    super(source.context, source.reader);
    this.#source = source;
  }

  /** Asks for one item. Asking again before it has come does nothing. */
  request(): void {
    if (!this.isQueued && !this.hasEnded) this.join(this.context.reads.pulls);
  }

  /** Takes a further item at once, if one is buffered and nobody else waits. The end and errors need a `request`. */
  poll(): Taken<T> {
    const { readLoop, reads } = this.context;
    return this.#hasDelivered && !this.hasEnded && readLoop.mayPoll(reads) ? this.reader.take(true) : NEED_MORE;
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
