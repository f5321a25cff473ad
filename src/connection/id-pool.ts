import { checkCount } from '../errors/checks.js';
import { BufferOverflowException } from '../errors/state.js';
import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import { MAX_ITEMS } from '../stream/bounded-queue.js';

export interface IdUser {
  /** It must leave the pool's `waiters`, and later release `id`. */
  onId(id: number): void;
}

/** Hands out ids from 1 upwards and round again, skipping those that are held. */
export class IdPool implements Waker {
  /** Each that joins gets an id, in order: at once if one is free. */
  readonly waiters = new LinkedQueue<IdUser>(this);
  readonly #maxId: number;
  readonly #held = new Set<number>();
  #lastGiven = 0;
  #lastReleased = 0;
  #isGiving = false;

  constructor(maxId: number | undefined) {
    this.#maxId = checkCount('maxId', maxId ?? 2 ** 31 - 1, 1);
  }

  /** Throws if no more ids may be asked for. */
  checkAdmission(): void {
    if (this.#held.size < MAX_ITEMS) return;
    throw new BufferOverflowException('A million calls have no reply. Give the option cancel, or open a new channel.');
  }

  release(id: number): void {
    this.#held.delete(id);
    this.#lastReleased = id;
    this.wake();
  }

  /** The next free id, which stays free, or 0 if there is none. */
  spare(): number {
    return this.#hasFree ? this.#advance() : 0;
  }

  wake(): void {
    if (this.#isGiving) return;
    this.#isGiving = true;
    while (this.#hasFree && this.waiters.first) {
      const id = this.#advance();
      this.#held.add(id);
      this.waiters.first.onId(id);
    }
    this.#isGiving = false;
  }

  get #hasFree(): boolean {
    return this.#held.size < this.#maxId;
  }

  #advance(): number {
    // While calls wait for ids, each reply frees the only one. Searching for it would cost `maxId` steps a call.
    const isOnlyFree = this.#held.size === this.#maxId - 1 && this.#lastReleased > 0;
    let id = isOnlyFree ? this.#lastReleased - 1 : this.#lastGiven;
    do id = (id % this.#maxId) + 1;
    while (this.#held.has(id));
    return (this.#lastGiven = id);
  }
}
