import { from, Observable, type ObservableInput } from 'rxjs';
import { badArgument, checkCount, checkFunction } from '../errors/checks.js';
import type { OperationOptions } from '../operation/operation.js';
import { subscribeInner } from './inner-subscriber.js';
import type { PullSubscription } from './pull-subscription.js';

/** `mergeMap` that takes an item from the stream only when it has a free slot for it. */
export function pullMap<T, R>(
  openPull: () => PullSubscription<T>,
  options: OperationOptions | undefined,
  project: (item: T) => ObservableInput<R> & object,
  concurrency: number,
): Observable<R> {
  return new Observable<R>((subscriber) => {
    const pull = openPull();
    let running = 0;
    /** How the stream ended. It is passed on once the projections that are running have finished. */
    let finish: (() => void) | undefined;

    const proceed = (): void => {
      if (!finish && running < concurrency) pull.request();
      else if (running === 0) finish?.();
    };
    const end = (how: () => void): void => {
      finish = how;
      proceed();
    };
    const onProjected = (): void => {
      running--;
      proceed();
    };

    subscriber.add(pull);
    pull.start(
      {
        next(item) {
          running++;
          try {
            subscribeInner(toObservable(project(item)), subscriber, subscriber, onProjected);
          } catch (error) {
            subscriber.error(error);
          }
          proceed();
        },
        error: (error) => end(() => subscriber.error(error)),
        complete: () => end(() => subscriber.complete()),
      },
      options,
    );
    try {
      checkFunction('project', project);
      if (concurrency !== Infinity) checkCount('concurrency', concurrency, 1);
      proceed();
    } catch (error) {
      pull.fail(error);
    }
  });
}

/** `from` would take a string apart into its characters, which is never what a projection means. */
function toObservable<R>(projected: ObservableInput<R>): Observable<R> {
  if (typeof projected === 'object' && projected) return from(projected);
  throw badArgument("The result of pullMap's function", projected, 'an Observable, a promise or an array');
}
