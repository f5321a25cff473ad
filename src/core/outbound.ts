import { CHUNK_SIZE } from '../buffer/bytes.js';
import { ClosedChannelException } from '../errors/io.js';
import { BufferOverflowException, IllegalStateException } from '../errors/state.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import type { Waker } from '../operation/linked-queue.js';
import { endOfWholeCharacters } from '../text/charset.js';
import { UTF_8 } from '../text/utf-8.js';
import { type Traits, traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import type { Lifecycle } from './lifecycle.js';
import type { Settings } from './options.js';
import { OutputBuffer } from './output-buffer.js';
import { type Payload, textPayload } from './payload.js';
import type { WriteQueue } from './write-queue.js';

/** Hears what happens in a channel's output. */
export interface OutputListener {
  /** A write of `count` bytes has started. `wasIdle` says whether they are the only bytes in the output. */
  onWriteStarted?(count: number, wasIdle: boolean): void;
  /** The transport has answered a call, by completing or by failing. */
  onProgress(): void;
}

type Done = CompletionHandler<void>;
type Call<T> = (handler: CompletionHandler<T>) => void;
/** What the transport is doing. While it is `lent` to one call, such as a flush or a truncation, no write starts. */
type Activity = 'none' | 'sending' | 'lent';

/**
 * The writing side of a channel. It starts writes in order as there is room, and hands their bytes to the transport,
 * one piece at a time. A write's bytes are first reserved, then buffered once it starts, and then sent.
 */
export class Outbound implements Waker {
  readonly #transport: Transport;
  readonly #traits: Traits;
  readonly #buffer: OutputBuffer;
  #lifecycle: Lifecycle;
  #queue: WriteQueue | undefined;
  #listeners: readonly OutputListener[] = [];
  #reserved = 0;
  #buffered = 0;
  #bytesStarted = 0;
  #writesStarted = 0;
  #failure: { readonly error: Error; readonly lost: number } | undefined;
  /** Why the last message did not go out, on a transport that `failsSingly`. */
  #refusal: Error | undefined;
  #isInDoubt = false;
  #isShutDown = false;
  #pendingSurrogate = '';
  #activity: Activity = 'none';
  #isRunning = false;

  constructor(transport: Transport, lifecycle: Lifecycle) {
    this.#transport = transport;
    this.#traits = traitsOf(transport);
    this.#lifecycle = lifecycle;
    this.#buffer = new OutputBuffer(transport.messages === true, this.#traits.charsets?.get(UTF_8) ?? UTF_8);
  }

  /** The bytes of writes that have started, and that the transport has not taken. */
  get buffered(): number {
    return this.#buffered;
  }

  /** As `buffered`, plus the bytes of the writes that are still queued. */
  get unsent(): number {
    return this.#buffered + this.#reserved;
  }

  /** The bytes of all the writes that have ever started. */
  get bytesStarted(): number {
    return this.#bytesStarted;
  }

  get writesStarted(): number {
    return this.#writesStarted;
  }

  /** The transport's error, and how many bytes of started writes it lost. */
  get failure(): { readonly error: Error; readonly lost: number } | undefined {
    return this.#failure;
  }

  /** Whether the output has been shut down or has failed. */
  get hasEnded(): boolean {
    return this.#isShutDown || this.#failure !== undefined;
  }

  /** Whether a write may start, and whether one that has started has succeeded. */
  get hasRoom(): boolean {
    if (this.#traits.failsSingly) return this.isIdle;
    const { writeBufferSize } = this.#lifecycle.settings;
    return this.#buffered <= writeBufferSize && this.#activity !== 'lent' && !this.#buffer.isCrowded;
  }

  /** Whether the transport has taken everything, and is doing nothing else. */
  get isIdle(): boolean {
    return this.#activity === 'none' && this.#buffer.isEmpty;
  }

  /** Whether a write of `queue` may be `put` now, though it is not its turn and there may be no room. */
  acceptsFrom(queue: WriteQueue): boolean {
    const isBusy = this.#traits.failsSingly ? !this.isIdle : this.#activity === 'lent';
    return queue === this.#queue && !isBusy && !this.hasEnded;
  }

  setLifecycle(lifecycle: Lifecycle): void {
    this.#lifecycle = lifecycle;
  }

  /** Starts writes from `queue` from now on, and from no other. */
  activate(queue: WriteQueue): WriteQueue {
    return (this.#queue = queue);
  }

  listen(listener: OutputListener): void {
    this.#listeners = [...this.#listeners, listener];
  }

  checkFailure(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Throws if the write that started last has failed. */
  checkSent(): void {
    this.checkFailure();
    if (this.#refusal) throw this.#refusal;
  }

  checkNotInDoubt(): void {
    if (!this.#isInDoubt) return;
    throw new IllegalStateException(
      'An earlier write timed out or was cancelled after it had started. Close the channel.',
    );
  }

  /** Throws if no write may start. */
  check(): void {
    this.checkFailure();
    this.checkNotInDoubt();
    if (this.#isShutDown) throw new ClosedChannelException('The output has been shut down.');
    this.#traits.checkOutput?.();
  }

  /** Throws if no write may join the queue. */
  checkAdmission(): void {
    this.check();
    if (this.unsent <= this.#lifecycle.settings.maxQueuedBytes) return;
    throw new BufferOverflowException(
      `${this.unsent} bytes are waiting, which is over maxQueuedBytes. Raise it, wait for earlier writes, or use writeAll$().`,
    );
  }

  /** Refuses all later writes. One gave up after it had started, so its caller cannot know what went out. */
  markInDoubt(): void {
    this.#isInDoubt = true;
  }

  /** Counts bytes of a queued write as unsent. A negative count gives them back. */
  reserve(count: number): void {
    this.#reserved += count;
  }

  /** Starts a write: from now on all its bytes go out. Returns their number. */
  put(payload: Payload): number {
    const wasIdle = this.isIdle;
    const count = this.#buffer.add(payload);
    this.#buffered += count;
    this.#bytesStarted += count;
    this.#writesStarted++;
    this.#refusal = undefined;
    for (const listener of this.#listeners) listener.onWriteStarted?.(count, wasIdle);
    return count;
  }

  /**
   * Starts a write of `count` bytes that `send` makes itself, such as one at a file position. They count as
   * `buffered`, though they are not stored here. The output must be idle.
   */
  putUnbuffered(count: number, send: Call<void>): void {
    this.#buffered = count;
    this.#transmit('lent', count, send);
  }

  /** Encodes UTF-16 units. A high surrogate at their end is held for the next call, since its other half may follow. */
  encodeUnits(units: string, settings: Settings): Payload | undefined {
    const text = this.#pendingSurrogate + units;
    const end = endOfWholeCharacters(text);
    this.#pendingSurrogate = '';
    const payload = textPayload(text.slice(0, end), settings);
    this.#pendingSurrogate = text.slice(end);
    return end > 0 || text === '' ? payload : undefined;
  }

  /** On closing, writes the replacement for a surrogate that is still held, or throws `MalformedInputException`. */
  finishUnits(): void {
    if (!this.#pendingSurrogate) return;
    const payload = textPayload(this.#pendingSurrogate, this.#lifecycle.settings);
    this.check();
    this.put(payload);
    this.wake();
  }

  /** Lets `call` use the transport, which must be idle. No write starts until it has answered. */
  lend<T>(call: Call<T>, completed: (result: T) => void, failed: (error: Error) => void): void {
    this.#perform('lent', call, completed, failed);
  }

  /** Flushes the transport. Call it only inside `lend`. */
  flush(handler: Done): void {
    this.#callTransport('flush', handler);
  }

  /** Ends the transport's output. Call it only inside `lend`. */
  shutDown(handler: Done): void {
    this.#callTransport('shutdownOutput', handler);
  }

  discard(): void {
    this.#buffer.clear();
    this.#buffered = 0;
  }

  wake(): void {
    if (this.#isRunning) return;
    this.#isRunning = true;
    // Writes start before anything is sent, so that all that fits goes out in one piece.
    while (this.#advanceFirst() || this.#sendPiece());
    this.#isRunning = false;
  }

  #advanceFirst(): boolean {
    const first = this.#lifecycle.isOpen ? this.#queue?.next : undefined;
    try {
      return first?.advance?.() ?? false;
    } catch (error) {
      first!.fail(error);
      return true;
    }
  }

  #sendPiece(): boolean {
    if (this.#activity !== 'none' || this.#buffer.isEmpty) return false;
    const { bytes, isText } = this.#buffer.take(this.#traits.pieceSize ?? CHUNK_SIZE, this.#traits.keepsWritesWhole);
    this.#transmit('sending', bytes.length, (handler) => this.#transport.write!(bytes, handler, isText));
    return true;
  }

  #transmit(activity: Activity, count: number, send: Call<void>): void {
    const completed = (): void => void (this.#buffered = Math.max(this.#buffered - count, 0));
    this.#perform(activity, send, completed, (error) => this.#onWriteFailed(error));
  }

  #perform<T>(activity: Activity, call: Call<T>, completed: (result: T) => void, failed: (error: Error) => void): void {
    const then =
      <V>(report: (outcome: V) => void) =>
      (outcome: V): void => {
        this.#activity = 'none';
        report(outcome);
        this.wake();
        this.#lifecycle.onProgress();
        for (const listener of this.#listeners) listener.onProgress();
        if (this.#failure) this.#queue?.wakeOpenWrites();
      };
    this.#activity = activity;
    attempt(call, then(completed), then(failed));
  }

  #callTransport(method: 'flush' | 'shutdownOutput', handler: Done): void {
    this.checkFailure();
    if (this.#isShutDown || !this.#transport[method]) return handler.completed();
    this.#isShutDown = method === 'shutdownOutput';
    const failed = (error: Error): void => {
      this.#fail(error);
      handler.failed(error);
    };
    attempt<void>(
      (done) => this.#transport[method]!(done),
      () => handler.completed(),
      failed,
    );
  }

  #onWriteFailed(error: Error): void {
    // Once the channel is closed no write is left to report the error, so the close must.
    if (!this.#traits.failsSingly || !this.#lifecycle.isOpen) return this.#fail(error);
    this.#refusal = error;
    this.discard();
  }

  /** Breaks the output for good. */
  #fail(error: Error): void {
    this.#failure ??= { error, lost: this.#buffered };
    this.discard();
  }
}
