import { defer, isObservable, mergeMap, noop, Observable, type ObservableInput, type Observer, tap } from 'rxjs';
import { closeAny$ } from '../channel/close-any.js';
import type { Channel } from '../channel/interfaces.js';
import { badArgument, checkChoice, checkFunction } from '../errors/checks.js';
import { subscribeInner } from '../stream/inner-subscriber.js';

export interface WithChannelOptions {
  /**
   * After an error or an unsubscription, aborts the channel in place of closing it. What is unsent is lost, and a peer
   * that has stopped reading holds nothing up. A channel that has no `abort` is closed.
   */
  discardUnsent?: boolean | undefined;
}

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
  options?: WithChannelOptions,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    if (!isObservable(open$))
      throw badArgument('open$', open$, 'an Observable (for a channel that is open, of(channel))');
    checkFunction('use', use);
    const discards = checkChoice('discardUnsent', options?.discardUnsent ?? false, [true, false]);
    // Values go straight to the subscriber, since each operator on their way would cost a tenth of the speed.
    open$.pipe(mergeMap((channel) => using$(channel, use, subscriber, discards))).subscribe(subscriber);
  });
}

/** Completes once `use` has, and the channel has closed. */
function using$<C extends Channel & { abort?(): void }, T>(
  channel: C,
  use: (channel: C) => ObservableInput<T>,
  destination: Observer<T>,
  discards: boolean,
): Observable<never> {
  const close$ = closeAny$(channel);
  return new Observable((subscriber) => {
    const error = (cause: unknown): void => subscriber.error(cause);
    const complete = (): void => subscriber.complete();
    const use$ = defer(() => use(channel));
    // What is added to a subscription runs after `use` has been torn down, whichever way it ended.
    subscribeInner(use$, subscriber, destination, noop).add(() => {
      const abort = (): void => void (discards && channel.abort?.());
      if (subscriber.closed) {
        abort();
        close$.subscribe({ error: noop });
        return;
      }
      // An unsubscription cuts this close short too.
      subscriber.add(abort);
      close$.pipe(tap({ complete: () => subscriber.remove(abort) })).subscribe({ error, complete });
    });
  });
}
