import { catchError, forkJoin, type Observable, of, type Unsubscribable } from 'rxjs';
import type { Closer } from '../core/lifecycle.js';
import { checkDuration } from '../errors/checks.js';
import { RetryPolicy } from '../operation/back-off.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { retryAfter } from '../operation/retry-after.js';
import { Attempt, type AttemptListener, type AttemptSettings, connectionLost } from './attempt.js';
import type { ConnectionState } from './interfaces.js';
import { StateFeed } from './state-feed.js';

/**
 * Makes one attempt after another, with a growing delay between them.
 *
 * ```text
 * idle ──▶ connecting ──▶ open
 *             ▲   │         │         Any state may become closed.
 *             │   ▼         │
 *            waiting ◀──────┘
 * ```
 */
export class Connector<In, Out> implements AttemptListener, Closer {
  readonly #settings: AttemptSettings<In, Out>;
  readonly #giveUp: (error: Error) => void;
  readonly #state: StateFeed;
  readonly #retries: RetryPolicy;
  readonly #stableAfter: number;
  /** The attempts that have failed, and whose channels are still being released. */
  readonly #discarded = new Set<Attempt<In, Out>>();
  #attempt: Attempt<In, Out> | undefined;
  /** Ends the delay while it is waiting, and resets the delay while it is open. */
  #timer: Unsubscribable | undefined;

  /** @param giveUp Must lead to `close`. */
  constructor(settings: AttemptSettings<In, Out>, giveUp: (error: Error) => void) {
    this.#settings = settings;
    this.#giveUp = giveUp;
    this.#state = new StateFeed(settings.dispatcher);
    this.#retries = new RetryPolicy(settings.options);
    this.#stableAfter = checkDuration('stableAfter', settings.options.stableAfter ?? 10_000);
  }

  get state$(): Observable<ConnectionState> {
    return this.#state.state$;
  }

  get undelivered(): number {
    return this.#attempt?.undelivered ?? 0;
  }

  /** Connects, unless it has started already. */
  start(): void {
    if (this.#state.status === 'idle') this.#connect();
  }

  /** Makes no more attempts, and answers once every channel has been released. */
  close(handler: CompletionHandler<void>): void {
    const discarded = [...this.#discarded].map((attempt) => attempt.closed$);
    let failure: Error | undefined;
    this.#timer?.unsubscribe();
    if (!this.#isClosed) this.#state.set('closed');
    const closing$ = (this.#attempt?.close$() ?? of(undefined)).pipe(catchError((error: Error) => [(failure = error)]));
    forkJoin([closing$, ...discarded]).subscribe(() => (failure ? handler.failed(failure) : handler.completed()));
  }

  abort(): void {
    this.#attempt?.abort();
  }

  stopLingering(): boolean {
    return false;
  }

  onOpen(): void {
    this.#state.set('open');
    this.#timer = this.#settings.dispatcher.after(this.#stableAfter, () => this.#retries.reset());
  }

  onFailed(error: Error | undefined, isTransient: boolean): void {
    const { dispatcher, options } = this.#settings;
    let delay: number | undefined;
    this.#timer?.unsubscribe();
    this.#discardAttempt(error);
    try {
      delay = this.#retries.next(error, {
        isTransient,
        leastDelay: delayAskedBy(error),
        hasJitter: options.jitter ?? true,
      });
    } catch (thrown) {
      error = thrown as Error;
    }
    // A callback may have closed the connection.
    if (this.#isClosed) return;
    if (delay === undefined) {
      error ??= connectionLost(undefined);
      this.#state.set('closed', error);
      this.#giveUp(error);
    } else {
      this.#state.set('waiting', error);
      this.#timer = dispatcher.after(delay, () => this.#connect());
    }
  }

  get #isClosed(): boolean {
    return this.#state.status === 'closed';
  }

  #connect(): void {
    this.#state.set('connecting');
    this.#attempt = new Attempt(this.#settings, this);
    this.#attempt.start();
  }

  #discardAttempt(error: Error | undefined): void {
    const attempt = this.#attempt!;
    this.#attempt = undefined;
    this.#discarded.add(attempt);
    attempt.discard(error);
    attempt.closed$.subscribe(() => this.#discarded.delete(attempt));
  }
}

/** An `HttpStatusException` has the headers of its response. That class belongs to another entry point. */
function delayAskedBy(error: Error | undefined): number {
  return error?.name === 'HttpStatusException' && 'headers' in error ? retryAfter(error.headers as Headers) : 0;
}
