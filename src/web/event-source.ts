import type { Unsubscribable } from 'rxjs';
import { END, isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { textOf } from '../buffer/units.js';
import type { OpenOptions } from '../channel/opener.js';
import type { ServerSentEvent, SseState } from '../codec/sse-decoder.js';
import { resumedSse } from '../codec/sse.js';
import { Lifecycle } from '../core/lifecycle.js';
import { settingsOf } from '../core/options.js';
import { checkFunction } from '../errors/checks.js';
import { InterruptedByTimeoutException, IOException } from '../errors/io.js';
import { SocketException } from '../errors/network.js';
import { IllegalArgumentException } from '../errors/state.js';
import { onAbort } from '../operation/abort-signal.js';
import { type RetryOptions, RetryPolicy } from '../operation/back-off.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { cancellation } from '../operation/operation.js';
import { Scope } from '../operation/scope.js';
import { type ChannelStream, Stream } from '../stream/channel-stream.js';
import { type PullSource, pullSourceOf } from '../stream/pull-source.js';
import { ReadContext, type StreamSource } from '../stream/read-context.js';
import type { Upstream } from '../stream/read-loop.js';
import { UTF_8 } from '../text/utf-8.js';
import { type FetchChannel, fetchChannel$ } from './fetch.js';
import { asRequest, checkRequest, type FetchInput, HttpStatusException, isStream, signalOf } from './http.js';

/**
 * `timeout` bounds the wait for each event, and fails the stream. `idleTimeout` takes a silent connection for lost.
 * The server's `retry` field replaces `retryDelay`, and retries are counted afresh whenever something is received.
 */
export interface EventSourceOptions
  extends
    Pick<
      OpenOptions,
      'scheduler' | 'group' | 'interruptSignal' | 'maxLineLength' | 'idleTimeout' | 'timeout' | 'signal'
    >,
    RetryOptions {
  /** Whether to send the request again when its response ends or is lost. By default, only if it is a GET. */
  reconnect?: boolean | undefined;
  /** Called for each connection, before its events. What it throws fails the stream. */
  onOpen?: ((response: Response) => void) | undefined;
}

const EVENT_STREAM = /^\s*text\/event-stream\s*(;|$)/i;
const FETCHABLE = ['http:', 'https:', 'data:', 'blob:'];

/**
 * Server-sent events over `fetch`, so with any method and headers. Each subscription has a connection of its own, and
 * `pullMap` and `for await` slow the server down.
 *
 * When the response ends or is lost, or the status is 5xx, it reconnects with the `Last-Event-ID` of the last whole
 * event. Status 204 completes the stream. A 4xx fails it with `HttpStatusException`, and a content type other than
 * `text/event-stream` with `IOException`. Outside a browser the URL must be absolute.
 *
 * **Cancellation.** It aborts the request, or the wait for the next one.
 */
export function eventSource$(
  input: FetchInput,
  init?: RequestInit,
  options?: EventSourceOptions,
): ChannelStream<ServerSentEvent> {
  return Stream.of((): StreamSource<ServerSentEvent> => {
    try {
      const feed = new EventFeed(input, init, options);
      return { context: feed.context, reader: feed, release: () => feed.close() };
    } catch (error) {
      const refuse = (): never => {
        throw error;
      };
      const context = ReadContext.of(new Scope(new Dispatcher(undefined)), { check: refuse, fetch: refuse });
      return { context, reader: { take: refuse } };
    }
  }, options);
}

/** One subscription's events, taken on demand from one connection after another. */
class EventFeed implements Upstream, Reader<ServerSentEvent> {
  readonly context: ReadContext;
  readonly #input: FetchInput;
  readonly #init: RequestInit | undefined;
  readonly #options: EventSourceOptions;
  readonly #lifecycle: Lifecycle;
  readonly #headers: Headers;
  readonly #state: SseState;
  readonly #mayReconnect: boolean;
  readonly #retries: RetryPolicy;
  readonly #abortListener: Unsubscribable | undefined;
  /** The request that is under way, or the wait for the next one. */
  #pending: Unsubscribable | undefined;
  #channel: FetchChannel | undefined;
  #events: PullSource<ServerSentEvent> | undefined;
  #ending: { readonly error: unknown } | typeof END | undefined;

  constructor(input: FetchInput, init: RequestInit | undefined, options: EventSourceOptions = {}) {
    const settings = settingsOf(options);
    const signal = signalOf(input, init);
    const request = asRequest(input);
    checkUrl(request?.url ?? (input as string | URL));
    checkRequest(input, init);
    const { reconnect = /^GET$/i.test(init?.method ?? request?.method ?? 'GET') } = options;
    if (reconnect && isStream(init?.body)) {
      throw new IllegalArgumentException('A body that is a stream cannot be sent again. Leave reconnect out.');
    }
    if (options.onOpen !== undefined) checkFunction('onOpen', options.onOpen);
    this.#mayReconnect = reconnect;
    this.#retries = new RetryPolicy(options);
    this.#input = input;
    this.#init = init;
    this.#options = options;
    this.#headers = new Headers(init?.headers ?? request?.headers);
    if (!this.#headers.has('Accept')) this.#headers.set('Accept', 'text/event-stream');
    this.#state = { id: fromHeader(this.#headers.get('Last-Event-ID') ?? '') };
    this.#lifecycle = new Lifecycle(settings, (handler) => {
      this.#abortListener?.unsubscribe();
      this.#disconnect();
      handler.completed();
    });
    this.context = ReadContext.of(this.#lifecycle, this);
    this.#abortListener = signal ? onAbort(signal, () => this.#end({ error: cancellation(signal.reason) })) : undefined;
  }

  get isSuspended(): boolean {
    return !this.#lifecycle.isOpen;
  }

  close(): void {
    this.#lifecycle.close();
  }

  take(): Taken<ServerSentEvent> {
    try {
      const taken = this.#events?.take() ?? NEED_MORE;
      if (isItem(taken)) return taken;
      if (taken === END) this.#onLost(undefined);
      else this.#events?.request?.();
    } catch (error) {
      this.#onLost(error as Error);
    }
    return this.#ending === END ? END : NEED_MORE;
  }

  fetch(): void {
    if (typeof this.#ending === 'object') throw this.#ending.error;
    if (!this.#pending && !this.#ending) this.#connect();
  }

  #connect(): void {
    const headers = new Headers(this.#headers);
    // A header's value has one character for each byte, and an ID is sent as UTF-8.
    if (this.#state.id) headers.set('Last-Event-ID', textOf(UTF_8.encode(this.#state.id)!));
    else headers.delete('Last-Event-ID');
    const { scheduler, idleTimeout, maxLineLength } = this.#lifecycle.settings;
    const options = { scheduler, idleTimeout, maxLineLength, charset: UTF_8, timeout: idleTimeout };
    this.#pending = fetchChannel$(this.#input, { cache: 'no-store', ...this.#init, headers }, options).subscribe({
      next: (channel) => this.#guard(() => this.#onOpen(channel)),
      error: (error: Error) => this.#onLost(error),
    });
  }

  #onOpen(channel: FetchChannel): void {
    const { response } = (this.#channel = channel);
    if (response.status === 204) return this.#end(END);
    const type = response.headers.get('Content-Type') ?? '';
    if (!EVENT_STREAM.test(type)) {
      throw new IOException(`The response's content type is "${type}", not text/event-stream. Check the URL.`);
    }
    this.#events = pullSourceOf(channel.framed(resumedSse(this.#state)).values$(), {
      prepare: (event) => event,
      wake: () => this.context.readLoop.wake(),
    });
    this.#events.open!();
    this.context.readLoop.wake();
    this.#options.onOpen?.(response);
  }

  /** @param error None if the response came to its end. */
  #onLost(error: Error | undefined): void {
    if (this.#channel?.consumed) this.#retries.reset();
    this.#disconnect();
    this.#guard(() => {
      const advice = { isTransient: !error || mayPass(error), firstDelay: this.#state.retry };
      const delay = this.#mayReconnect ? this.#retries.next(error, advice) : undefined;
      if (delay === undefined) this.#end(error ? { error } : END);
      // A callback may have ended the stream.
      else if (this.#lifecycle.isOpen && !this.#ending) this.#reconnectAfter(delay);
    });
  }

  #reconnectAfter(delay: number): void {
    this.#pending = this.#lifecycle.dispatcher.after(delay, () => {
      this.#pending = undefined;
      this.context.readLoop.wake();
    });
  }

  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#end({ error });
    }
  }

  #end(ending: { readonly error: unknown } | typeof END): void {
    this.#ending ??= ending;
    this.#disconnect();
    this.context.readLoop.wake();
  }

  #disconnect(): void {
    this.#pending?.unsubscribe();
    this.#events?.cancel();
    this.#channel?.abort();
    this.#pending = this.#events = this.#channel = undefined;
  }
}

/** `fetch` reports a scheme that it lacks as it does a lost network, which would be retried for ever. */
function checkUrl(url: string | URL): void {
  const { document, location }: Partial<typeof globalThis> = globalThis;
  try {
    const { protocol } = new URL(url, document?.baseURI ?? location?.href);
    // An extension or a desktop application serves its pages by a scheme of its own.
    if (FETCHABLE.includes(protocol) || protocol === location?.protocol) return;
  } catch {
    // The platform's error quotes the URL, which may hold a token.
  }
  throw new IllegalArgumentException(
    'The URL is not one that can be fetched. Start it with http:// or https://. Outside a browser it must be absolute.',
  );
}

/** Whether another attempt could go better. */
function mayPass(error: Error): boolean {
  if (error instanceof HttpStatusException) return error.status >= 500;
  return error instanceof SocketException || error instanceof InterruptedByTimeoutException;
}

/** Decodes a header's value, which has one character for each byte, as UTF-8. */
function fromHeader(value: string): string {
  const bytes = Uint8Array.from(value, (character) => character.charCodeAt(0));
  return UTF_8.decode(bytes, 0, bytes.length, true)!;
}
