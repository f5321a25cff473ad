import { asynchronousClose, closedChannel } from '../core/lifecycle.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';
import type { OperationOptions } from '../operation/operation.js';
import { Scope } from '../operation/scope.js';
import type { Frame } from '../protocol/pending-replies.js';
import { type ChannelStream, Stream } from '../stream/channel-stream.js';
import { Inbox, type InboxOwner } from './inbox.js';
import type { TopicSubscription } from './topic-subscription.js';

type Subscriber<In> = Pick<TopicSubscription<In, never>, 'start' | 'offer' | 'unsubscribe'>;

/**
 * A connection's `values$` and the subscriptions of its `multiplex$`. Each has an inbox, so that one that is paused holds
 * up no other. They have a scope of their own, since they still deliver what had arrived after the connection has given up.
 */
export class Streams<In> implements InboxOwner {
  readonly #scope: Scope;
  readonly #values: Inbox<In>;
  readonly #topics = new Map<Inbox<In>, Subscriber<In>>();
  readonly #undelivered = new Set<Inbox<unknown>>();
  /** The inboxes that have fallen behind, kept apart so that idle topics add nothing to the cost of a reply. Some may have caught up since. */
  readonly #lagging = new Set<Inbox<unknown>>();
  #reader: Waker | undefined;

  /** @param connect Called for each subscription to `values$`. */
  constructor(dispatcher: Dispatcher, connect: () => void) {
    this.#scope = new Scope(dispatcher);
    this.#values = new Inbox(this.#scope, this, connect);
  }

  get isFull(): boolean {
    return this.#values.isFull || this.#someLagging((inbox) => inbox.isFull);
  }

  /** It reads ahead to notice a loss, until a stream falls behind. Then it reads only for a stream that is waiting. */
  get wantsInput(): boolean {
    if (!this.#values.isBehind && !this.#someLagging(() => true)) return true;
    return !this.isFull && [this.#values, ...this.#topics.keys()].some((inbox) => inbox.isHungry);
  }

  values$(options: OperationOptions | undefined): ChannelStream<In> {
    return Stream.of(() => this.#values.open(), options);
  }

  topic$(subscribe: (inbox: Inbox<In>) => Subscriber<In>, options: OperationOptions | undefined): ChannelStream<In> {
    return Stream.of(() => {
      const inbox: Inbox<In> = new Inbox(this.#scope, this, () => {
        this.#topics.set(inbox, topic);
        topic.start(inbox.ending);
      });
      const topic = subscribe(inbox);
      return inbox.open(() => {
        this.#topics.delete(inbox);
        topic.unsubscribe();
      });
    }, options);
  }

  /** Has `reader` woken whenever `wantsInput` may have become true. */
  setReader(reader: Waker | undefined): void {
    this.#reader = reader;
  }

  /** Puts an item in the inbox of each topic that matches, or else, unless it has an id, in that of `values$`. */
  add(frame: Frame<In>, hasId: boolean): void {
    let isTaken = hasId;
    for (const topic of this.#topics.values()) isTaken = topic.offer(frame) || isTaken;
    if (!isTaken) this.#values.add(frame.item, frame.length);
  }

  addFault(error: unknown, length: number): void {
    this.#values.addFault(error, length);
  }

  /** As `deliverNow`, unless all that has been added is for batches, which later items may still join. */
  deliver(): void {
    for (const inbox of this.#undelivered) if (!inbox.isGathering) return this.deliverNow();
    this.deliverSoon();
  }

  /** Delivers what has been added before anything else is read, so that all streams and calls see one order. */
  deliverNow(): void {
    for (const inbox of this.#undelivered) {
      this.#undelivered.delete(inbox);
      inbox.deliverNow();
    }
  }

  deliverSoon(): void {
    for (const inbox of this.#undelivered) inbox.deliverSoon();
  }

  /** Fails `values$`, after the items that are waiting. */
  failValues(error: Error): void {
    this.#values.ending.error(error);
  }

  /** Fails every stream at once. */
  close(): void {
    this.#scope.end(asynchronousClose, closedChannel);
  }

  onAdded(inbox: Inbox<unknown>): void {
    this.#undelivered.add(inbox);
    if (inbox.isBehind) this.#lagging.add(inbox);
  }

  wake(): void {
    this.#reader?.wake();
  }

  #someLagging(test: (inbox: Inbox<unknown>) => boolean): boolean {
    for (const inbox of this.#lagging) {
      if (!inbox.isBehind) this.#lagging.delete(inbox);
      else if (test(inbox)) return true;
    }
    return false;
  }
}
