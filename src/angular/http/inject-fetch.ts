import {
  FetchBackend,
  type HttpBackend,
  HttpClient,
  HttpContext,
  type HttpRequest,
  HttpXhrBackend,
} from '@angular/common/http';
import { assertInInjectionContext, EnvironmentInjector, inject, Injector, untracked } from '@angular/core';
import { UnsupportedOperationException } from '../../errors/state.js';
import { FetchCall, rangeRefused } from './fetch-call.js';
import { argumentsOf, type FetchArguments, requestOptionsOf, toHttpRequest } from './request.js';
import { isStreaming, lastBackend, STREAMING_CALL } from './streaming-backend.js';

/** The options of `fetch` that limit what is sent, where it goes or what is accepted. None may be silently ignored. */
const SAFEGUARDS = ['credentials', 'integrity', 'mode', 'redirect', 'referrer', 'referrerPolicy'] as const;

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
 * memory, and is a pending task until it ends. A request is then refused if it has a `Range`, or a safeguard that the
 * backend would ignore, such as `credentials: 'omit'`.
 *
 * A request's body that is a stream is read whole before it is sent, and may have up to 64 MiB.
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
    const call = new FetchCall({ ...requestOptionsOf(args), signal });
    const request = toHttpRequest(args, copyOf(context).set(STREAMING_CALL, call));
    const backend = lastBackend(environment);
    const streams = isStreaming(backend);
    if (!streams) checkSendable(request, call.init, backend);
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

/** Throws if the backend would send the request otherwise than `fetch` does. */
function checkSendable(request: HttpRequest<unknown>, init: RequestInit, backend: HttpBackend): void {
  if (request.headers.has('Range')) throw rangeRefused();
  // XHR has none of these options, and a request has only those that its version of Angular knows.
  const isIgnored = (name: (typeof SAFEGUARDS)[number]): boolean =>
    backend instanceof HttpXhrBackend || (backend instanceof FetchBackend && Reflect.get(request, name) !== init[name]);
  const ignored = SAFEGUARDS.find((name) => name in init && isIgnored(name));
  if (!ignored) return;
  throw new UnsupportedOperationException(`HttpClient would ignore init.${ignored}. Add provideStreamingHttp().`);
}

function copyOf(context: HttpContext): HttpContext {
  const copy = new HttpContext();
  for (const token of context.keys()) copy.set(token, context.get(token));
  return copy;
}
