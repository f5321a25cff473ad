import { checkFunction } from '../../errors/checks.js';
import { Exception, messageOf } from '../../errors/exception.js';
import { ConnectException } from '../../errors/network.js';
import { IllegalArgumentException, UnsupportedOperationException } from '../../errors/state.js';
import { checkSignal } from '../../operation/abort-signal.js';

/** What `fetch` takes first. */
export type FetchInput = string | URL | Request;

/** What `fetch` takes second, or a function that gives it afresh for each request, as for a token that expires. */
export type FetchInit = RequestInit | (() => RequestInit | PromiseLike<RequestInit>);

export interface FetchOptions {
  /** Sends the request in place of the global `fetch`: the application's own, or a test's. */
  fetch?: ((input: FetchInput, init: RequestInit) => Promise<Response>) | undefined;
}

/** Node would send a generator that is used up as an empty body. */
const sentStreams = /* @__PURE__ */ new WeakSet<object>();

export function asRequest(input: FetchInput): Request | undefined {
  return (input as Request | undefined)?.clone ? (input as Request) : undefined;
}

/** As in `fetch`, the signal of `init` replaces that of a Request. */
export function signalOf(input: FetchInput, init: RequestInit | undefined): AbortSignal | null | undefined {
  const signal = init?.signal === undefined ? asRequest(input)?.signal : init.signal;
  return signal && checkSignal('init.signal', signal);
}

/** Whether a body can be sent only once. Node takes any async iterable. */
export function isStream(body: unknown): body is object {
  return typeof body === 'object' && body !== null && ('getReader' in body || Symbol.asyncIterator in body);
}

/** Gives `use` the `init` of one request. It waits only for a promise, so that other requests are sent at once. */
export function withInit<T>(
  init: FetchInit | undefined,
  use: (init: RequestInit | undefined) => T,
): T | PromiseLike<T> {
  const made = typeof init === 'function' ? init() : init;
  return made && 'then' in Object(made) ? (made as PromiseLike<RequestInit>).then(use) : use(made as RequestInit);
}

/** Sends one request. A Request is cloned, since its body can be read only once. */
export async function send(input: FetchInput, init: RequestInit, options: FetchOptions | undefined): Promise<Response> {
  const fetch = options?.fetch ?? globalThis.fetch;
  if (!fetch) throw new UnsupportedOperationException('This platform has no fetch. Give one as options.fetch.');
  checkFunction('fetch', fetch);
  if (isStream(init.body)) checkStream(init.body);
  try {
    // When a connection that Bun has reused is cut, it sends the request again, and joins the two bodies.
    return await fetch(asRequest(input)?.clone() ?? input, 'Bun' in globalThis ? { keepalive: false, ...init } : init);
  } catch (error) {
    if (error instanceof Exception) throw error;
    const cause = reasonOf(error);
    if (cause?.code === 'ERR_INVALID_URL' || !isValid(input, init, options)) throw invalidRequest();
    // Node's `Headers` accepts some that its client then refuses. The message has only the header's name.
    if (cause?.code === 'UND_ERR_INVALID_ARG') {
      throw new IllegalArgumentException(`The request is not valid: ${messageOf(cause)}.`, { cause });
    }
    throw new ConnectException(`The request failed: ${explain(error)}. Check the server and CORS.`, { cause });
  }
}

/** The message of an error of `fetch`, or of its body. */
export function explain(error: unknown): string {
  const cause = reasonOf(error);
  return /^UND_ERR_(BODY|HEADERS)_TIMEOUT/.test(cause?.code ?? '')
    ? "Node's fetch waits only 300 s for input. Send heartbeats, or raise its dispatcher's bodyTimeout and headersTimeout"
    : messageOf(cause);
}

/** Node puts the reason one level down, in a TypeError. Any other error is the user's own, and is kept whole. */
function reasonOf(error: unknown): { code?: string } | undefined {
  const { name, cause } = Object(error) as Error;
  return ((name === 'TypeError' && cause) || error) as { code?: string } | undefined;
}

function checkStream(body: object): void {
  if (sentStreams.has(body)) {
    throw new IllegalArgumentException('The body is a stream that has been sent. Make a new one, in an init function.');
  }
  sentStreams.add(body);
  // A platform that does not know this kind of stream makes text of it, and gives that a content type.
  const init = { method: 'POST', body: standIn(body), duplex: 'half' };
  if (typeof Request === 'function' && new Request('data:,', init).headers.has('Content-Type')) {
    throw new UnsupportedOperationException('This platform cannot send such a stream as a body. Send a Blob.');
  }
}

/** An empty body of the same kind, since making a Request uses a body up. */
function standIn(body: unknown): BodyInit | null {
  if (!isStream(body)) return body ? '' : null;
  return 'getReader' in body ? new ReadableStream() : ((async function* () {})() as unknown as BodyInit);
}

function isValid(input: FetchInput, init: RequestInit, options: FetchOptions | undefined): boolean {
  if (typeof Request !== 'function') return true;
  const request = asRequest(input);
  try {
    // Under jsdom, Node's Request knows neither the page's address nor its signals.
    new Request(urlOf(input, options), { method: request?.method, ...init, body: standIn(init.body), signal: null });
    return !request?.bodyUsed;
  } catch {
    return false;
  }
}

/** The absolute URL. A `fetch` of the user's may know a base of its own, for which any other can stand. */
export function urlOf(input: FetchInput, options: FetchOptions | undefined): URL {
  const { location }: Partial<typeof globalThis> = globalThis;
  const base = globalThis.document?.baseURI ?? location?.href;
  return new URL(asRequest(input)?.url ?? (input as string | URL), options?.fetch ? 'http://localhost' : base);
}

/** The platform's error for a bad request quotes the URL or the header, password and all. So it is left behind. */
export function invalidRequest(): Error {
  return new IllegalArgumentException(
    'The request is not valid. Check its URL (absolute outside a browser, and with no password), its method, ' +
      "headers and body (unread, and a stream needs duplex: 'half').",
  );
}
