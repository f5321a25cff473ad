import type { Unsubscribable } from 'rxjs';
import { isBytes } from '../../buffer/bytes.js';
import { badArgument } from '../../errors/checks.js';
import { SocketException } from '../../errors/network.js';
import { onAbort } from '../../operation/abort-signal.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { cancellation } from '../../operation/operation.js';
import { explain, type FetchInit, type FetchInput, type FetchOptions, send, signalOf, withInit } from './request.js';
import { checkStatus, type ResponseCheck } from './status.js';

/** The bytes of a response, or of several in a row. */
export interface Download {
  /** Resolves once the headers have come. */
  open(): Promise<Response>;
  /** Gives the next chunk, or `null` at the end. Only one read may be in flight. */
  read(): Promise<Uint8Array | null>;
  /** Aborts the request, at any stage. */
  close(): void;
}

export interface Requested {
  readonly input: FetchInput;
  readonly init: FetchInit | undefined;
  readonly options: FetchOptions | undefined;
  /** By default, any status from 200 to 299 is accepted. */
  readonly check?: ResponseCheck | undefined;
}

/** One request and its response, with the platform's errors made into this library's. */
export class ResponseBody implements Download {
  readonly #requested: Requested;
  readonly #dispatcher: Dispatcher;
  readonly #controller = new AbortController();
  #signal: AbortSignal | null | undefined;
  #abortListener: Unsubscribable | undefined;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(requested: Requested, dispatcher: Dispatcher) {
    this.#requested = requested;
    this.#dispatcher = dispatcher;
  }

  async open(): Promise<Response> {
    const { init, check = checkStatus } = this.#requested;
    try {
      const response = await withInit(init, (made) => this.#send(made));
      const error = check(response, this.#dispatcher);
      if (error) throw await error;
      this.#reader = response.body?.getReader();
      // A `fetch` of the user's may have ignored its signal.
      this.#checkOpen();
      return response;
    } catch (error) {
      this.close();
      this.#checkSignal();
      throw error;
    }
  }

  async read(): Promise<Uint8Array | null> {
    let chunk: Uint8Array | undefined;
    try {
      chunk = (await this.#reader?.read())?.value;
    } catch (cause) {
      this.#checkSignal();
      throw new SocketException(`The response was cut off: ${explain(cause)}.`, { cause });
    }
    if (chunk === undefined) this.#checkSignal();
    else if (!isBytes(chunk)) throw badArgument("A body's chunk", chunk, 'a Uint8Array');
    return chunk ?? null;
  }

  close(): void {
    this.#abortListener?.unsubscribe();
    // A stream that has failed refuses to be cancelled, and holds nothing.
    this.#reader?.cancel().catch(() => {});
    this.#controller.abort();
  }

  #send(init: RequestInit | undefined): Promise<Response> {
    const { input, options } = this.#requested;
    const signal = (this.#signal = signalOf(input, init));
    this.#checkOpen();
    if (signal) this.#abortListener = onAbort(signal, () => this.close());
    return send(input, { ...init, signal: this.#controller.signal }, options);
  }

  #checkOpen(): void {
    this.#checkSignal();
    if (this.#controller.signal.aborted) throw cancellation(undefined);
  }

  #checkSignal(): void {
    if (this.#signal?.aborted) throw cancellation(this.#signal.reason);
  }
}
