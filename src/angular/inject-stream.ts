import { assertInInjectionContext, inject, Injector, type Signal, signal } from '@angular/core';
import { isObservable, type Observable } from 'rxjs';
import { badArgument, checkFunction } from '../errors/checks.js';
import { pauseWhile } from '../operators/gates.js';
import { type LinesStatus, Reading, type StreamOptions } from './reading.js';

/** A stream's value and state. All of it starts afresh at each opening. */
export interface StreamRef<S> {
  /** It changes at most once a frame. After the end, an error or `stop()`, it has every item that was reduced. */
  readonly value: Signal<S>;
  /** It is `'open'` from the first item. */
  readonly status: Signal<LinesStatus>;
  /** Why `status` is `'error'`. */
  readonly error: Signal<Error | undefined>;
  /** Unsubscribes, and keeps the value. The status becomes `'closed'`. */
  stop(): void;
  /** Unsubscribes and calls `source` again, as a change of one of its signals would. */
  reopen(): void;
}

/**
 * Reduces the items of an Observable into a signal. `reduce` gets every item, and must return a new state rather than
 * change the old one.
 *
 * `source` runs in an effect, so it may read inputs, and runs again when a signal that it read changes. It returns an
 * Observable, or nothing to stay idle. On the server it is never called.
 *
 * Reading happens outside Angular's zone and is no pending task, so it never keeps an application from becoming stable.
 *
 * **Cancellation.** `stop()`, reopening and destruction unsubscribe.
 */
export function injectStream<T, S>(
  source: () => Observable<T> | null | undefined,
  options: StreamOptions & { initial: S; reduce(state: S, item: T): S },
): StreamRef<S>;
/** Without `reduce`, the value is the latest item, and `initial` before the first. */
export function injectStream<T, I = undefined>(
  source: () => Observable<T> | null | undefined,
  options?: StreamOptions & { initial?: I; reduce?: undefined },
): StreamRef<T | I>;
export function injectStream(
  source: () => Observable<unknown> | null | undefined,
  options: StreamOptions & { initial?: unknown; reduce?: (state: unknown, item: unknown) => unknown } = {},
): StreamRef<unknown> {
  if (!options.injector) assertInInjectionContext(injectStream);
  const { injector = inject(Injector), initial, reduce = (_, item) => item, paused } = options;
  checkFunction('source', source);
  checkFunction('reduce', reduce);
  const value = signal(initial);

  const begin = (): Observable<unknown> | undefined => {
    value.set(initial);
    const items$ = source();
    if (items$ == null) return undefined;
    if (!isObservable(items$)) throw badArgument('What the source gives', items$, 'an Observable, such as fetchText$');
    let state = initial;
    let isOpen = false;
    const take = (item: unknown): void => {
      if (!isOpen) reading.setStatus('open');
      isOpen = true;
      state = reduce(state, item);
    };
    return reading.read$(paused ? items$.pipe(pauseWhile(reading.paused$)) : items$, take, () => value.set(state));
  };
  const reading: Reading = new Reading(begin, injector, paused);

  return {
    value: value.asReadonly(),
    status: reading.status,
    error: reading.error,
    stop: () => reading.stop(),
    reopen: () => reading.reopen(),
  };
}
