import type { Reader, Tap } from '../buffer/reader.js';
import type { Dispatcher, Task } from '../operation/dispatcher.js';
import type { Watcher } from '../operation/linked-queue.js';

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
export interface Feed {
  /** Throws if this is no state to read in. */
  check?(): void;
  /** Whether even buffered input must be left alone for now. */
  readonly isHeld?: boolean;
  /** Asks for more input. Wakes the pump when it comes, which may be at once. Throws the input's failure. */
  fetch(): void;
  /** A consumer was served. */
  onServed?(): void;
  /** Nobody waits. */
  onIdle?(): void;
}

/** Moves input to whoever's turn it is, and asks the feed for more only when they need it. */
export class ReadPump implements Tap, Task, Watcher {
  readonly feed: Feed;
  readonly dispatcher: Dispatcher;
  /** Whether it may have become somebody else's turn since the present consumer's began. */
  isDisturbed = false;
  readonly #audience: Audience;
  #isPosted = false;
  #isRunning = false;
  /** The part that was found to have the input to itself. What changes that wakes the pump, or ends the part. */
  #freeFor: Audience | undefined;

  constructor(dispatcher: Dispatcher, feed: Feed, audience: Audience) {
    this.dispatcher = dispatcher;
    this.feed = feed;
    this.#audience = audience;
  }

  wake(): void {
    this.isDisturbed = true;
    this.#freeFor = undefined;
    if (this.#isPosted) return;
    this.#isPosted = true;
    this.dispatcher.post(this);
  }

  /** Whether a consumer that is not in line may take an item on the spot, without passing anyone or the scheduler. */
  isFreeFor(part: Audience): boolean {
    const { dispatcher } = this;
    if (part !== this.#freeFor) {
      if (this.#audience.next || !this.#audience.includes(part) || this.feed.isHeld) return false;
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
    const { feed } = this;
    const consumer = feed.isHeld ? undefined : this.#audience.next;
    this.isDisturbed = false;
    if (!consumer) {
      feed.onIdle?.();
    } else if (consumer.serve()) {
      feed.onServed?.();
      return true;
    } else {
      try {
        feed.fetch();
      } catch (error) {
        consumer.deliverError(error);
        return true;
      }
    }
    // Input that keeps coming and yields no item is a wait too.
    if (!this.isDisturbed || !this.dispatcher.spend(1)) this.#audience.wait();
    return this.isDisturbed;
  }
}
