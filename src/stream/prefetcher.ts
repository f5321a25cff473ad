import type { Taken } from '../buffer/reader.js';
import type { Waker } from '../operation/linked-queue.js';
import { BoundedQueue } from './bounded-queue.js';

/** Pulls from an asynchronous source, one item at a time, when one is needed and then ahead for as long as there is room. */
export class Prefetcher<T> {
  readonly queue = new BoundedQueue<T>();
  readonly #pull: (queue: BoundedQueue<T>) => Promise<void>;
  readonly #hasRoom: (size: number) => boolean;
  readonly #waker: Waker;
  #isPulling = false;

  /**
   * @param pull Puts the source's next item, or its end, in the queue. A rejection fails the queue.
   * @param hasRoom Says whether to pull ahead, given the bytes that are waiting.
   * @param waker Woken after each pull.
   */
  constructor(pull: (queue: BoundedQueue<T>) => Promise<void>, hasRoom: (size: number) => boolean, waker: Waker) {
    this.#pull = pull;
    this.#hasRoom = hasRoom;
    this.#waker = waker;
  }

  take(): Taken<T> {
    if (this.queue.isEmpty) this.#start();
    return this.queue.take();
  }

  /** Pulls ahead, if there is room. */
  fill(): void {
    if (this.#hasRoom(this.queue.size) && !this.queue.isFull) this.#start();
  }

  #start(): void {
    if (!this.#isPulling && !this.queue.isClosed) void this.#pullOne();
  }

  async #pullOne(): Promise<void> {
    this.#isPulling = true;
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
