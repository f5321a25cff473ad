import { type Bytes, concatBytes } from '../buffer/bytes.js';
import { messageOf } from '../errors/exception.js';
import { IOException } from '../errors/io.js';
import { ConnectException } from '../errors/network.js';
import { IllegalArgumentException, UnsupportedOperationException } from '../errors/state.js';
import { checkSignal } from '../operation/abort-signal.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import { UTF_8 } from '../text/utf-8.js';

const MAX_ERROR_BODY = 65_536;
/** The status is the news. A body that does not end may keep it waiting for this many milliseconds. */
const ERROR_BODY_WAIT = 2000;

/** Node would send a generator that is used up as an empty body. */
const sentStreams = /* @__PURE__ */ new WeakSet<object>();

/** What `fetch` takes first. */
export type FetchInput = string | URL | Request;

/** The server answered with a status outside 200 to 299. */
export class HttpStatusException extends IOException {
  override readonly name: string = 'HttpStatusException';
  readonly status: number;
  declare readonly headers: Headers;
  /** The first 64 KiB of the body, as text. */
  readonly body: string;

  constructor(status: number, headers: Headers, body: string) {
    super(`The server answered with status ${status}. The error's body may say why.`);
    this.status = status;
    this.body = body;
    // Not enumerable, so that logging the error does not log a cookie.
    Object.defineProperty(this, 'headers', { value: headers });
  }
}

export function asRequest(input: FetchInput): Request | undefined {
  return (input as Request | undefined)?.clone === undefined ? undefined : (input as Request);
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

/** Sends one request. A Request is cloned, since its body can be read only once. */
export async function send(input: FetchInput, init: RequestInit): Promise<Response> {
  if (typeof fetch !== 'function') {
    throw new UnsupportedOperationException('This platform has no fetch. Under jsdom, mock it or use a test channel.');
  }
  if (isStream(init.body)) {
    if (sentStreams.has(init.body)) {
      throw new IllegalArgumentException('The body is a stream that has been sent. Make a new one, inside defer().');
    }
    sentStreams.add(init.body);
  }
  try {
    return await fetch(asRequest(input)?.clone() ?? input, init);
  } catch (error) {
    checkRequest(input, init);
    // Node puts the reason one level down.
    const cause = (error as Error | undefined)?.cause ?? error;
    // Node's `Headers` accepts some that its client then refuses. The message has only the header's name.
    if ((cause as { code?: unknown } | undefined)?.code === 'UND_ERR_INVALID_ARG') {
      throw new IllegalArgumentException(`The request is not valid: ${messageOf(cause)}.`, { cause });
    }
    throw new ConnectException(`The request failed: ${messageOf(cause)}. Check the server and CORS.`, { cause });
  }
}

/** The platform's error for a bad request quotes the URL or the header, password and all. So it is left behind. */
export function checkRequest(input: FetchInput, init: RequestInit | undefined): void {
  if (typeof Request !== 'function') return;
  const request = asRequest(input);
  if (request?.bodyUsed) throw new IllegalArgumentException("The Request's body has been read. Make a new Request.");
  try {
    // A stand-in for the body, since making a Request uses it up.
    const body = isStream(init?.body) ? new ReadableStream() : init?.body ? '' : null;
    new Request(request?.url ?? input, { method: request?.method, ...init, body });
  } catch {
    throw new IllegalArgumentException(
      'The request is not valid. Check its URL (which may hold no password), its method, headers and body ' +
        "(a stream needs duplex: 'half').",
    );
  }
}

/** Reads the start of a response's body, and lets go of the rest. */
export async function statusException(response: Response, dispatcher: Dispatcher): Promise<HttpStatusException> {
  const reader = response.body?.getReader();
  const stop = (): void => void reader?.cancel().catch(() => {});
  const timer = dispatcher.after(ERROR_BODY_WAIT, stop);
  const parts: Bytes[] = [];
  for (let size = 0; size < MAX_ERROR_BODY;) {
    const result = await reader?.read().catch(() => {});
    if (!result?.value) break;
    parts.push(result.value);
    size += result.value.length;
  }
  timer.unsubscribe();
  stop();
  const bytes = concatBytes(parts);
  const text = UTF_8.decode(bytes, 0, Math.min(bytes.length, MAX_ERROR_BODY), true)!;
  // The limit may have cut a character in two.
  const body = bytes.length < MAX_ERROR_BODY ? text : text.replace(/\ufffd$/, '');
  return new HttpStatusException(response.status, response.headers, body);
}
