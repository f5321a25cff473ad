import type { Dispatcher } from './dispatcher.js';
import { LinkedQueue, type QueueNode } from './linked-queue.js';

/** What a scope needs of an operation. */
export interface Failable {
  fail(error: unknown): void;
}

/** The operations that are in flight on a channel, or in an exchange, and that end with it. */
export class Scope {
  readonly dispatcher: Dispatcher;
  readonly #inFlight = new LinkedQueue<Failable>();
  #refusal: (() => Error) | undefined;
  #postponed: (() => void) | undefined;

  constructor(dispatcher: Dispatcher) {
    this.dispatcher = dispatcher;
  }

  get isOpen(): boolean {
    return this.#refusal === undefined;
  }

  get isIdle(): boolean {
    this.startPostponed();
    return this.#inFlight.isEmpty;
  }

  /** Registers an operation, which removes the node when it ends. Throws if the scope has ended. */
  admit(operation: Failable): QueueNode<Failable> {
    this.startPostponed();
    if (this.#refusal) throw this.#refusal();
    return this.#inFlight.add(operation);
  }

  /** Fails all that is in flight with one `reason()`, in order of subscription, and all that comes later with `refusal()`. */
  end(reason: () => unknown, refusal: () => Error): void {
    this.startPostponed();
    this.#refusal = refusal;
    const error = this.isIdle ? undefined : reason();
    while (!this.isIdle) this.#inFlight.first!.fail(error);
  }

  /**
   * Puts off the start of an operation until something could notice that it is missing. The scope must be open and idle.
   *
   * @param start Starts the operation. `undefined` says that none is needed after all.
   */
  postpone(start: (() => void) | undefined): void {
    this.#postponed = start;
  }

  startPostponed(): void {
    const start = this.#postponed;
    if (!start) return;
    this.#postponed = undefined;
    start();
  }
}
