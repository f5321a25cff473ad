import { checkCount } from '../errors/checks.js';
import { BufferOverflowException } from '../errors/state.js';
import type { Scope } from '../operation/scope.js';
import type { Endpoint } from './endpoint.js';
import type { Outgoing, Sender } from './outgoing.js';
import { TopicSubscription } from './topic-subscription.js';

/** A connection's sends, calls and topics that have not ended. It gives them to each channel that opens. */
export class Outbox<In, Out> implements Sender<In, Out> {
  readonly scope: Scope;
  readonly reconnects = true;
  readonly #maxWaiting: number;
  readonly #connect: () => void;
  readonly #topics = new Set<Outgoing<unknown, In, Out>>();
  readonly #messages = new Set<Outgoing<unknown, In, Out>>();
  #endpoint: Endpoint<In, Out> | undefined;

  /** @param connect Called for each that has to wait. */
  constructor(scope: Scope, maxWaiting: number | undefined, connect: () => void) {
    this.scope = scope;
    this.#maxWaiting = checkCount('maxWaiting', maxWaiting ?? 10_000);
    this.#connect = connect;
  }

  add(message: Outgoing<unknown, In, Out>): void {
    if (!this.#endpoint) this.#connect();
    // The opener is the application's code, and may have closed the connection.
    if (message.hasEnded) return;
    if (message instanceof TopicSubscription) {
      this.#topics.add(message);
    } else {
      this.#checkRoom();
      this.#messages.add(message);
    }
    if (this.#endpoint) message.sendOn(this.#endpoint);
  }

  remove(message: Outgoing<unknown, In, Out>): void {
    if (!this.#messages.delete(message)) this.#topics.delete(message);
  }

  /** Starts the topics, and then sends what was waiting, in order. */
  open(endpoint: Endpoint<In, Out>): void {
    // What a callback adds meanwhile waits its turn in these loops.
    do for (const set of [this.#topics, this.#messages]) for (const message of set) message.sendOn(endpoint);
    while ([...this.#topics].some((topic) => !topic.hasChannel));
    this.#endpoint = endpoint;
  }

  /** Fails what had started on the channel, and keeps the rest for the next. The channel must have been closed. */
  onLost(error: Error): void {
    this.#endpoint = undefined;
    for (const message of [...this.#topics, ...this.#messages]) message.onLost(error);
  }

  #checkRoom(): void {
    if (this.#messages.size < this.#maxWaiting || (this.#endpoint && !this.#endpoint.isBroken)) return;
    throw new BufferOverflowException(
      `${this.#maxWaiting} messages are waiting for the connection to open. Raise maxWaiting, or give them a timeout.`,
    );
  }
}
