import type { Taken } from '../buffer/reader.js';
import type { Waker } from '../operation/linked-queue.js';
import { BoundedQueue } from './bounded-queue.js';

/** Pulls from an asynchronous source, one item at a time, until `limit` bytes are waiting to be taken. */
export class Prefetcher<T> {
  readonly queue = new BoundedQueue<T>();
  readonly #pull: (queue: BoundedQueue<T>) => Promise<void>;
  readonly #limit: number;
  readonly #waker: Waker;
  #isPulling = false;

  /**
   * @param pull Puts the source's next item, or its end, in the queue. A rejection fails the queue.
   * @param limit With 0, an item is pulled only when `take` has found none.
   * @param waker Woken after each pull.
   */
  constructor(pull: (queue: BoundedQueue<T>) => Promise<void>, limit: number, waker: Waker) {
    this.#pull = pull;
    this.#limit = limit;
    this.#waker = waker;
  }

  take(): Taken<T> {
    this.fill(this.queue.isEmpty);
    return this.queue.take();
  }

  /** Starts a pull if there is room for its item, or if one `isNeeded`. */
  fill(isNeeded = false): void {
    const { queue } = this;
    if (this.#isPulling || queue.isClosed || !(isNeeded || (queue.size < this.#limit && !queue.isFull))) return;
    this.#isPulling = true;
    void this.#pullOne();
  }

  async #pullOne(): Promise<void> {
    try {
      await this.#pull(this.queue);
    } catch (error) {
      this.queue.fail(error);
    }
    this.#isPulling = false;
    this.#waker.wake();
    this.fill();
  }
}
