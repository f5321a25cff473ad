import type { Dispatcher, Task } from '../operation/dispatcher.js';
import type { Consumer, PriorityConsumer } from './consumer.js';
import type { LoopControl } from './multicast.js';
import type { ReadQueue } from './read-queue.js';

/** Fills the buffer that a read loop's consumers take from: with a transport's bytes, connections, or events. */
export interface Upstream {
  /** Throws if reading is not possible in the present state, such as on a socket that is not connected. */
  check?(): void;
  /** While this is true, nothing is delivered, not even what is buffered. */
  readonly isSuspended?: boolean;
  /** Asks for more input, and wakes the loop when it comes, which may be at once. Throws the input's failure. */
  fetch(): void;
  /** Called after each consumer that was served. */
  onServed?(): void;
  /** Called when no consumer is waiting. */
  onIdle?(): void;
}

/** Serves one consumer after another from the buffered input, and asks the upstream for more only when they need it. */
export class ReadLoop implements LoopControl, Task {
  readonly upstream: Upstream;
  readonly dispatcher: Dispatcher;
  /** Set by `wake`. Another consumer may be next now, so a loop that delivers many items must stop. */
  shouldStop = false;
  #queue: ReadQueue | undefined;
  #priority: PriorityConsumer | undefined;
  #isPosted = false;
  #isRunning = false;
  /** Remembers the answer of `mayPoll` until the next `wake`, which follows every change that could affect it. */
  #pollableQueue: ReadQueue | undefined;

  constructor(dispatcher: Dispatcher, upstream: Upstream) {
    this.dispatcher = dispatcher;
    this.upstream = upstream;
  }

  /** The consumer to serve next, if any is waiting. */
  get next(): Consumer | undefined {
    const next = this.#queue!.next;
    return this.#priority ? this.#priority.choose(next) : next;
  }

  /** Whether an exchange has the input to itself. */
  get isExclusive(): boolean {
    return this.#queue!.outer !== undefined;
  }

  /** Serves `queue` from now on, and no other. */
  activate(queue: ReadQueue): void {
    this.#queue = queue;
  }

  setPriority(consumer: PriorityConsumer): void {
    this.#priority = consumer;
  }

  /** Schedules a run. Call it whenever input has come, or a consumer has come or gone. */
  wake(): void {
    this.shouldStop = true;
    this.#pollableQueue = undefined;
    if (this.#isPosted) return;
    this.#isPosted = true;
    this.dispatcher.post(this);
  }

  spend(items: number): boolean {
    return this.dispatcher.spend(items) && !this.shouldStop;
  }

  /** Whether a consumer of `queue` may take an item without queueing. No other may be waiting, nor a scheduler bypassed. */
  mayPoll(queue: ReadQueue): boolean {
    const { dispatcher } = this;
    if (queue !== this.#pollableQueue) {
      if (queue !== this.#queue || queue.next || this.#priority?.isWaiting || this.upstream.isSuspended) return false;
      this.#pollableQueue = queue;
    }
    return (this.#isRunning || !dispatcher.scheduler) && dispatcher.spend(1);
  }

  failWaiting(error: Error): void {
    this.#priority?.failAll(error);
    this.#queue!.failWaiting(error);
  }

  run(): void {
    const { dispatcher } = this;
    let hasMore = true;
    this.#isRunning = true;
    try {
      // Results that are waiting in the dispatcher go first, since their subscribers may want the next item.
      do hasMore = this.#step();
      while (hasMore && !dispatcher.hasTasks && dispatcher.spend(1));
    } finally {
      this.#isRunning = this.#isPosted = false;
      if (hasMore) this.wake();
    }
  }

  /** Serves one consumer. Returns false when there is nothing to do until the next `wake`. */
  #step(): boolean {
    const { upstream } = this;
    const consumer = upstream.isSuspended ? undefined : this.next;
    this.shouldStop = false;
    if (!consumer) {
      upstream.onIdle?.();
    } else if (consumer.serve()) {
      upstream.onServed?.();
      return true;
    } else {
      try {
        upstream.fetch();
      } catch (error) {
        consumer.deliverError(error);
        return true;
      }
    }
    // Timeouts also run while input keeps arriving without ever making an item.
    if (!this.shouldStop || !this.dispatcher.spend(1)) this.#queue!.startTimeouts();
    return this.shouldStop;
  }
}
