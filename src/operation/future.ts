import { AsyncSubject, lastValueFrom } from 'rxjs';
import { badArgument, checkDuration } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { ExecutionException, TimeoutException } from '../errors/state.js';
import type { Dispatcher } from './dispatcher.js';
import type { Operation } from './operation.js';
import type { TimeUnit } from './time-unit.js';

/** The result of an operation that has started. `await` gives its value or throws its failure. */
export interface Future<V> extends PromiseLike<V> {
  /**
   * Waits for the result. A failure is wrapped in `ExecutionException`, and cancellation gives `CancellationException`.
   * If `timeout` runs out first it rejects with `TimeoutException`, and the operation goes on.
   *
   * @param unit By default, milliseconds.
   */
  get(timeout?: number, unit?: TimeUnit): Promise<V>;
  /**
   * Returns false if the operation has ended already.
   *
   * @param mayInterruptIfRunning Whether to close the channel too.
   */
  cancel(mayInterruptIfRunning: boolean): boolean;
  isDone(): boolean;
  isCancelled(): boolean;
}

/** Starts `operation`. A failure that nobody asks for is dropped, as in Java. */
export function futureOf<V>(operation: Operation<V>, dispatcher: Dispatcher, closeChannel: () => void): Future<V> {
  const result = new AsyncSubject<V>();
  let isCancelled = false;
  operation.start(result);
  return {
    then: (onValue, onError) => lastValueFrom(result).then(onValue, onError),
    isDone: () => operation.hasEnded,
    isCancelled: () => isCancelled,

    cancel(mayInterruptIfRunning) {
      if (operation.hasEnded) return false;
      isCancelled = true;
      operation.cancel();
      if (mayInterruptIfRunning) closeChannel();
      return true;
    },

    get: (timeout, unit) =>
      new Promise<V>((resolve, reject) => {
        const delay =
          timeout === undefined
            ? Infinity
            : unit !== undefined
              ? millisOf(timeout, unit)
              : checkDuration('timeout', timeout);
        const waiting = result.subscribe({
          next: resolve,
          error: (cause: Error) => reject(isCancelled ? cause : new ExecutionException(messageOf(cause), { cause })),
        });
        const giveUp = (): void => {
          if (operation.hasEnded) return;
          waiting.unsubscribe();
          reject(new TimeoutException(`No result after ${delay} ms. The operation goes on.`));
        };
        waiting.add(dispatcher.after(delay, giveUp));
      }),
  };
}

/** Rounds up, since a timeout that was rounded to 0 would be none. */
export function millisOf(timeout: number, unit: TimeUnit): number {
  if (typeof unit?.toNanos !== 'function') throw badArgument('unit', unit, 'a TimeUnit');
  return Math.ceil(unit.toNanos(checkDuration('timeout', timeout)) / 1e6);
}
