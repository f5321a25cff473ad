import { Observable, type Subscription, throwIfEmpty, takeLast } from 'rxjs';
import { badArgument } from '../errors/checks.js';
import { IllegalStateException } from '../errors/state.js';

/** Hears how an operation ended. One of the two methods is called, once. */
export interface CompletionHandler<V, A = void> {
  completed(result: V, attachment: A): void;
  failed(error: Error, attachment: A): void;
}

/** An Observable that calls `start` for each subscription, and gives what the handler is told first. */
export function fromCompletionHandler<V>(start: (handler: CompletionHandler<V>) => void): Observable<V> {
  return new Observable((subscriber) => {
    attempt<V>(
      start,
      (result) => {
        subscriber.next(result);
        subscriber.complete();
      },
      (error) => subscriber.error(error),
    );
  });
}

/**
 * Subscribes to `source` and tells `handler` its last value, or its error. A source that completes without a value
 * fails with `IllegalStateException`.
 */
export function toCompletionHandler<V, A>(
  source: Observable<V>,
  attachment: A,
  handler: CompletionHandler<V, A>,
): Subscription {
  checkHandler(handler);
  const noResult = (): Error => new IllegalStateException('The source completed without a result.');
  return source.pipe(takeLast(1), throwIfEmpty(noResult)).subscribe({
    next: (result) => handler.completed(result, attachment),
    error: (error: Error) => handler.failed(error, attachment),
  });
}

export function checkHandler<V, A>(handler: CompletionHandler<V, A>): void {
  if (typeof handler?.completed === 'function' && typeof handler.failed === 'function') return;
  throw badArgument('handler', handler, 'an object with completed() and failed()');
}

/** Calls foreign code that takes a handler. Exactly one outcome gets through, even if it throws or answers twice. */
export function attempt<V>(
  start: (handler: CompletionHandler<V>) => void,
  completed: (result: V) => void,
  failed: (error: Error) => void,
): void {
  let isAnswered = false;
  const handler: CompletionHandler<V> = {
    completed(result) {
      if (isAnswered) return;
      isAnswered = true;
      completed(result);
    },
    failed(error) {
      if (isAnswered) return;
      isAnswered = true;
      failed(error);
    },
  };
  try {
    start(handler);
  } catch (error) {
    handler.failed(error as Error);
  }
}

/** Tells `handler` how a platform's promise ends. */
export function settle<V>(promise: PromiseLike<V>, handler: CompletionHandler<V>): void {
  promise.then(
    (result) => handler.completed(result),
    (error: Error) => handler.failed(error),
  );
}
