/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable, ObservableInput, SchedulerLike } from 'rxjs';
import type { FramedChannel } from '../channel/framed-channel.js';
import type { RetryOptions } from '../operation/back-off.js';
import type { OperationOptions } from '../operation/operation.js';
import type { ChannelStream } from '../stream/channel-stream.js';

/** How a protocol ties replies to calls. */
export interface CallOptions<In, Out = In> {
  /**
   * The id of the call that `item` answers, or `undefined` or `null` if it is no reply. `'7'` is the same as `7`.
   * If this throws, the error goes to `values$` in place of the item.
   */
  replyId(item: In): number | string | null | undefined;
  /** The message that tells the peer to drop a call that has given up. Its id is free again once that has been sent. */
  cancel?(id: number): Out;
  /** Ids run from 1 to this, and then start again. By default 2,147,483,647. */
  maxId?: number | undefined;
}

/** Calls whose replies carry an id, and may come in any order. */
export interface Calls<In, Out = In> {
  /**
   * Sends the message that `message` makes for a free id, and emits the reply that has this id. If no id is free, it
   * waits for one. The timeout counts from subscription.
   *
   * **Cancellation.** Before its write starts, nothing is sent. After that the message goes out whole, followed by
   * `cancel(id)` if that option was given, and a late reply is dropped.
   */
  call$(message: (id: number) => Out, options?: OperationOptions): Observable<In>;
  /**
   * As `call$`, for a call with several replies. It completes after the one for which `isLast` is true. The timeout
   * bounds the wait for each reply. No gate can pause it.
   *
   * **Cancellation.** As `call$`.
   */
  replies$(message: (id: number) => Out, isLast: (item: In) => boolean, options?: OperationOptions): Observable<In>;
}

export interface ConnectionState {
  /** `'connecting'` includes the handshake. `'waiting'` is the delay before the next attempt. `'closed'` is final. */
  readonly status: 'idle' | 'connecting' | 'open' | 'waiting' | 'closed';
  /** Why it is waiting, or why it has given up. */
  readonly error?: Error;
}

/** A subscription at the peer, for `multiplex$`. */
export interface Topic<In, Out = In> {
  /** The message that subscribes. It is made anew for each connection, so it can carry a place to resume from. */
  start(id: number): Out;
  /** The message that unsubscribes. It is sent only on a connection on which `start` was sent. */
  stop?(id: number): Out;
  /** Whether `item` belongs to this subscription. */
  matches(item: In, id: number): boolean;
  /** Whether the peer ends the subscription with `item`. The stream completes after it, and sends no `stop`. */
  isLast?(item: In): boolean;
}

/** Keeps a quiet connection alive, and finds a dead one. */
export interface HeartbeatOptions<Out> {
  /** The message is sent after this many milliseconds with no output, or with no input. */
  every: number;
  /** Nothing waits for a reply to `id`. It is one that no call holds, or 0 if they hold all. */
  message(id: number): Out;
  /** After this many milliseconds with no input of any kind, the connection counts as lost. By default it never does. */
  timeout?: number | undefined;
}

export interface ReconnectingOptions<In, Out = In> extends Partial<CallOptions<In, Out>>, RetryOptions {
  /**
   * Runs to completion on each connection, before anything else is sent. It must use its arguments: the connection's own
   * methods wait for it. An error of its own, such as a refused password, is not retried.
   */
  handshake?(wire: FramedChannel<In, Out>, calls: Calls<In, Out>): ObservableInput<unknown>;
  heartbeat?: HeartbeatOptions<Out> | undefined;
  /** The limit of one attempt, with its handshake, in milliseconds. By default 30,000; 0 is none. */
  openTimeout?: number | undefined;
  /** The delay and the count of retries start afresh once a connection has been open for this long. By default 10,000. */
  stableAfter?: number | undefined;
  /** How many sends and calls may wait while it is not open. By default 10,000. */
  maxWaiting?: number | undefined;
  /** Whether each delay is shortened at random, by up to a half, so that clients do not all return at once. By default true. */
  jitter?: boolean | undefined;
  /** Delivers results and keeps time. The channels that are opened need it in their own options too. */
  scheduler?: SchedulerLike | undefined;
}

/**
 * A connection that opens one channel after another. It connects at the first subscription to a send, a call or a stream,
 * and stays until it is closed. What is sent while it is not open waits, and no message is ever sent twice.
 */
export interface Connection<In, Out = In> extends Calls<In, Out>, AsyncDisposable {
  /** The present state at once, and then each change. It completes after `'closed'`. Subscribing does not connect. */
  readonly state$: Observable<ConnectionState>;
  /** Emits once it has been closed or has given up, and its channels have been released. It replays, and never errors. */
  readonly closed$: Observable<void>;
  /**
   * The items of all connections that have no id and that no `multiplex$` matches. With no subscriber, the latest
   * 16 MiB are kept.
   *
   * **Cancellation.** The connection stays, and later items are kept.
   */
  values$(options?: OperationOptions): ChannelStream<In>;
  /**
   * Sends `message`, and emits once it has been buffered. That does not mean that the peer has received it. If the
   * connection is lost while the write is under way, it fails with `ConnectionLostException`.
   *
   * **Cancellation.** Before its write starts, nothing is sent. After that the message goes out whole.
   */
  send$(message: Out, options?: OperationOptions): Observable<void>;
  /**
   * As `send$`, but only on the connection from which `to` came. Once that is lost, it fails with `ConnectionLostException`.
   *
   * **Cancellation.** As `send$`.
   *
   * @param to The very object that this connection delivered, not a copy.
   */
  reply$(to: In, message: Out, options?: OperationOptions): Observable<void>;
  /**
   * The items that match `topic`. Each subscription holds an id, and sends `start` on every connection.
   *
   * **Cancellation.** It sends `stop`, and drops the items that it had not delivered.
   */
  multiplex$(topic: Topic<In, Out>, options?: OperationOptions): ChannelStream<In>;
  /** False once it has been closed or has given up. It is true while it is connecting or waiting. */
  isOpen(): boolean;
  /**
   * Closes at subscription. Sends that had started are still delivered, or this fails. Everything in flight gets
   * `AsynchronousCloseException`.
   *
   * **Cancellation.** It only stops the waiting.
   */
  close$(options?: OperationOptions): Observable<void>;
  /** As `close$`, at once. The promise may be ignored. */
  close(): Promise<void>;
  /** Closes, and discards what is unsent. */
  abort(): void;
}
