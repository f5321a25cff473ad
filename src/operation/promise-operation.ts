import { type Ending, Operation } from './operation.js';
import type { Scope } from './scope.js';

export interface PromiseHooks<T> {
  /** Disposes of a result that nobody is left to receive. */
  discard?(value: T): void;
  onEnd?(ending: Ending): void;
}

/** An operation that joins no queue, and whose work is a promise: opening, binding or connecting. */
export class PromiseOperation<T> extends Operation<T> {
  readonly #work: (signal: AbortSignal) => Promise<T>;
  readonly #hooks: PromiseHooks<T>;
  readonly #controller = new AbortController();

  /** @param work Its signal fires if the result is no longer wanted. */
  constructor(scope: Scope, work: (signal: AbortSignal) => Promise<T>, hooks: PromiseHooks<T> = {}) {
    super(scope);
    this.#work = work;
    this.#hooks = hooks;
  }

  protected enqueue(): void {
    this.#work(this.#controller.signal).then(
      (value) => (this.hasEnded ? this.onUndelivered(value) : this.succeed(value)),
      (error: unknown) => this.fail(error),
    );
  }

  protected override onEnd(ending: Ending): void {
    if (ending !== 'succeeded') this.#controller.abort();
    this.#hooks.onEnd?.(ending);
  }

  protected override onUndelivered(value: T): void {
    this.#hooks.discard?.(value);
  }
}
