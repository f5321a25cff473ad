import { type DrainControl, END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { ReadPendingException } from '../errors/state.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import type { Consumer } from './consumer.js';

/** The most items in one emission of `batches()`. */
const MAX_BATCH = 65_536;

/** What a multicast needs of a plain subscription. `PushSubscription` is the one implementation. */
export interface MulticastMember extends Operation<unknown> {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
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

  constructor(loop: LoopControl) {
    this.#loop = loop;
  }

  get reader(): Reader<unknown> {
    return this.subscriptions[0].reader;
  }

  add(subscription: MulticastMember): void {
    this.subscriptions = this.subscriptions.concat(subscription);
    this.#loop.wake();
  }

  remove(subscription: MulticastMember): void {
    this.subscriptions = this.subscriptions.filter((other) => other !== subscription);
    this.#loop.wake();
  }

  serve(): boolean {
    const { subscriptions, reader } = this;
    const members = subscriptions.length > 1 ? this.#members() : subscriptions;
    let isDelivering = false;
    try {
      const item = reader.take(false);
      if (item === NEED_MORE) return false;
      isDelivering = item !== END;
      if (item === END) for (const subscription of members) subscription.deliverCompletion();
      else if (members.length === 1 && !members[0].isBatched) this.#deliverToOne(item, reader, members[0]);
      else this.#deliverToAll(item, reader, members);
    } catch (error) {
      for (const subscription of members) subscription.deliverError(error);
    }
    if (isDelivering) for (const other of subscriptions) if (other.reader !== reader) other.deliverError(secondKind());
    return true;
  }

  deliverError(error: unknown): void {
    for (const subscription of this.#members()) subscription.deliverError(error);
  }

  #members(): MulticastMember[] {
    const { reader } = this;
    return this.subscriptions.filter((subscription) => subscription.reader === reader);
  }

  /** The fast path for the usual case of one subscriber. The end is left for the next `serve`. */
  #deliverToOne(item: Taken<unknown>, reader: Reader<unknown>, subscription: MulticastMember): void {
    const loop = this.#loop;
    const { dispatcher } = loop;
    do {
      subscription.deliverItem(item);
      const steps = 1 + subscription.drain(loop);
      if (loop.shouldStop || !dispatcher.spend(steps)) return;
      item = reader.take(false);
    } while (isItem(item));
  }

  #deliverToAll(item: Taken<unknown>, reader: Reader<unknown>, members: readonly MulticastMember[]): void {
    const loop = this.#loop;
    const singles = members.filter((subscription) => !subscription.isBatched);
    const batch: unknown[] = [];
    do {
      batch.push(item);
      for (const subscription of singles) subscription.deliverItem(item);
      const hasTime = loop.dispatcher.spend(1) || singles.length === 0;
      if (loop.shouldStop || !hasTime || batch.length === MAX_BATCH) break;
      item = reader.take(true);
    } while (isItem(item));
    for (const subscription of members) if (subscription.isBatched) subscription.deliverItem(batch.slice());
  }
}

/** A reader that takes all the items that are ready, as one array. */
export function batchesOf<T>(reader: Reader<T>): Reader<T[]> {
  return {
    get hasKept() {
      return reader.hasKept;
    },
    take(deferErrors) {
      const first = reader.take(deferErrors);
      if (!isItem(first)) return first;
      const batch = [first];
      while (batch.length < MAX_BATCH) {
        const item = reader.take(true);
        if (!isItem(item)) break;
        batch.push(item);
      }
      return batch;
    },
  };
}

function secondKind(): Error {
  return new ReadPendingException(
    'A stream of another kind is subscribed, and the two would split the input. Unsubscribe it first.',
  );
}
