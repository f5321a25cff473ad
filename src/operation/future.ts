import { noop } from 'rxjs';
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

/**
 * Starts `operation`. A failure that nobody asks for is dropped, as in Java.
 * The Future is a native promise with more methods, since `await` takes several times as long over any other thenable.
 */
export function futureOf<V>(operation: Operation<V>, dispatcher: Dispatcher, closeChannel: () => void): Future<V> {
  let isCancelled = false;
  const future = new Promise<V>((resolve, reject) => {
    const error = (cause: Error): void => {
      future.catch(noop);
      reject(cause);
    };
    operation.start({ next: resolve, error, complete: noop });
  }) as Promise<V> & Future<V>;

  future.isDone = () => operation.hasEnded;
  future.isCancelled = () => isCancelled;

  future.cancel = (mayInterruptIfRunning) => {
    if (operation.hasEnded) return false;
    isCancelled = true;
    operation.cancel();
    if (mayInterruptIfRunning) closeChannel();
    return true;
  };

  future.get = (timeout, unit) =>
    new Promise<V>((resolve, reject) => {
      const delay = delayOf(timeout, unit);
      const timer = dispatcher.after(operation.hasEnded ? Infinity : delay, () => {
        if (!operation.hasEnded) reject(new TimeoutException(`No result after ${delay} ms. The operation goes on.`));
      });
      const fail = (cause: Error): void =>
        reject(isCancelled ? cause : new ExecutionException(messageOf(cause), { cause }));
      void future.then(resolve, fail).then(() => timer.unsubscribe());
    });

  return future;
}

function delayOf(timeout: number | undefined, unit: TimeUnit | undefined): number {
  if (timeout === undefined) return Infinity;
  return unit === undefined ? checkDuration('timeout', timeout) : millisOf(timeout, unit);
}

/** Rounds up, since a timeout that was rounded to 0 would be none. */
export function millisOf(timeout: number, unit: TimeUnit): number {
  if (typeof unit?.toNanos !== 'function') throw badArgument('unit', unit, 'a TimeUnit');
  return Math.ceil(unit.toNanos(checkDuration('timeout', timeout)) / 1e6);
}
