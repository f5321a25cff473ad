import {
  FetchBackend,
  HttpBackend,
  HttpContextToken,
  HttpErrorResponse,
  type HttpEvent,
  HttpHandler,
  HttpHeaders,
  type HttpRequest,
  HttpResponse,
  HttpXhrBackend,
} from '@angular/common/http';
import { EnvironmentInjector, type EnvironmentProviders, inject, provideEnvironmentInitializer } from '@angular/core';
import { Observable, throwError, timeout } from 'rxjs';
import { readErrorBody } from '../../adapters/error-body.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { fetchOptionsOf } from './request.js';

/** @internal What the backend needs of the call to `injectFetch`'s function that made a request. */
export interface StreamingCall {
  /** The call's options and signal. Angular 19 has no place for them in a request. */
  readonly init: RequestInit;
  /** Takes over a 2xx response, just before the interceptors are given `event` in its place. */
  hold(response: Response, event: HttpResponse<unknown>): void;
}

/** @internal */
export const STREAMING_CALL = /* @__PURE__ */ new HttpContextToken<StreamingCall | undefined>(() => undefined);

const wrapped = /* @__PURE__ */ new WeakSet<HttpBackend>();

/**
 * Makes the requests of `injectFetch` stream straight from `fetch` once they have passed every interceptor: any bytes,
 * in flat memory, with backpressure, and with no pending task after the headers. List it after `provideHttpClient`.
 *
 * Interceptors see an `HttpErrorResponse`, or one `HttpResponse` whose body is null. Other requests are untouched, and
 * so is any backend but Angular's own for XHR and fetch. So a test's `HttpTestingController` still gets every request.
 */
export function provideStreamingHttp(): EnvironmentProviders {
  // An interceptor would skip those that come after it, and a provider of HttpBackend would replace a test's.
  return provideEnvironmentInitializer(() => {
    const backend = lastBackend(inject(EnvironmentInjector));
    // Not `instanceof`: a subclass has its own way of sending.
    const isAngulars = backend.constructor === HttpXhrBackend || backend.constructor === FetchBackend;
    if (isAngulars && !wrapped.has(backend)) wrap(backend);
  });
}

/** @internal Whether `provideStreamingHttp` has wrapped this backend. */
export function isStreaming(backend: HttpBackend): boolean {
  return wrapped.has(backend);
}

/**
 * @internal The backend that this injector's requests reach. With `withRequestsMadeViaParent`, an injector's own is its
 * parent's chain of interceptors.
 */
export function lastBackend(injector: EnvironmentInjector): HttpBackend {
  const backend = injector.get(HttpBackend);
  const parent = injector.get(EnvironmentInjector, null, { skipSelf: true });
  const isParents = parent && (backend === parent.get(HttpHandler, null) || backend === parent.get(HttpBackend, null));
  return isParents ? lastBackend(parent) : backend;
}

function wrap(backend: HttpBackend): void {
  const handle = backend.handle.bind(backend);
  backend.handle = (request: HttpRequest<unknown>) => {
    // An interceptor may pass the context on to a request of its own, such as one for a token.
    const call = request.responseType === 'text' && request.reportProgress && request.context.get(STREAMING_CALL);
    return call ? send$(request, call) : handle(request);
  };
  wrapped.add(backend);
}

function send$(request: HttpRequest<unknown>, call: StreamingCall): Observable<HttpEvent<unknown>> {
  const noResponse = (error: unknown): HttpErrorResponse =>
    new HttpErrorResponse({ error, url: request.urlWithParams });
  const response$ = new Observable<HttpEvent<unknown>>((subscriber) => {
    const controller = new AbortController();
    const signal = call.init.signal ? AbortSignal.any([call.init.signal, controller.signal]) : controller.signal;
    let isHeld = false;
    const send = async (): Promise<void> => {
      const response = await fetch(request.urlWithParams, { ...initOf(request, call.init), signal });
      const { status, statusText, url } = response;
      const head = { status, statusText, url, headers: new HttpHeaders(response.headers) };
      if (!response.ok) {
        const error = await readErrorBody(response, new Dispatcher(undefined));
        return subscriber.error(new HttpErrorResponse({ ...head, error }));
      }
      if (subscriber.closed) return;
      const event = new HttpResponse(head);
      isHeld = true;
      call.hold(response, event);
      subscriber.next(event);
      subscriber.complete();
    };
    send().catch((error) => subscriber.error(noResponse(error)));
    return () => isHeld || controller.abort();
  });
  // From Angular 20 on, an interceptor can set this. Here it limits the wait for the headers.
  const first = (request as { timeout?: number }).timeout;
  const timedOut$ = throwError(() => noResponse(new DOMException('The request timed out.', 'TimeoutError')));
  return first ? response$.pipe(timeout({ first, with: () => timedOut$ })) : response$;
}

/** What the interceptors have left in the request goes before the call's own options. */
function initOf(request: HttpRequest<unknown>, init: RequestInit): RequestInit {
  const headers = new Headers();
  for (const name of request.headers.keys()) headers.set(name, request.headers.getAll(name)!.join(','));
  const type = request.detectContentTypeHeader();
  if (type && !headers.has('Content-Type')) headers.set('Content-Type', type);
  // The `credentials` that an interceptor has set go before `withCredentials`, which may be the caller's.
  const hasOwnCredentials = request.credentials !== undefined && request.credentials !== init.credentials;
  return {
    ...fetchOptionsOf(request, init),
    ...(request.withCredentials && !hasOwnCredentials && { credentials: 'include' }),
    method: request.method,
    headers,
    body: request.serializeBody(),
  };
}
