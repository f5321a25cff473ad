import { defer, mergeMap, noop, Observable, type ObservableInput, Subject, takeUntil } from 'rxjs';
import type { Channel } from '../channel/interfaces.js';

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
  return open$.pipe(mergeMap((channel) => using$(channel, use)));
}

function using$<C extends Channel, T>(channel: C, use: (channel: C) => ObservableInput<T>): Observable<T> {
  const close$ = defer(() => channel.close$?.() ?? Promise.resolve(channel.close()));
  return new Observable<T>((subscriber) => {
    // Unlike a Subscription, this can stop a `use` that is still emitting inside `subscribe()`.
    const stop = new Subject<void>();
    subscriber.add(() => stop.next());
    const using = defer(() => use(channel))
      .pipe(takeUntil(stop))
      .subscribe({ next: (value) => subscriber.next(value), error: (error) => subscriber.error(error) });

    // This runs after `use` has been torn down, whichever way it ended.
    using.add(() => {
      if (subscriber.closed) close$.subscribe({ error: noop });
      else close$.subscribe({ error: (error) => subscriber.error(error), complete: () => subscriber.complete() });
    });
  });
}
