import { Observable, type Subscription, takeLast, throwIfEmpty } from 'rxjs';
import { IllegalStateException } from '../errors/state.js';
import { attempt, checkHandler, type CompletionHandler } from './completion-handler.js';

/**
 * An Observable that calls `start` for each subscription, and gives what the handler is told first.
 *
 * **Cancellation.** It only stops the waiting: what `start` began goes on, and its result is dropped.
 */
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
