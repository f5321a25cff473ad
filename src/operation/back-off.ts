import { checkCount, checkDuration, checkFunction } from '../errors/checks.js';

/** When, and how often, to try again after a connection has failed or ended. */
export interface RetryOptions {
  /** The wait before the first retry, in milliseconds. By default 1,000. */
  retryDelay?: number | undefined;
  /** The wait doubles with each retry in a row, up to this many milliseconds. By default 30,000. */
  maxRetryDelay?: number | undefined;
  /** How often to retry in a row before giving up. By default there is no limit. */
  maxRetries?: number | undefined;
  /** Called before each wait. There is no `error` if the peer ended cleanly. What it throws ends the retries. */
  onRetry?:
    | ((retry: { readonly error: Error | undefined; readonly attempt: number; readonly delay: number }) => void)
    | undefined;
  /**
   * Returns `true` or `false` to decide whether this error is worth a retry, or `undefined` to keep the default.
   * `attempt` is the number that the retry would have, from 1. It cannot override `maxRetries`.
   */
  shouldRetry?:
    ((failure: { readonly error: Error | undefined; readonly attempt: number }) => boolean | undefined) | undefined;
}

/** What the caller knows about one failure. */
export interface RetryAdvice {
  /** Whether to retry unless `shouldRetry` says otherwise. */
  readonly isTransient: boolean;
  /** Replaces `retryDelay`, as the `retry` field of a server-sent event does. */
  readonly firstDelay?: number | undefined;
  /** The least wait, as a `Retry-After` header gives it. */
  readonly leastDelay?: number | undefined;
  /** Whether to shorten the wait at random, by up to a half, so that clients do not all return at once. */
  readonly hasJitter?: boolean | undefined;
}

/** Doubling starts from at least this many milliseconds, since a delay of 0 would never grow. */
const LEAST_TO_DOUBLE = 10;

/** The wait before a retry, in milliseconds. It starts at `first`, and doubles with each earlier retry up to `most`. */
export function backOff(earlierRetries: number, first: number, most: number): number {
  return Math.min(first * 2 ** earlierRetries, most);
}

/** Applies `RetryOptions` to a series of failures. The caller does the waiting. */
export class RetryPolicy {
  readonly #options: RetryOptions;
  readonly #firstDelay: number;
  readonly #maxDelay: number;
  readonly #maxRetries: number;
  #retries = 0;

  constructor(options: RetryOptions) {
    const { maxRetries = Infinity, onRetry, shouldRetry } = options;
    this.#maxRetries = maxRetries === Infinity ? maxRetries : checkCount('maxRetries', maxRetries);
    if (onRetry !== undefined) checkFunction('onRetry', onRetry);
    if (shouldRetry !== undefined) checkFunction('shouldRetry', shouldRetry);
    this.#firstDelay = checkDuration('retryDelay', options.retryDelay ?? 1000);
    this.#maxDelay = checkDuration('maxRetryDelay', options.maxRetryDelay ?? 30_000);
    this.#options = options;
  }

  /** Starts the count and the delay afresh, after a connection that worked. */
  reset(): void {
    this.#retries = 0;
  }

  /**
   * Returns how long to wait before the next attempt, or `undefined` to give up. It calls `shouldRetry` and `onRetry`,
   * and throws what they throw.
   */
  next(error: Error | undefined, advice: RetryAdvice): number | undefined {
    const attempt = this.#retries + 1;
    if (attempt > this.#maxRetries) return undefined;
    if (!(this.#options.shouldRetry?.({ error, attempt }) ?? advice.isTransient)) return undefined;
    const delay = this.#delay(advice);
    this.#retries = attempt;
    this.#options.onRetry?.({ error, attempt, delay });
    return delay;
  }

  #delay({ firstDelay = this.#firstDelay, leastDelay = 0, hasJitter }: RetryAdvice): number {
    const retries = this.#retries;
    const doubled = retries > 0 ? backOff(retries, Math.max(firstDelay, LEAST_TO_DOUBLE), this.#maxDelay) : 0;
    const delay = Math.max(firstDelay, doubled);
    return Math.max(leastDelay, hasJitter ? Math.round(delay * (1 - Math.random() / 2)) : delay);
  }
}
