import { HttpClient, HttpContext } from '@angular/common/http';
import { assertInInjectionContext, EnvironmentInjector, inject, Injector, untracked } from '@angular/core';
import { FetchCall, rangeRefused } from './fetch-call.js';
import { argumentsOf, type FetchArguments, fetchOptionsOf, toHttpRequest } from './request.js';
import { isStreaming, STREAMING_CALL } from './streaming-backend.js';

export interface InjectFetchOptions {
  /** For a call outside an injection context. */
  injector?: Injector | undefined;
  /** What the interceptors find in each request's `context`. */
  context?: HttpContext | undefined;
}

/**
 * Gives a `fetch` that sends through `HttpClient`, so that interceptors and XSRF protection apply, and a test's
 * `HttpTestingController` answers. An error status that comes out of the interceptors becomes a `Response` with that
 * status and body. If one of them retries after text has been delivered, the body fails.
 *
 * Add `provideStreamingHttp()` to the application. Without it, a response can only be UTF-8 text, is kept whole in
 * memory, and is a pending task until it ends, and a request with a `Range` is refused.
 *
 * **Cancellation.** Aborting the signal, or cancelling the body, cancels the request.
 */
export function injectFetch(options: InjectFetchOptions = {}): typeof fetch {
  if (!options.injector) assertInInjectionContext(injectFetch);
  const { injector = inject(Injector), context = new HttpContext() } = options;
  const http = injector.get(HttpClient);
  const environment = injector.get(EnvironmentInjector);

  const send = (args: FetchArguments): Promise<Response> => {
    const { signal } = args;
    if (signal?.aborted) throw signal.reason;
    const call = new FetchCall({ ...fetchOptionsOf(args), signal });
    const request = toHttpRequest(args, copyOf(context).set(STREAMING_CALL, call));
    const streams = isStreaming(environment);
    if (!streams && request.headers.has('Range')) throw rangeRefused();
    // A signal that an interceptor reads, such as a token, must not make the caller's effect send the request again.
    untracked(() => call.start(request, http.request(request), streams));
    return call.response;
  };
  // It waits only where it must, so that a test can expect the request straight after the call.
  return async (input, init) => {
    const args = argumentsOf(input, init ?? {});
    return send('url' in args ? args : await args);
  };
}

function copyOf(context: HttpContext): HttpContext {
  const copy = new HttpContext();
  for (const token of context.keys()) copy.set(token, context.get(token));
  return copy;
}
