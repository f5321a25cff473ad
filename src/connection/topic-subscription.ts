import type { Ending } from '../operation/operation.js';
import type { Frame } from '../protocol/pending-replies.js';
import { checkCallbacks } from './checks.js';
import type { IdPool, IdUser } from './id-pool.js';
import type { Inbox } from './inbox.js';
import type { Topic } from './interfaces.js';
import { Outgoing, type Sender } from './outgoing.js';

/**
 * One subscription of `multiplex$`, as the peer knows it. It sends `start` on each connection, and puts the items that
 * match in its inbox. Its id is the same from the first `start` until it ends.
 */
export class TopicSubscription<In, Out> extends Outgoing<never, In, Out> implements IdUser {
  readonly #topic: Topic<In, Out>;
  readonly #inbox: Inbox<In>;
  readonly #ids: IdPool;
  #id: number | undefined;

  constructor(sender: Sender<In, Out>, topic: Topic<In, Out>, inbox: Inbox<In>, ids: IdPool) {
    super(sender);
    this.#topic = topic;
    this.#inbox = inbox;
    this.#ids = ids;
  }

  /** Returns whether the item matches, in which case it has been put in the inbox. */
  offer({ item, length }: Frame<In>): boolean {
    let isMatch = false;
    try {
      isMatch = !this.hasEnded && this.#id !== undefined && this.#topic.matches(item, this.#id);
      if (isMatch) this.#inbox.add(item, length);
      if (isMatch && this.#topic.isLast?.(item)) this.deliverCompletion();
    } catch (error) {
      this.deliverError(error);
    }
    return isMatch;
  }

  onId(id: number): void {
    this.#id = id;
    this.leave();
    this.write(() => this.#topic.start(id));
  }

  override onLost(): void {
    this.detach();
  }

  protected override enqueue(): void {
    checkCallbacks(this.#topic, ['start', 'matches'], ['stop', 'isLast']);
    this.#ids.checkAdmission();
    super.enqueue();
  }

  protected begin(): void {
    if (this.#id === undefined) this.join(this.#ids.waiters);
    else this.onId(this.#id);
  }

  protected override onEnd(ending?: Ending): void {
    const id = this.#id;
    const endpoint = this.hasStarted ? this.endpoint : undefined;
    super.onEnd();
    if (id === undefined) return;
    if (ending !== 'completed' && this.#topic.stop && this.scope.isOpen) endpoint?.post(() => this.#topic.stop!(id));
    this.#ids.release(id);
  }
}
