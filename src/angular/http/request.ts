import { type HttpContext, HttpHeaders, HttpRequest } from '@angular/common/http';
import { type Bytes, concatBytes, isBytes } from '../../buffer/bytes.js';
import { BufferOverflowException } from '../../errors/state.js';
import { onAbort } from '../../operation/abort-signal.js';

const MAX_STREAMED_BODY = 64 * 2 ** 20;

/** The options of `fetch` that only some versions and backends of `HttpClient` know, with their defaults. */
const DEFAULTS = {
  cache: 'default',
  credentials: 'same-origin',
  integrity: '',
  keepalive: false,
  mode: 'cors',
  priority: 'auto',
  redirect: 'follow',
  referrer: 'about:client',
  referrerPolicy: '',
} as const;

/** @internal The arguments of `fetch` as one object, with a body that is no stream. */
export type FetchArguments = RequestInit & { url: string };

/** @internal Those of the options in `source` that differ from the defaults. Angular's XHR backend warns of any. */
export function fetchOptionsOf(source: object, fallback: object = {}): RequestInit {
  const entries = Object.entries(DEFAULTS).flatMap(([name, byDefault]): [string, unknown][] => {
    const value: unknown = Reflect.get(source, name) ?? Reflect.get(fallback, name);
    return value === undefined || value === byDefault ? [] : [[name, value]];
  });
  return Object.fromEntries(entries);
}

/**
 * @internal As `fetchOptionsOf`, without `credentials: 'include'`. That is a request's `withCredentials`, which every
 * backend knows, and which an interceptor may turn off.
 */
export function requestOptionsOf(args: FetchArguments): RequestInit {
  return fetchOptionsOf({ ...args, credentials: args.credentials === 'include' ? undefined : args.credentials });
}

/** @internal A stream, and so the body of a Request, is read whole first, since an interceptor may send it again. */
export function argumentsOf(input: RequestInfo | URL, init: RequestInit): FetchArguments | Promise<FetchArguments> {
  const request = typeof input === 'object' && 'clone' in input ? input : undefined;
  // These are read by name, since `init` may have them as getters.
  const { method = request?.method, headers = request?.headers, signal = request?.signal, body } = init;
  // A relative URL stays relative: interceptors go by that, and so does XSRF protection in Angular 19.
  const url = request?.url ?? (input as string | URL).toString();
  const args = { ...fetchOptionsOf(init, request), url, method, headers, signal, body };
  if (isStream(body)) return withBodyOf(new Response(body), args);
  return request && body == null && mayHaveBody(request.method) ? withBodyOf(request, args) : args;
}

async function withBodyOf(source: Request | Response, args: FetchArguments): Promise<FetchArguments> {
  // Firefox has no `body` in a Request, and no Request whose body is a stream.
  const body = await (source.body && !source.bodyUsed ? readWhole(source.body, args.signal) : source.arrayBuffer());
  return { ...args, body };
}

/** An abort ends it early, and is left for the caller to report. */
async function readWhole(stream: ReadableStream<Bytes>, signal: AbortSignal | null | undefined): Promise<Bytes> {
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel(signal?.reason).catch(() => {});
  const listener = signal && onAbort(signal, cancel);
  const chunks: Bytes[] = [];
  try {
    for (let size = 0; size <= MAX_STREAMED_BODY;) {
      const chunk = signal?.aborted ? undefined : (await reader.read()).value;
      if (!chunk) return concatBytes(chunks);
      if (!isBytes(chunk)) throw new TypeError("The chunks of a request's body must be Uint8Arrays.");
      chunks.push(chunk);
      size += chunk.length;
    }
    throw new BufferOverflowException(
      "HttpClient needs a request's body whole, and this stream is longer than 64 MiB. Give a Blob as init.body.",
    );
  } finally {
    listener?.unsubscribe();
    cancel();
  }
}

/** @internal The request for `HttpClient` that sends what `fetch` would. */
export function toHttpRequest(args: FetchArguments, context: HttpContext): HttpRequest<unknown> {
  const { url, method = 'GET' } = args;
  if (args.body != null && !mayHaveBody(method)) throw new TypeError(`A ${method} request cannot have a body.`);
  const { body, type } = encode(args.body);
  let headers = toHttpHeaders(args.headers ?? {});
  if (type && !headers.has('Content-Type')) headers = headers.set('Content-Type', type);
  if (!headers.has('Accept')) headers = headers.set('Accept', '*/*');
  return new HttpRequest<unknown>(method, url, body, {
    ...requestOptionsOf(args),
    headers,
    context,
    withCredentials: args.credentials === 'include',
    responseType: 'text',
    reportProgress: true,
    // Hydration would store the null body of a response that was streamed, and replay it in the browser.
    transferCache: false,
  });
}

/** Not by way of `Headers`, which in jsdom drops a Range. */
function toHttpHeaders(init: HeadersInit): HttpHeaders {
  const entries = Symbol.iterator in init ? [...init] : Object.entries(init);
  return entries.reduce((headers, [name, value]) => headers.append(name, String(value)), new HttpHeaders());
}

/** Left to itself, `HttpClient` would send a typed array as JSON, and label URLSearchParams as JSON. */
function encode(body: BodyInit | null | undefined): { body: unknown; type?: string } {
  if (body == null) return { body: null };
  if (ArrayBuffer.isView(body)) {
    return { body: new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice().buffer };
  }
  // Not `instanceof`, which fails for the objects of another realm.
  const kind = Object.prototype.toString.call(body).slice('[object '.length, -1);
  if (kind === 'ArrayBuffer') return encode(new Uint8Array(body as ArrayBuffer));
  if (kind === 'Blob' || kind === 'File' || kind === 'FormData') return { body };
  const type = kind === 'URLSearchParams' ? 'application/x-www-form-urlencoded' : 'text/plain';
  return { body: (body as URLSearchParams | string).toString(), type: `${type};charset=UTF-8` };
}

function isStream(body: unknown): boolean {
  return typeof body === 'object' && body !== null && ('getReader' in body || Symbol.asyncIterator in body);
}

function mayHaveBody(method = 'GET'): boolean {
  return !/^(GET|HEAD)$/i.test(method);
}
