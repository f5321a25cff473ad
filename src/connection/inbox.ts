import { noop } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Waker } from '../operation/linked-queue.js';
import type { Sink } from '../operation/operation.js';
import type { Scope } from '../operation/scope.js';
import { BoundedQueue } from '../stream/bounded-queue.js';
import { Multicast } from '../stream/multicast.js';
import { type ReadContext, readContextOf, type StreamSource } from '../stream/read-context.js';
import type { Upstream } from '../stream/read-loop.js';
import { makeRoom } from './recipient.js';

export interface InboxOwner extends Waker {
  /** Called when `inbox` has got an item or an error, which the owner must have it deliver. */
  onAdded(inbox: Inbox<unknown>): void;
}

/** The items that have arrived for one stream of a connection, and the read loop that serves its subscribers. */
export class Inbox<In> implements Upstream {
  /** Ends the stream, after the items that are waiting. */
  readonly ending: Sink<never> = {
    next: noop,
    error: (error) => this.#end(() => this.#queue.fail(error)),
    complete: () => this.#end(() => this.#queue.end()),
  };
  readonly #queue = new BoundedQueue<In>();
  readonly #context: ReadContext;
  readonly #owner: InboxOwner;
  readonly #onSubscribed: () => void;
  #subscribers = 0;

  /** @param owner Woken when the answer of `isHungry`, `isBehind` or `isFull` may have changed for the better. */
  constructor(scope: Scope, owner: InboxOwner, onSubscribed: () => void) {
    this.#context = readContextOf(scope, this);
    this.#owner = owner;
    this.#onSubscribed = onSubscribed;
  }

  /** Whether a subscriber is ready for an item, and there is none. */
  get isHungry(): boolean {
    return this.#queue.isEmpty && this.#context.readLoop.next !== undefined;
  }

  /** Whether a subscriber has left enough untaken that reading ahead for it should stop. */
  get isBehind(): boolean {
    return (this.#queue.size >= CHUNK_SIZE || this.#queue.isFull) && this.#subscribers > 0;
  }

  /** Whether the limit has been reached, and its subscribers are busy or paused. */
  get isFull(): boolean {
    return this.#queue.isFull && this.#subscribers > 0 && this.#context.readLoop.next === undefined;
  }

  /** Whether its subscribers are waiting for a batch, which more items may still join. */
  get isGathering(): boolean {
    const { next } = this.#context.readLoop;
    return next instanceof Multicast && !this.isBehind && next.subscriptions.every(({ isBatched }) => isBatched);
  }

  /** What one subscription reads from. */
  open(onReleased: () => void = noop): StreamSource<In> {
    this.#subscribers++;
    const release = (): void => {
      this.#subscribers--;
      onReleased();
      this.#owner.wake();
    };
    return { context: this.#context, reader: this.#queue, release };
  }

  add(item: In, length: number): void {
    this.#makeRoom();
    this.#queue.push(item, length);
    this.#owner.onAdded(this);
  }

  addFault(error: unknown, length: number): void {
    this.#makeRoom();
    this.#queue.pushError(error, length);
    this.#owner.onAdded(this);
  }

  /** Gives the subscribers all that they are ready for. Only code that a dispatcher is running may call this. */
  deliverNow(): void {
    const { readLoop } = this.#context;
    while (!this.#queue.isEmpty && readLoop.next) readLoop.run();
  }

  deliverSoon(): void {
    this.#context.readLoop.wake();
  }

  check(): void {
    this.#onSubscribed();
  }

  fetch(): void {
    this.#owner.wake();
  }

  onIdle(): void {
    this.#owner.wake();
  }

  #makeRoom(): void {
    if (this.#subscribers === 0) makeRoom(this.#queue);
  }

  #end(close: () => void): void {
    close();
    this.deliverSoon();
  }
}
