import { noop } from 'rxjs';

/**
 * Hands a file or an address from one channel of this process to the next. Closing takes time, and so does undoing an
 * opening that was cancelled, but `switchMap`, `retry` and `repeat` open again at once. So an opener waits here first.
 *
 * A channel that is open is never waited for.
 */
export class Handover<K> {
  /** By resource: settles once all the work that has been noted is over. */
  readonly #pending = new Map<K, Promise<unknown>>();

  /** Makes those who open `key` from now on wait for `work`, however it ends. */
  note(key: K, work: Promise<unknown>): void {
    const all: Promise<unknown> = Promise.all([this.#pending.get(key), work.catch(noop)]).then(
      () => this.#pending.get(key) === all && this.#pending.delete(key),
    );
    this.#pending.set(key, all);
  }

  /** Resolves once no work on `key` is left, including what is noted meanwhile. `undefined` if there is none now. */
  whenFree(key: K): Promise<void> | undefined {
    return this.#pending.get(key)?.then(() => this.whenFree(key));
  }

  /** Starts `work` after all that has been noted so far, and notes it. */
  inTurn<T>(key: K, work: () => Promise<T>): Promise<T> {
    const result = this.#pending.get(key)?.then(work) ?? work();
    this.note(key, result);
    return result;
  }
}
