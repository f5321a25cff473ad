import type { Dispatcher } from './dispatcher.js';
import { LinkedQueue } from './linked-queue.js';
import { Operation } from './operation.js';
import { Scope } from './scope.js';

/** Something that happens once, and that operations can wait for, before or after. */
export class Latch<T> {
  readonly scope: Scope;
  readonly #waiters = new LinkedQueue<Waiter<T>>();
  #opened: { readonly value: T } | undefined;

  constructor(dispatcher: Dispatcher) {
    this.scope = new Scope(dispatcher);
  }

  /** @param onWaiting Called once the operation is in line. */
  waiter(onWaiting?: () => void): Operation<T> {
    return new Waiter(this.scope, this.#waiters, (waiter) => {
      if (this.#opened) waiter.succeed(this.#opened.value);
      else onWaiting?.();
    });
  }

  /** @param error Given instead of `value` to those who are waiting now. */
  open(value: T, error?: Error): void {
    this.#opened ??= { value };
    for (const waiter of this.#waiters.toArray()) {
      if (error) waiter.fail(error);
      else waiter.succeed(value);
    }
  }
}

class Waiter<T> extends Operation<T> {
  readonly #lane: LinkedQueue<Waiter<T>>;
  readonly #onJoined: (waiter: Waiter<T>) => void;

  constructor(scope: Scope, lane: LinkedQueue<Waiter<T>>, onJoined: (waiter: Waiter<T>) => void) {
    super(scope);
    this.#lane = lane;
    this.#onJoined = onJoined;
  }

  protected enqueue(): void {
    this.join(this.#lane);
    this.#onJoined(this);
  }
}
