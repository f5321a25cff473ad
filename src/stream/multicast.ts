import { type DrainControl, END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { ReadPendingException } from '../errors/state.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import { batchesOf, MAX_BATCH } from './batches.js';
import type { Consumer } from './consumer.js';

/** What a multicast needs of a plain subscription. `PushSubscription` is the one implementation. */
export interface MulticastMember extends Operation<unknown> {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  readonly isPaused: boolean;
  /** The last subscriber that its items reach. Members of one pipeline have the same. */
  readonly pipeline: object;
  /** Becomes paused if its gate wants that. */
  checkGate(): void;
  /** Adds an item to the batch that `flushBatch` delivers. */
  collect(item: unknown): void;
  flushBatch(): void;
  /** Delivers further items through the reader's fast path, if it has one. */
  drain(control: DrainControl): void;
}

/** What a consumer that delivers many items at a time needs of its read loop. */
export interface LoopControl extends DrainControl, Waker {
  readonly dispatcher: Dispatcher;
}

/**
 * Serves the plain subscribers of a channel's streams. The oldest decides which kind of item is read, such as lines or
 * chunks. Every subscriber of that kind gets each item, and those of another kind fail.
 */
export class Multicast implements Consumer, Waker {
  /** Subscriptions join and leave this, which calls `wake`. */
  readonly queue = new LinkedQueue<MulticastMember>(this);
  readonly #loop: LoopControl;
  /** A copy of the queue, kept until it changes, so that subscribing or unsubscribing during a delivery is safe. */
  #subscriptions: readonly MulticastMember[] | undefined;
  /** How many subscriptions of each kind are paused. */
  #pauses: Map<Reader<unknown>, number> | undefined;

  constructor(loop: LoopControl) {
    this.#loop = loop;
  }

  get reader(): Reader<unknown> {
    return this.queue.first!.reader;
  }

  get subscriptions(): readonly MulticastMember[] {
    return (this.#subscriptions ??= this.queue.toArray());
  }

  /** Whether there are subscribers, and none is paused. They all get the same items, so one pauses them all. */
  get isWaiting(): boolean {
    return !this.queue.isEmpty && !this.#pauses?.has(this.reader);
  }

  wake(): void {
    this.#subscriptions = undefined;
    this.#loop.wake();
  }

  /** Called when `member` has paused or resumed. */
  countPause(member: MulticastMember): void {
    const pauses = (this.#pauses ??= new Map<Reader<unknown>, number>());
    const count = (pauses.get(member.reader) ?? 0) + (member.isPaused ? 1 : -1);
    if (count > 0) pauses.set(member.reader, count);
    else pauses.delete(member.reader);
    this.#loop.wake();
  }

  /** Lets each subscription check its gate. Returns whether they may all go on. */
  checkGates(): boolean {
    for (const subscription of this.subscriptions) subscription.checkGate();
    return this.isWaiting;
  }

  serve(): boolean {
    if (!this.checkGates()) return true;
    const { subscriptions, reader } = this;
    const members = this.#members();

    const isBatch = members.every((member) => member.isBatched);
    const source = isBatch ? batchesOf(reader, this.#loop) : reader;
    let isDelivering = false;
    try {
      const item = source.take(false);
      if (item === NEED_MORE) return false;
      isDelivering = item !== END;
      if (item === END) for (const member of members) member.deliverCompletion();
      else if (isBatch) this.#deliverBatch(item as unknown[], source, members);
      else if (members.length === 1) this.#deliverToOne(item, reader, members[0]);
      else this.#deliverToAll(item, reader, members);
    } catch (error) {
      for (const member of members) member.deliverError(error);
    }
    if (isDelivering) for (const other of subscriptions) if (other.reader !== reader) other.deliverError(secondKind());
    return true;
  }

  deliverError(error: unknown): void {
    for (const member of this.#members()) member.deliverError(error);
  }

  /** The subscriptions of the kind that is being read. */
  #members(): readonly MulticastMember[] {
    const { subscriptions } = this;
    return subscriptions.length > 1 ? subscriptions.filter(({ reader }) => reader === this.reader) : subscriptions;
  }

  #deliverBatch(batch: unknown[], source: Reader<unknown>, members: readonly MulticastMember[]): void {
    if (members.every(hasEnded)) return source.putBack?.(batch);
    this.#loop.dispatcher.spend(batch.length);
    for (const member of members) member.deliverItem(members.length > 1 ? batch.slice() : batch);
  }

  /** The fast path for the usual case of one subscriber. The end is left for the next `serve`. */
  #deliverToOne(item: Taken<unknown>, reader: Reader<unknown>, member: MulticastMember): void {
    const loop = this.#loop;
    do {
      if (member.hasEnded) return reader.putBack?.(item);
      member.deliverItem(item);
      member.drain(loop);
      if (!loop.spend(1)) return;
      item = reader.take(false);
    } while (isItem(item));
  }

  #deliverToAll(item: Taken<unknown>, reader: Reader<unknown>, members: readonly MulticastMember[]): void {
    const loop = this.#loop;
    const collectors = collectorsAmong(members);
    for (let count = 1; isItem(item); count++) {
      if (members.every(hasEnded)) {
        reader.putBack?.(item);
        break;
      }
      for (const member of members) {
        if (collectors.has(member)) member.collect(item);
        else member.deliverItem(member.isBatched ? [item] : item);
      }
      if (loop.shouldStop || !this.checkGates() || !loop.dispatcher.spend(1) || count === MAX_BATCH) break;
      item = reader.take(collectors.size > 0);
    }
    for (const member of collectors) member.flushBatch();
  }
}

/**
 * The batched members that may collect several items. One whose own pipeline takes single items too may not: any of those
 * may end the pipeline, and a batch that was being filled would be lost.
 */
function collectorsAmong(members: readonly MulticastMember[]): Set<MulticastMember> {
  const taking = new Set(members.filter((member) => !member.isBatched).map((member) => member.pipeline));
  return new Set(members.filter((member) => member.isBatched && !taking.has(member.pipeline)));
}

function hasEnded(member: MulticastMember): boolean {
  return member.hasEnded;
}

function secondKind(): Error {
  return new ReadPendingException(
    'A stream of another kind is subscribed, and the two would split the input. Unsubscribe it first.',
  );
}
