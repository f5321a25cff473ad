import { defer, mergeMap, noop, Observable, type ObservableInput } from 'rxjs';
import { closeAny$ } from '../channel/closeable.js';
import type { Channel } from '../channel/interfaces.js';
import { subscribeWithin } from '../operation/subscribe-within.js';

/**
 * Opens a channel, mirrors `use(channel)`, and closes the channel however that ends.
 *
 * When `use` completes, this waits for the close and reports its failure. So only completion confirms buffered writes:
 * await it with `lastValueFrom`, not `firstValueFrom`.
 *
 * **Cancellation.** On unsubscription, as on an error, it unsubscribes from `use` and then closes in the background.
 */
export function withChannel<C extends Channel, T>(
  open$: Observable<C>,
  use: (channel: C) => ObservableInput<T>,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    // Values go straight to the subscriber, since each operator on their way would cost a tenth of the speed.
    const next = (value: T): void => subscriber.next(value);
    open$.pipe(mergeMap((channel) => using$(channel, use, next))).subscribe(subscriber);
  });
}

function using$<C extends Channel, T>(
  channel: C,
  use: (channel: C) => ObservableInput<T>,
  next: (value: T) => void,
): Observable<never> {
  const close$ = closeAny$(channel);
  return new Observable((subscriber) => {
    const error = (cause: unknown): void => subscriber.error(cause);
    // What is added to a subscription runs after `use` has been torn down, whichever way it ended.
    subscribeWithin(
      subscriber,
      defer(() => use(channel)),
      { next, error },
    ).add(() => {
      close$.subscribe(subscriber.closed ? { error: noop } : { error, complete: () => subscriber.complete() });
    });
  });
}
