import type { Unsubscribable } from 'rxjs';
import { END, isItem, NEED_MORE, type Reader, type Taken } from '../../buffer/reader.js';
import { textOf } from '../../buffer/units.js';
import type { OpenOptions } from '../../channel/opener.js';
import type { ServerSentEvent, SseState } from '../../codec/sse-decoder.js';
import { resumedSse } from '../../codec/sse.js';
import { Lifecycle } from '../../core/lifecycle.js';
import { settingsOf } from '../../core/options.js';
import { checkFunction } from '../../errors/checks.js';
import { ConnectException } from '../../errors/network.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { onAbort } from '../../operation/abort-signal.js';
import { type RetryOptions, RetryPolicy } from '../../operation/back-off.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { cancellation } from '../../operation/operation.js';
import { Scope } from '../../operation/scope.js';
import { type ChannelStream, Stream } from '../../stream/channel-stream.js';
import { type PullSource, pullSourceOf } from '../../stream/pull-source.js';
import { type ReadContext, readContextOf, type StreamSource } from '../../stream/read-context.js';
import type { Upstream } from '../../stream/read-loop.js';
import { UTF_8 } from '../../text/utf-8.js';
import { downloadChannel$, type FetchChannel } from './fetch-channel.js';
import { type FetchInit, type FetchInput, type FetchOptions, isStream, signalOf, withInit } from './request.js';
import { ResponseBody } from './response-body.js';
import { adviceOn, checkScheme, headersOf, isGet } from './retries.js';
import { eventStreamCheck } from './status.js';

/**
 * `timeout` bounds the wait for each event, and fails the stream. `idleTimeout` takes a silent connection for lost.
 * The server's `retry` field replaces `retryDelay`, and retries are counted afresh whenever something is received.
 */
export interface EventSourceOptions
  extends
    Pick<
      OpenOptions,
      'scheduler' | 'group' | 'interruptSignal' | 'maxLineLength' | 'idleTimeout' | 'timeout' | 'signal' | 'trace'
    >,
    FetchOptions,
    RetryOptions {
  /** Whether to send the request again when its response ends or is lost. By default, only if it is a GET. */
  reconnect?: boolean | undefined;
  /** Called for each connection, before its events. What it throws fails the stream. */
  onOpen?: ((response: Response) => void) | undefined;
}

const EVENT_STREAM = /^\s*text\/event-stream\s*(;|$)/i;

/**
 * Server-sent events over `fetch`, so with any method and headers. Each subscription has a connection of its own, and
 * `pullMap` and `for await` slow the server down.
 *
 * When the response ends or is lost, or the status is 5xx, it reconnects with the `Last-Event-ID` of the last whole
 * event, and no sooner than a `Retry-After` says. Status 204 completes the stream. A 4xx fails it with
 * `HttpStatusException`. A content type other than `text/event-stream` fails it with an `IOException`, whose `cause` is
 * an `HttpStatusException` with the body.
 *
 * **Cancellation.** It aborts the request, or the wait for the next one.
 */
export function eventSource$(
  input: FetchInput,
  init?: FetchInit,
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
      const context = readContextOf(new Scope(new Dispatcher(undefined)), { check: refuse, fetch: refuse });
      return { context, reader: { take: refuse } };
    }
  }, options);
}

/** One subscription's events, taken on demand from one connection after another. */
class EventFeed implements Upstream, Reader<ServerSentEvent> {
  readonly context: ReadContext;
  readonly #input: FetchInput;
  readonly #init: FetchInit | undefined;
  readonly #options: EventSourceOptions;
  readonly #lifecycle: Lifecycle;
  readonly #retries: RetryPolicy;
  /** It is made with the first request, whose headers may name the ID to start from. */
  #state: SseState | undefined;
  #mayReconnect: boolean;
  /** Listens to the signal of the latest request. */
  #abortListener: Unsubscribable | undefined;
  /** The request that is under way, or the wait for the next one. */
  #pending: Unsubscribable | undefined;
  #channel: FetchChannel | undefined;
  #events: PullSource<ServerSentEvent> | undefined;
  #ending: { readonly error: unknown } | typeof END | undefined;

  constructor(input: FetchInput, init: FetchInit | undefined, options: EventSourceOptions = {}) {
    const settings = settingsOf(options);
    if (options.onOpen !== undefined) checkFunction('onOpen', options.onOpen);
    this.#retries = new RetryPolicy(options);
    // Until a request has been made, trying again repeats nothing.
    this.#mayReconnect = options.reconnect ?? true;
    this.#input = input;
    this.#init = init;
    this.#options = options;
    this.#lifecycle = new Lifecycle(settings, (handler) => {
      this.#abortListener?.unsubscribe();
      this.#disconnect();
      handler.completed();
    });
    this.context = readContextOf(this.#lifecycle, this);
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
    const { scheduler, idleTimeout, maxLineLength } = this.#lifecycle.settings;
    const options = {
      scheduler,
      idleTimeout,
      maxLineLength,
      charset: UTF_8,
      timeout: idleTimeout,
      trace: this.#options.trace,
    };
    const request = {
      input: this.#input,
      init: () => withInit(this.#init, (init) => this.#prepare(init)),
      options: this.#options,
      check: eventStreamCheck((type) => !EVENT_STREAM.test(type)),
    };
    this.#pending = downloadChannel$((dispatcher) => new ResponseBody(request, dispatcher), options).subscribe({
      next: (channel) => this.#guard(() => this.#onOpen(channel)),
      error: (error: Error) => this.#onLost(this.#explain(error)),
    });
  }

  /** Adds the event stream's headers to the user's `init`, and notes what that says about the stream. */
  #prepare(init: RequestInit | undefined): RequestInit {
    const input = this.#input;
    this.#mayReconnect = this.#options.reconnect ?? isGet(input, init);
    if (this.#mayReconnect && init === this.#init && isStream(init?.body)) {
      throw new IllegalArgumentException('A body that is a stream cannot be sent again. Make it in an init function.');
    }
    this.#watch(signalOf(input, init));
    const headers = headersOf(input, init);
    if (!headers.has('Accept')) headers.set('Accept', 'text/event-stream');
    const { id } = (this.#state ??= { id: fromHeader(headers.get('Last-Event-ID') ?? '') });
    // A header's value has one character for each byte, and an ID is sent as UTF-8.
    if (id) headers.set('Last-Event-ID', textOf(UTF_8.encode(id)!));
    else headers.delete('Last-Event-ID');
    return { cache: 'no-store', ...init, headers };
  }

  /** A browser does not say why a request failed. This cause shows only on reconnecting, and so is hard to find. */
  #explain(error: Error): Error {
    if (!(error instanceof ConnectException) || !this.#state?.id || !globalThis.location) return error;
    const hint = 'A server of another origin must list Last-Event-ID in Access-Control-Allow-Headers.';
    return new ConnectException(`${error.message} ${hint}`, { cause: error.cause });
  }

  #watch(signal: AbortSignal | null | undefined): void {
    this.#abortListener?.unsubscribe();
    if (!signal || !this.#lifecycle.isOpen) return;
    this.#abortListener = onAbort(signal, () => this.#end({ error: cancellation(signal.reason) }));
  }

  #onOpen(channel: FetchChannel): void {
    const { response } = (this.#channel = channel);
    if (response.status === 204) return this.#end(END);
    this.#events = pullSourceOf(channel.framed(resumedSse(this.#state!)).values$(), {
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
      checkScheme(error, { input: this.#input, options: this.#options });
      const advice = adviceOn(error);
      const delay =
        advice && this.#mayReconnect
          ? this.#retries.next(error, { ...advice, firstDelay: this.#state?.retry })
          : undefined;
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

/** Decodes a header's value, which has one character for each byte, as UTF-8. */
function fromHeader(value: string): string {
  const bytes = Uint8Array.from(value, (character) => character.charCodeAt(0));
  return UTF_8.decode(bytes, 0, bytes.length, true)!;
}
