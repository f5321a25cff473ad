import type { Unsubscribable } from 'rxjs';
import { badArgument, checkCount, checkDuration } from '../../errors/checks.js';
import { InterruptedByTimeoutException, IOException } from '../../errors/io.js';
import { SocketException } from '../../errors/network.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { onAbort } from '../../operation/abort-signal.js';
import { type RetryOptions, RetryPolicy } from '../../operation/back-off.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { cancellation } from '../../operation/operation.js';
import { MAX_OVERLAP, ReceivedBytes } from './received-bytes.js';
import { signalOf, withInit } from './request.js';
import { type Download, type Requested, ResponseBody } from './response-body.js';
import { adviceOn, checkScheme, headersOf, isGet } from './retries.js';
import { checkStatus } from './status.js';

/** Retries are counted afresh whenever new bytes come, or the server says that there are none yet. */
export interface ResumeOptions extends RetryOptions {
  /** The offset of the first byte to read. By default 0. */
  from?: number | undefined;
  /** At the resource's end, asks for more every this many milliseconds. The channel then has no end. */
  follow?: number | undefined;
}

/** One response, as a part of the resource. */
interface Part {
  readonly status: number;
  /** The offset of its first byte. */
  readonly start: number;
  /** The length of the whole resource. Another origin hides it, unless it exposes `Content-Range`. */
  readonly total: number | undefined;
  /** The resource is at least this long, by the response's headers. */
  readonly leastTotal: number;
  /** How many of its bytes have been read. */
  length: number;
  hasNewBytes: boolean;
}

const PARTIAL_CONTENT = 206;
const RANGE_NOT_SATISFIABLE = 416;

/** Reads a resource with as many range requests as it takes, and gives each byte once. */
export class ResumedDownload implements Download {
  readonly #requested: Requested;
  readonly #dispatcher: Dispatcher;
  readonly #retries: RetryPolicy;
  readonly #follow: number | undefined;
  readonly #idleTimeout: number;
  readonly #received: ReceivedBytes;
  /** The strong ETag that every response must have. Without one, the bytes that are read again show a change. */
  #etag: string | undefined;
  /** How many bytes to read again, at most. It shrinks for a server whose parts would hold nothing else. */
  #overlap = MAX_OVERLAP;
  #longestPart = 0;
  /** The greatest `leastTotal` so far. A resource that ends before it is another version. */
  #leastTotal = 0;
  #body: ResponseBody | undefined;
  #part: Part | undefined;
  #cancellation: Error | undefined;
  #abortListener: Unsubscribable | undefined;
  /** Ends the present `#wait` early. */
  #stopWaiting: (() => void) | undefined;

  constructor(requested: Requested, resume: true | ResumeOptions, dispatcher: Dispatcher, idleTimeout = 0) {
    const options = resume === true ? {} : resume;
    if (typeof options !== 'object') throw badArgument('resume', resume, 'true or an object');
    this.#requested = requested;
    this.#dispatcher = dispatcher;
    this.#retries = new RetryPolicy(options);
    this.#follow = options.follow === undefined ? undefined : checkCount('follow', options.follow, 1);
    this.#idleTimeout = checkDuration('idleTimeout', idleTimeout) || Infinity;
    this.#received = new ReceivedBytes(checkCount('from', options.from ?? 0));
  }

  open(): Promise<Response> {
    return this.#retrying(() => this.#request());
  }

  read(): Promise<Uint8Array | null> {
    return this.#retrying(() => this.#readOn());
  }

  close(reason?: unknown): void {
    this.#cancellation ??= cancellation(reason);
    this.#abortListener?.unsubscribe();
    this.#stopWaiting?.();
    this.#disconnect();
  }

  async #retrying<T>(attempt: () => Promise<T>): Promise<T> {
    try {
      for (;;) {
        try {
          return await attempt();
        } catch (error) {
          this.#disconnect();
          this.#checkOpen();
          checkScheme(error, this.#requested);
          const advice = adviceOn(error as Error);
          const delay = advice && this.#retries.next(error as Error, advice);
          if (delay === undefined) throw error;
          await this.#wait(delay);
        }
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async #readOn(): Promise<Uint8Array | null> {
    for (;;) {
      while (!this.#part) await this.#request();
      const part = this.#part;
      const chunk = part.status === RANGE_NOT_SATISFIABLE ? null : await this.#unlessSilent(this.#body!.read());
      if (chunk) {
        const fresh = this.#received.add(chunk, part.start + part.length);
        part.length += chunk.length;
        if (fresh.length === 0) continue;
        part.hasNewBytes = true;
        this.#retries.reset();
        return fresh;
      }
      this.#disconnect();
      if (this.#mayGoOnAfter(part)) {
        if (!part.hasNewBytes) this.#shrinkOverlap(part);
        continue;
      }
      this.#checkEnd(part.start + part.length);
      if (this.#follow === undefined) return null;
      this.#overlap = MAX_OVERLAP;
      this.#retries.reset();
      await this.#wait(this.#follow);
    }
  }

  /** Whether the resource may go on behind a part that has ended, since a server may send less than was asked for. */
  #mayGoOnAfter({ status, start, total, length, hasNewBytes }: Part): boolean {
    const end = start + length;
    // A part that is shorter than an earlier one was not cut short by a server's limit on its parts.
    const mayBeAtLimit = length >= this.#longestPart;
    this.#longestPart = Math.max(length, this.#longestPart);
    if (total !== undefined) return end < total;
    // Only another request can tell. When following, the next one comes anyway.
    const mustAsk = hasNewBytes && (!this.#follow || end < this.#leastTotal);
    return status === PARTIAL_CONTENT && (mayBeAtLimit || mustAsk);
  }

  /** A part held only bytes that were read again. Halving their number leaves room for new ones. */
  #shrinkOverlap({ start, length }: Part): void {
    // While the last byte has not been seen again, the resource may have become shorter. So that one is asked for.
    const least = start + length < this.#received.end ? 1 : 0;
    const overlap = Math.max(Math.min(length, this.#overlap) >> 1, least);
    if (length === 0 || overlap >= this.#overlap) throw new SocketException('The response has none of the range.');
    this.#overlap = overlap;
  }

  /** Throws if the resource ends before bytes that have been received or announced. */
  #checkEnd(end: number): void {
    const received = this.#received;
    // A file that is followed may have yet to reach `from`.
    const isAwaited = this.#follow && received.kept === 0;
    if (end < this.#leastTotal || (end < received.end && !isAwaited)) throw received.replaced();
  }

  /** Sends the next request. It leaves no part if that must be sent again. */
  async #request(): Promise<Response> {
    const received = this.#received;
    const start = received.end - (this.#etag ? 0 : Math.min(received.kept, this.#overlap));
    this.#checkOpen();
    this.#body = new ResponseBody(
      {
        ...this.#requested,
        init: () => withInit(this.#requested.init, (init) => this.#prepare(init, start)),
        check: (response, dispatcher) =>
          response.status === RANGE_NOT_SATISFIABLE ? undefined : checkStatus(response, dispatcher),
      },
      this.#dispatcher,
    );
    const response = await this.#unlessSilent(this.#body.open());
    const part = partOf(response, start);
    if (part.total !== undefined && part.total < this.#leastTotal) throw received.replaced();
    this.#leastTotal = Math.max(part.leastTotal, this.#leastTotal);
    if (part.status === RANGE_NOT_SATISFIABLE || this.#checkVersion(response)) this.#part = part;
    else this.#disconnect();
    return response;
  }

  /** Throws if the response is of another version. Returns false if it has lost its ETag, and so cannot be checked. */
  #checkVersion({ headers }: Response): boolean {
    const expected = this.#etag;
    // Growing changes the ETag too.
    const etag = this.#follow ? undefined : /^".*/.exec(headers.get('ETag') ?? '')?.[0];
    if (expected && etag && etag !== expected) throw this.#received.replaced();
    if (expected || this.#received.kept === 0) this.#etag = etag;
    return !expected || etag !== undefined;
  }

  #prepare(init: RequestInit | undefined, start: number): RequestInit {
    const { input } = this.#requested;
    const headers = headersOf(input, init);
    if (!isGet(input, init) || headers.has('Range')) {
      throw new IllegalArgumentException('Only a GET with no Range can be resumed. To skip bytes, set resume.from.');
    }
    const signal = signalOf(input, init);
    this.#checkOpen();
    this.#abortListener?.unsubscribe();
    if (signal) this.#abortListener = onAbort(signal, () => this.close(signal.reason));
    // With a Range, even from 0, `fetch` asks for the bytes unencoded. An If-Range would need a preflight.
    // The headers are a plain object, since jsdom's `Headers` drops a Range.
    return { cache: 'no-store', ...init, headers: { ...Object.fromEntries(headers), range: `bytes=${start}-` } };
  }

  /** A connection can die without a sign, as when a laptop sleeps. So one that is silent for too long is lost. */
  async #unlessSilent<T>(answer: Promise<T>): Promise<T> {
    let isSilent = true;
    const hear = (): void => void (isSilent = false);
    await this.#wait(this.#idleTimeout, answer.then(hear, hear));
    if (isSilent) throw new InterruptedByTimeoutException(`No input for ${this.#idleTimeout} ms (idleTimeout).`);
    return answer;
  }

  /** Waits for `delay` milliseconds, or until `event` if that comes first. It throws as soon as the download is closed. */
  async #wait(delay: number, event?: Promise<void>): Promise<void> {
    this.#checkOpen();
    let timer!: Unsubscribable;
    await new Promise<void>((resolve) => {
      timer = this.#dispatcher.after(delay, (this.#stopWaiting = resolve));
      void event?.then(resolve);
    });
    timer.unsubscribe();
    this.#checkOpen();
  }

  #checkOpen(): void {
    if (this.#cancellation) throw this.#cancellation;
  }

  #disconnect(): void {
    this.#body?.close();
    this.#body = this.#part = undefined;
  }
}

/** Places the response to a request for the bytes from `asked` on. A 416 is an empty part at the resource's end. */
function partOf({ status, headers }: Response, asked: number): Part {
  const [, first, length] = /^bytes (?:(\d+)-\d+|\*)\/(\d+)?/i.exec(headers.get('Content-Range') ?? '') ?? [];
  const total = length ? Number(length) : undefined;
  let start = status === RANGE_NOT_SATISFIABLE ? Math.min(total ?? asked, asked) : 0;
  let leastTotal = total ?? 0;
  if (status === PARTIAL_CONTENT) {
    start = Number(first ?? asked);
    leastTotal ||= start + (Number(headers.get('Content-Length')) || 0);
    // The offsets of an encoded part count bytes that `fetch` never shows.
    if (start > asked || (headers.get('Content-Encoding') ?? 'identity') !== 'identity') {
      throw new IOException('The server sent another range than was asked for, or compressed it. Leave resume out.');
    }
  }
  return { status, start, total, leastTotal, length: 0, hasNewBytes: false };
}
