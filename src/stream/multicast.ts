import { type DrainControl, END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { ReadPendingException } from '../errors/state.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';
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
  /** Adds an item to the batch that `flushBatch` delivers. */
  collect(item: unknown): void;
  flushBatch(): void;
  /** Delivers further items through the reader's fast path, if it has one. Returns how many. */
  drain(control: DrainControl): number;
}

/** What a consumer that delivers many items at a time needs of its read loop. */
export interface LoopControl extends DrainControl, Waker {
  readonly dispatcher: Dispatcher;
}

/**
 * Serves the plain subscribers of a channel's streams. The oldest decides which kind of item is read, such as lines or
 * chunks. Every subscriber of that kind gets each item, and those of another kind fail.
 */
export class Multicast implements Consumer {
  /** The array is replaced on each change, so that subscribing or unsubscribing during a delivery is safe. */
  subscriptions: readonly MulticastMember[] = [];
  readonly #loop: LoopControl;
  #isWaiting = false;

  constructor(loop: LoopControl) {
    this.#loop = loop;
  }

  get reader(): Reader<unknown> {
    return this.subscriptions[0].reader;
  }

  /** Whether there are subscribers, and none is paused. They all get the same items, so one pauses them all. */
  get isWaiting(): boolean {
    return this.#isWaiting;
  }

  add(subscription: MulticastMember): void {
    this.subscriptions = this.subscriptions.concat(subscription);
    this.update();
  }

  remove(subscription: MulticastMember): void {
    this.subscriptions = this.subscriptions.filter((other) => other !== subscription);
    this.update();
  }

  /** Called when a subscription has come, gone, paused or resumed. */
  update(): void {
    this.#isWaiting = this.subscriptions.length > 0 && !this.#members().some((member) => member.isPaused);
    this.#loop.wake();
  }

  serve(): boolean {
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
      const steps = 1 + member.drain(loop);
      if (loop.shouldStop || !loop.dispatcher.spend(steps)) return;
      item = reader.take(false);
    } while (isItem(item));
  }

  #deliverToAll(item: Taken<unknown>, reader: Reader<unknown>, members: readonly MulticastMember[]): void {
    const loop = this.#loop;
    const collectors = members.filter((member) => mayCollect(member, members));
    for (let count = 1; isItem(item); count++) {
      if (members.every(hasEnded)) {
        reader.putBack?.(item);
        break;
      }
      for (const member of members) {
        if (collectors.includes(member)) member.collect(item);
        else member.deliverItem(member.isBatched ? [item] : item);
      }
      if (loop.shouldStop || !loop.dispatcher.spend(1) || count === MAX_BATCH) break;
      item = reader.take(collectors.length > 0);
    }
    for (const member of collectors) member.flushBatch();
  }
}

/** Not if its own pipeline takes single items too. Any of them may end the pipeline, and a batch in the making would be lost. */
function mayCollect(member: MulticastMember, members: readonly MulticastMember[]): boolean {
  return member.isBatched && members.every((other) => other.isBatched || other.pipeline !== member.pipeline);
}

function hasEnded(member: MulticastMember): boolean {
  return member.hasEnded;
}

function secondKind(): Error {
  return new ReadPendingException(
    'A stream of another kind is subscribed, and the two would split the input. Unsubscribe it first.',
  );
}
