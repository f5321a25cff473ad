import type { DrainControl, Reader } from '../buffer/reader.js';
import type { Dispatcher, Task } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';

/** Something that waits for input. */
export interface Consumer {
  readonly reader?: Reader<unknown>;
  /** Takes from the buffered input and delivers, be it an item, a fault or the end. Returns false if it needs more. */
  serve(): boolean;
  deliverError(error: unknown): void;
}

/** All who wait for one input. */
export interface Audience {
  /** Whose turn it is. */
  readonly next: Consumer | undefined;
  /** Whether `part` of this audience is the one being served at present. */
  includes(part: Audience): boolean;
  /** Nothing more can be delivered for now. */
  wait(): void;
}

/** Where buffered input comes from. */
export interface Upstream {
  /** Throws if this is no state to read in. */
  check?(): void;
  /** Whether even buffered input must be left alone for now. */
  readonly isSuspended?: boolean;
  /** Asks for more input. Wakes the pump when it comes, which may be at once. Throws the input's failure. */
  fetch(): void;
  /** A consumer was served. */
  onServed?(): void;
  /** Nobody waits. */
  onIdle?(): void;
}

/** Moves input to whoever's turn it is, and asks the feed for more only when they need it. */
export class ReadLoop implements DrainControl, Task, Waker {
  readonly upstream: Upstream;
  readonly dispatcher: Dispatcher;
  /** Whether it may have become somebody else's turn since the present consumer's began. */
  shouldStop = false;
  readonly #audience: Audience;
  #isPosted = false;
  #isRunning = false;
  /** The part that was found to have the input to itself. What changes that wakes the pump, or ends the part. */
  #freeFor: Audience | undefined;

  constructor(dispatcher: Dispatcher, feed: Upstream, audience: Audience) {
    this.dispatcher = dispatcher;
    this.upstream = feed;
    this.#audience = audience;
  }

  wake(): void {
    this.shouldStop = true;
    this.#freeFor = undefined;
    if (this.#isPosted) return;
    this.#isPosted = true;
    this.dispatcher.post(this);
  }

  /** Whether a consumer that is not in line may take an item on the spot, without passing anyone or the scheduler. */
  isFreeFor(part: Audience): boolean {
    const { dispatcher } = this;
    if (part !== this.#freeFor) {
      if (this.#audience.next || !this.#audience.includes(part) || this.upstream.isSuspended) return false;
      this.#freeFor = part;
    }
    return (this.#isRunning || !dispatcher.scheduler) && dispatcher.spend(1);
  }

  run(): void {
    const { dispatcher } = this;
    let hasMore = true;
    this.#isRunning = true;
    try {
      // Results that are waiting go first, since their subscribers may want the next item.
      do hasMore = this.#step();
      while (hasMore && !dispatcher.hasTasks && dispatcher.spend(1));
    } finally {
      this.#isRunning = this.#isPosted = false;
      if (hasMore) this.wake();
    }
  }

  /** Returns false when there is nothing to do until the next wake. */
  #step(): boolean {
    const { upstream } = this;
    const consumer = upstream.isSuspended ? undefined : this.#audience.next;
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
    // Input that keeps coming and yields no item is a wait too.
    if (!this.shouldStop || !this.dispatcher.spend(1)) this.#audience.wait();
    return this.shouldStop;
  }
}
