import { computed, effect, type Injector, NgZone, PLATFORM_ID, type Signal, signal, untracked } from '@angular/core';
import { BehaviorSubject, distinctUntilChanged, finalize, map, Observable, Subject, takeUntil, throwError } from 'rxjs';
import { checkFunction } from '../errors/checks.js';
import { oncePerFrame } from '../operators/once-per-frame.js';
import { subscribeInner } from '../stream/inner-subscriber.js';

/** `'idle'`: there is nothing to open. `'closed'`: the input has ended, or was closed or stopped. */
export type LinesStatus = 'idle' | 'opening' | 'open' | 'closed' | 'error';

export interface StreamOptions {
  /** A signal. While it is true the source stays open and is not read, so reading resumes at the very next item. */
  paused?: (() => boolean) | undefined;
  /** For a call outside an injection context. Reading ends when this is destroyed. */
  injector?: Injector | undefined;
}

/**
 * Makes the Observable of one opening, or nothing to stay idle. It runs in an effect. What it throws is a failure to
 * open, like any other.
 */
type Begin = (isReopening: boolean) => Observable<unknown> | undefined;

/**
 * What `injectStream` and `injectLines` have in common: it subscribes in an effect and outside the zone, follows
 * `paused`, paces the signals by frames, and keeps the status.
 *
 * @internal
 */
export class Reading {
  readonly #state = signal<{ status: LinesStatus; error?: Error }>({ status: 'idle' });
  readonly status: Signal<LinesStatus> = computed(() => this.#state().status);
  readonly error: Signal<Error | undefined> = computed(() => this.#state().error);
  readonly #zone: NgZone | null;
  readonly #pauses = new BehaviorSubject(false);
  readonly paused$: Observable<boolean> = this.#pauses.pipe(distinctUntilChanged());
  readonly #stops = new Subject<void>();
  readonly #reopenings = signal(0);
  /** The opening that the effect will make when it next runs, unless that is only for a signal's change. */
  #due: 'first' | 'reopening' | 'stopped' | undefined = 'first';

  constructor(begin: Begin, injector: Injector, paused: StreamOptions['paused']) {
    if (paused !== undefined) checkFunction('paused', paused);
    this.#zone = injector.get(NgZone, null);
    // A server would send each request a second time, for items that come too late for its page.
    if (injector.get(PLATFORM_ID, null) === 'server') return;
    if (paused) effect(() => this.#setPaused(Boolean(paused())), { injector });
    effect((onCleanup) => this.#open(begin, onCleanup), { injector });
  }

  /** Calls `take` with each item, and `show` at the next frame or at the end. */
  read$<T>(items$: Observable<T>, take: (item: T) => void, show: () => void): Observable<void> {
    // `take` may itself end the reading, and what it took must still be shown.
    let hasEnded = false;
    const takeItem = (item: T): void => {
      take(item);
      if (hasEnded) show();
    };
    const end = (): void => {
      hasEnded = true;
      show();
    };
    return this.leaveZone$(items$).pipe(map(takeItem), oncePerFrame(), map(show), finalize(end));
  }

  /** A source that is fed from inside the zone or an effect delivers there, wherever it was subscribed to. */
  leaveZone$<T>(source$: Observable<T>): Observable<T> {
    return new Observable((subscriber) => {
      const observer = {
        next: (value: T) => this.#detached(() => subscriber.next(value)),
        error: (error: unknown) => this.#detached(() => subscriber.error(error)),
      };
      subscribeInner(source$, subscriber, observer, () => this.#detached(() => subscriber.complete()));
    });
  }

  setStatus(status: Exclude<LinesStatus, 'error'>): void {
    this.#state.set({ status });
  }

  fail(cause: unknown): void {
    // Not `instanceof`, which fails for the errors of another realm.
    const error = typeof cause === 'object' && cause ? (cause as Error) : new Error(String(cause), { cause });
    this.#state.set({ status: 'error', error });
  }

  stop(): void {
    if (this.#due) this.#due = 'stopped';
    this.#detached(() => this.#stops.next());
  }

  reopen(): void {
    this.#due = 'reopening';
    this.#reopenings.update((count) => count + 1);
  }

  #open(begin: Begin, onCleanup: (cleanUp: () => void) => void): void {
    this.#reopenings();
    const due = this.#due;
    this.#due = undefined;
    let opening$: Observable<unknown> | undefined;
    try {
      opening$ = this.#outside(() => begin(due === 'reopening'));
    } catch (error) {
      opening$ = throwError(() => error);
    }
    if (!opening$) return this.setStatus('idle');
    if (due === 'stopped') return this.setStatus('closed');

    this.setStatus('opening');
    const observer = { error: (error: unknown) => this.fail(error), complete: () => this.#end() };
    const subscription = this.#detached(() => opening$.pipe(takeUntil(this.#stops)).subscribe(observer));
    onCleanup(() => {
      // Closing starts a timer, which inside the zone would hold up stability.
      this.#detached(() => subscription.unsubscribe());
      this.#end();
    });
  }

  #end(): void {
    const status = untracked(this.status);
    if (status === 'opening' || status === 'open') this.setStatus('closed');
  }

  #setPaused(isPaused: boolean): void {
    this.#detached(() => this.#pauses.next(isPaused));
  }

  #outside<T>(work: () => T): T {
    return this.#zone ? this.#zone.runOutsideAngular(work) : work();
  }

  #detached<T>(work: () => T): T {
    return untracked(() => this.#outside(work));
  }
}
