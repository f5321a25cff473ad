import { defer, ignoreElements, type Observable, tap } from 'rxjs';
import { type Closeable, LIFECYCLE } from './closeable.js';
import type { Channel } from './interfaces.js';

/**
 * Closes any implementation of `Channel`. A close that returns nothing is over at once, also in virtual time.
 * If one of this library's channels has failed to close before, that error is reported again.
 */
export function closeAny$(channel: Channel): Observable<never> {
  const checkFailure = (): void => {
    const failure = (channel as Partial<Closeable>)[LIFECYCLE]?.failure;
    if (failure) throw failure;
  };
  return defer(() => channel.close$?.() ?? channel.close() ?? []).pipe(tap(checkFailure), ignoreElements());
}
