import { InterruptedByTimeoutException } from '../../errors/io.js';
import { ConnectException, SocketException } from '../../errors/network.js';
import { CancellationException, IllegalArgumentException } from '../../errors/state.js';
import type { RetryAdvice } from '../../operation/back-off.js';
import { retryAfter } from '../../operation/retry-after.js';
import { asRequest, type FetchInput, invalidRequest, urlOf } from './request.js';
import type { Requested } from './response-body.js';
import { HttpStatusException } from './status.js';

const FETCHABLE = ['http:', 'https:', 'data:', 'blob:'];

/**
 * Whether another request could go better, and how soon. There is no advice after the user has cancelled.
 *
 * @param error None if the response came to its end.
 */
export function adviceOn(error: Error | undefined): RetryAdvice | undefined {
  if (error instanceof CancellationException) return undefined;
  if (error instanceof HttpStatusException) {
    return { isTransient: error.status >= 500, leastDelay: retryAfter(error.headers) };
  }
  return { isTransient: !error || error instanceof SocketException || error instanceof InterruptedByTimeoutException };
}

/** `fetch` reports a scheme that it lacks as it does a lost network, which would be retried for ever. */
export function checkScheme(error: unknown, { input, options }: Pick<Requested, 'input' | 'options'>): void {
  if (!(error instanceof ConnectException) || options?.fetch) return;
  const { protocol } = urlOf(input, options);
  // An extension or a desktop application serves its pages by a scheme of its own.
  if (FETCHABLE.includes(protocol) || protocol === globalThis.location?.protocol) return;
  throw new IllegalArgumentException('The URL must be absolute or relative to the page, with http:// or https://.');
}

export function isGet(input: FetchInput, init: RequestInit | undefined): boolean {
  return /^GET$/i.test(init?.method ?? asRequest(input)?.method ?? 'GET');
}

/** A copy of the headers that `fetch` would send. */
export function headersOf(input: FetchInput, init: RequestInit | undefined): Headers {
  try {
    return new Headers(init?.headers ?? asRequest(input)?.headers);
  } catch {
    throw invalidRequest();
  }
}
