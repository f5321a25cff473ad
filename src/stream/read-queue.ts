import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import type { Consumer, QueuedOperation } from './consumer.js';
import { type LoopControl, Multicast } from './multicast.js';

/**
 * The consumers that wait for input, in the order in which they are served: one-shot reads by time of subscription,
 * then pull subscriptions in rotation, and last the plain subscribers of streams.
 */
export class ReadQueue {
  readonly operations: LinkedQueue<QueuedOperation>;
  /** For the private queue of an exchange, the channel's own queue, which waits until the exchange ends. */
  readonly outer: ReadQueue | undefined;
  readonly #loop: LoopControl;
  #pulls: LinkedQueue<Consumer & Operation<unknown>> | undefined;
  #multicast: Multicast | undefined;
  /** The streams whose timeouts are stopped, and are to start again when the loop next has to wait. */
  #untimed: Set<Operation<unknown>> | undefined;

  /** @param waker Woken when `operations` changes. */
  constructor(loop: LoopControl, waker: Waker, outer: ReadQueue | undefined) {
    this.#loop = loop;
    this.operations = new LinkedQueue(waker);
    this.outer = outer;
  }

  /** The pull subscriptions that have asked for an item. */
  get pulls(): LinkedQueue<Consumer & Operation<unknown>> {
    return (this.#pulls ??= new LinkedQueue(this.#loop));
  }

  get multicast(): Multicast {
    return (this.#multicast ??= new Multicast(this.#loop));
  }

  /** The consumer to serve next. Streams go on while a write or a barrier is first in `operations`. */
  get next(): Consumer | undefined {
    const first = this.operations.first;
    if (first?.serve) return first as Consumer;
    return this.#pulls?.first ?? (this.#multicast?.isWaiting ? this.#multicast : undefined);
  }

  /** Has the timeout of `stream` started by the next `startTimeouts`. So a stream that is kept busy needs no timers. */
  deferTimeout(stream: Operation<unknown>): void {
    if (stream.hasTimeout) (this.#untimed ??= new Set()).add(stream);
  }

  /** Called when nothing more can be delivered for now. */
  startTimeouts(): void {
    this.outer?.startTimeouts();
    if (!this.#untimed?.size) return;
    for (const stream of this.#untimed) stream.startTimeout();
    this.#untimed.clear();
  }

  /** Fails every read and stream that is waiting for input. */
  failWaiting(error: unknown): void {
    const reads = this.operations.toArray().filter((operation) => operation.serve !== undefined);
    const subscriptions = this.#multicast?.checkGates() ? this.#multicast.subscriptions : [];
    for (const operation of [...reads, ...(this.#pulls?.toArray() ?? []), ...subscriptions]) operation.fail(error);
  }
}
