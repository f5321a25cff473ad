import type { LinkedQueue, Waker } from '../operation/linked-queue.js';
import type { Scope } from '../operation/scope.js';
import type { QueuedOperation } from '../stream/consumer.js';

/** A `writeAll$` that has not ended. It leaves the queue while it waits for its source, so it is tracked apart. */
export interface OpenWrite extends Waker {
  readonly hasEnded: boolean;
  /** From now on it rejoins the queue at the front, since an operation in the queue is waiting for it to end. */
  takePrecedence(): void;
}

/** The writes and barriers of one context, in order of subscription. */
export class WriteQueue {
  readonly operations: LinkedQueue<QueuedOperation>;
  readonly openWrites = new Set<OpenWrite>();
  readonly #scope: Scope;
  readonly #outer: WriteQueue | undefined;

  /** @param outer For the private queue of an exchange, the channel's own queue. */
  constructor(scope: Scope, operations: LinkedQueue<QueuedOperation>, outer: WriteQueue | undefined) {
    this.#scope = scope;
    this.operations = operations;
    this.#outer = outer;
  }

  /** There is none once the scope has ended, so that no write starts while those before it are being failed. */
  get next(): QueuedOperation | undefined {
    return this.#scope.isOpen ? this.operations.first : undefined;
  }

  /** Lets the open writes notice that the output has failed, even though their sources are silent. */
  wakeOpenWrites(): void {
    this.#outer?.wakeOpenWrites();
    for (const write of [...this.openWrites]) write.wake();
  }
}
