import {
  HttpErrorResponse,
  type HttpEvent,
  HttpEventType,
  HttpHeaderResponse,
  type HttpRequest,
  type HttpResponse,
  type HttpResponseBase,
} from '@angular/common/http';
import { type Observable, Subscription } from 'rxjs';
import { IllegalStateException, UnsupportedOperationException } from '../../errors/state.js';
import { onAbort } from '../../operation/abort-signal.js';
import { subscribeInner } from '../../stream/inner-subscriber.js';
import { statusHasBody, toResponse } from './response.js';
import type { StreamingCall } from './streaming-backend.js';
import { TextBody } from './text-body.js';

/**
 * One call of `injectFetch`'s function. It turns the events of `HttpClient` into a `Response`.
 *
 * An interceptor may retry, so the events can be those of several attempts. The caller is answered as late as possible:
 * at the first text of a 2xx, or else at the outcome that comes out of the interceptors.
 *
 * @internal
 */
export class FetchCall implements StreamingCall {
  readonly init: RequestInit;
  readonly response: Promise<Response>;
  readonly #subscription = new Subscription();
  readonly #body = new TextBody();
  #resolve!: (response: Response) => void;
  #reject!: (error: unknown) => void;
  #state: 'waiting' | 'givingText' | 'answered' = 'waiting';
  /** The status and headers of the present attempt. */
  #head: HttpResponseBase | undefined;
  /** The latest response of the streaming backend, until it is given to the caller. */
  #held: { response: Response; event: HttpResponse<unknown> } | undefined;

  constructor(init: RequestInit) {
    this.init = init;
    this.response = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  start(request: HttpRequest<unknown>, events$: Observable<HttpEvent<unknown>>, isStreaming: boolean): void {
    const { signal } = this.init;
    if (signal) this.#subscription.add(onAbort(signal, () => this.#abort(signal.reason)));
    this.#subscription.add(() => this.#dropHeld());
    const guarded = (work: () => void): void => {
      try {
        work();
      } catch (error) {
        this.#fail(error);
      }
    };
    const observer = {
      next: (event: HttpEvent<unknown>) => guarded(() => this.#receive(event, request, isStreaming)),
      error: (error: unknown) => guarded(() => this.#receiveError(error)),
    };
    const end = (): void => this.#fail(new TypeError('An interceptor ended the request without a response'));
    subscribeInner(events$, this.#subscription, observer, end);
  }

  hold(response: Response, event: HttpResponse<unknown>): void {
    this.#dropHeld();
    this.#held = { response, event };
    // An interceptor that answers from a cache may send the request afterwards, to refresh that.
    if (this.#subscription.closed) this.#dropHeld();
  }

  #receive(event: HttpEvent<unknown>, request: HttpRequest<unknown>, isStreaming: boolean): void {
    if (this.#state === 'answered') return;
    switch (event.type) {
      case HttpEventType.Sent:
      case HttpEventType.ResponseHeader:
        // The streaming backend has neither event. An interceptor that replaces the context leads a request past it.
        if (request.headers.has('Range')) throw rangeRefused();
        if (this.#state === 'givingText') throw new TypeError('An interceptor retried after part of the body was read');
        this.#head = event.type === HttpEventType.Sent ? undefined : event;
        return;
      case HttpEventType.DownloadProgress:
        return this.#receiveText((event as { partialText?: string }).partialText);
      case HttpEventType.Response:
        if (event.body === null && this.#held) return this.#giveHeld(event, this.#held);
        if (event.body === null && isStreaming && statusHasBody(event.status) && request.method !== 'HEAD') {
          throw new IllegalStateException(
            'An interceptor answered with a response that has no body. The body of a streamed response cannot be ' +
              'cached or shared: give injectFetch a context that tells the interceptor to pass the request on.',
          );
        }
        return this.#finish(event, event.body);
    }
  }

  #receiveText(text: string | undefined): void {
    // A test's backend sends no headers unless the test does.
    const head = this.#head ?? new HttpHeaderResponse();
    if (!text || !head.ok) return;
    this.#body.update(text);
    if (this.#state === 'waiting') this.#giveText(head);
  }

  #receiveError(error: unknown): void {
    if (!(error instanceof HttpErrorResponse)) throw error;
    if (this.#state !== 'waiting' || error.status < 300) {
      // Angular's own message quotes the URL, which may hold a secret. XHR gives only an event that says nothing.
      const cause: unknown = error.error;
      throw new TypeError('The connection failed', 'message' in Object(cause) ? { cause } : {});
    }
    this.#finish(error, error.error);
    this.#subscription.unsubscribe();
  }

  /** The subscription goes on, so that the interceptors see the request complete. */
  #finish(head: HttpResponseBase, body: unknown): void {
    // An interceptor may have parsed the text.
    const text = body == null ? '' : typeof body === 'string' ? body : JSON.stringify(body);
    if (!text.startsWith(this.#body.text)) {
      throw new TypeError('The final body does not begin with the text that came before it');
    }
    this.#body.update(text);
    this.#body.end();
    if (this.#state === 'waiting') this.#giveText(head);
    this.#state = 'answered';
  }

  #giveText(head: HttpResponseBase): void {
    const cancel = (): void => {
      this.#body.end();
      this.#subscription.unsubscribe();
    };
    this.#resolve(toResponse(head, { read: () => this.#body.read(), cancel }));
    this.#state = 'givingText';
  }

  #giveHeld(head: HttpResponse<unknown>, held: { response: Response; event: HttpResponse<unknown> }): void {
    this.#resolve(head === held.event ? held.response : withHead(held.response, head));
    this.#held = undefined;
    this.#state = 'answered';
  }

  #dropHeld(): void {
    this.#held?.response.body?.cancel().catch(() => {});
    this.#held = undefined;
  }

  #abort(reason: unknown): void {
    this.#body.abort(reason);
    this.#fail(reason);
  }

  /** It changes nothing for a caller who has the whole answer. */
  #fail(error: unknown): void {
    this.#reject(error);
    this.#body.fail(error);
    this.#subscription.unsubscribe();
  }
}

/** @internal */
export function rangeRefused(): Error {
  return new UnsupportedOperationException(
    'HttpClient gives this response as text, in which a Range of bytes means nothing. Add provideStreamingHttp().',
  );
}

/** An interceptor has changed the status or the headers. */
function withHead({ body }: Response, head: HttpResponseBase): Response {
  const reader = body?.getReader();
  return toResponse(head, {
    read: async () => (await reader?.read())?.value,
    cancel: () => void reader?.cancel().catch(() => {}),
  });
}
