import { BufferOverflowException } from '../errors/state.js';
import type { Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import { MAX_ITEMS } from '../stream/bounded-queue.js';
import type { IdPool } from './id-pool.js';

/** The reply to a call that has been sent. It is still owed after the call has given up, and its id stays held. */
export interface OwedReply<In> {
  readonly id: number;
  readonly isLast: ((item: In) => boolean) | undefined;
  /** Where the call's message ends in the output. */
  readonly end: number;
  call: Operation<In> | undefined;
}

/** The replies that one channel owes, by id, and the calls for which the channel must be read. */
export class CallTable<In> {
  readonly #ids: IdPool;
  readonly #waker: Waker;
  readonly #owed = new Map<number, OwedReply<In>>();
  /**
   * The calls that wait for an id, or for room in the output. The channel is read for them too: only a reply can free an
   * id, and a peer whose output is not read may stop reading in turn.
   */
  readonly #unsent = new Set<Operation<In>>();
  /** How many calls are waiting for a reply. */
  #count = 0;

  /** @param waker Woken when `hasCalls` or `hasSentCalls` changes. */
  constructor(ids: IdPool, waker: Waker) {
    this.#ids = ids;
    this.#waker = waker;
  }

  get hasCalls(): boolean {
    return this.#count > 0 || this.#unsent.size > 0;
  }

  get hasSentCalls(): boolean {
    return this.#count > 0;
  }

  /** Throws if no more calls may wait. */
  checkAdmission(): void {
    if (this.#count + this.#unsent.size < MAX_ITEMS) return;
    throw new BufferOverflowException('A million calls are waiting. Make fewer at a time, as with pullMap.');
  }

  addUnsent(call: Operation<In>): void {
    if (this.#unsent.add(call).size === 1) this.#waker.wake();
  }

  removeUnsent(call: Operation<In>): void {
    if (this.#unsent.delete(call) && this.#unsent.size === 0) this.#waker.wake();
  }

  expect(reply: OwedReply<In>): void {
    this.#owed.set(reply.id, reply);
    if (++this.#count === 1) this.#waker.wake();
  }

  /** `'7'` finds the reply of 7. `'07'` and `'7.0'` do not. */
  find(id: number | string): OwedReply<In> | undefined {
    const number = Number(id);
    return typeof id === 'number' || String(number) === String(id) ? this.#owed.get(number) : undefined;
  }

  /** Delivers `item`, unless its call has given up. */
  answer(reply: OwedReply<In>, item: In): void {
    let isLast: boolean;
    try {
      isLast = reply.isLast ? reply.isLast(item) : true;
    } catch (error) {
      return reply.call?.deliverError(error);
    }
    const { call } = reply;
    if (isLast) {
      this.forget(reply);
      call?.deliverResult(item);
    } else {
      call?.deliverItem(item);
      call?.startTimeout();
    }
  }

  /** No call waits for `reply` any more, though it is still owed. */
  abandon(reply: OwedReply<In>): void {
    if (!reply.call) return;
    reply.call = undefined;
    if (--this.#count === 0) this.#waker.wake();
  }

  /** Frees the id, unless that has been done. */
  forget(reply: OwedReply<In>): void {
    this.abandon(reply);
    if (this.#owed.get(reply.id) !== reply) return;
    this.#owed.delete(reply.id);
    this.#ids.release(reply.id);
  }

  forgetAll(): void {
    for (const reply of [...this.#owed.values()]) this.forget(reply);
  }

  /** Fails the calls that wait. They send `cancel`, as if they had given up. */
  failWaiting(error: unknown): void {
    // Those that are unsent go first, or they would be sent with the ids that the others free.
    for (const call of this.#unsent) call.fail(error);
    for (const { call } of [...this.#owed.values()]) call?.fail(error);
  }

  /** Fails the calls that wait, after the input has ended or failed. They send no `cancel`. */
  failUnanswered(error: unknown): void {
    for (const reply of this.#owed.values()) {
      const { call } = reply;
      this.abandon(reply);
      call?.fail(error);
    }
    for (const call of this.#unsent) call.fail(error);
  }

  /** Fails the calls whose messages do not lie whole within the first `sent` bytes of the output. */
  failUndelivered(sent: number, error: unknown): void {
    for (const { call, end } of [...this.#owed.values()]) if (end > sent) call?.fail(error);
  }
}
