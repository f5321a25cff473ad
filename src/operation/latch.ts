import type { Observable } from 'rxjs';
import type { Dispatcher } from './dispatcher.js';
import { LinkedQueue } from './linked-queue.js';
import { observe, Operation, type OperationOptions } from './operation.js';
import { Scope } from './scope.js';

/** An event that happens once. An operation that waits for it afterwards succeeds at once. */
export class Latch<T> {
  readonly #scope: Scope;
  readonly #waiters = new LinkedQueue<Waiter<T>>();
  #opened: { readonly value: T } | undefined;

  constructor(dispatcher: Dispatcher) {
    this.#scope = new Scope(dispatcher);
  }

  /** @param onWaiting Called if the latch is still shut, once the operation has joined the queue. */
  wait$(options?: OperationOptions, onWaiting?: () => void): Observable<T> {
    const onJoined = (waiter: Waiter<T>): void => (this.#opened ? waiter.succeed(this.#opened.value) : onWaiting?.());
    return observe(this.#scope, () => new Waiter(this.#scope, this.#waiters, onJoined), options);
  }

  /** @param error Given instead of `value` to the operations that are waiting now. */
  open(value: T, error?: Error): void {
    this.#opened ??= { value };
    for (const waiter of this.#waiters.toArray()) {
      if (error) waiter.fail(error);
      else waiter.succeed(value);
    }
  }
}

class Waiter<T> extends Operation<T> {
  readonly #queue: LinkedQueue<Waiter<T>>;
  readonly #onJoined: (waiter: Waiter<T>) => void;

  constructor(scope: Scope, queue: LinkedQueue<Waiter<T>>, onJoined: (waiter: Waiter<T>) => void) {
    super(scope);
    this.#queue = queue;
    this.#onJoined = onJoined;
  }

  protected enqueue(): void {
    this.join(this.#queue);
    this.#onJoined(this);
  }
}
