import { CHUNK_SIZE } from '../buffer/bytes.js';
import { ClosedChannelException } from '../errors/io.js';
import { BufferOverflowException, IllegalStateException } from '../errors/state.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import type { Waker } from '../operation/linked-queue.js';
import type { QueuedOperation } from '../stream/read-queue.js';
import { UTF_8 } from '../text/utf-8.js';
import type { Transport } from '../transport/transport.js';
import type { Lifecycle } from './lifecycle.js';
import { OutputBuffer } from './output-buffer.js';
import type { Payload } from './payload.js';

export interface OutputHost {
  readonly transport: Transport;
  readonly lifecycle: Lifecycle;
  /** The operation that is first in line for the output. */
  readonly nextWrite: QueuedOperation | undefined;
  /** A write of `count` bytes has started. */
  onPut(count: number, wasIdle: boolean): void;
  /** The transport has taken something, or has failed. */
  onOutputProgress(): void;
}

/** Lets writes start as there is room, and hands their bytes to the transport, one piece at a time. */
export class Outbound implements Waker {
  /** Bytes of writes that have not started. */
  queued = 0;
  /** Bytes of writes that have started, and that the transport has not taken. */
  buffered = 0;
  /** How many bytes have been put, ever. */
  total = 0;
  /** How many writes have started, ever. */
  puts = 0;
  /** The transport's error, with the bytes that it left behind. */
  failure: { readonly error: Error; lost: number } | undefined = undefined;
  /** Whether a write timed out or was cancelled after it had started, so that its writer cannot know what went out. */
  isInDoubt = false;
  isShutDown = false;
  /** The high surrogate that the last write of the char view ended with. */
  pendingSurrogate = '';
  readonly #host: OutputHost;
  readonly #buffer: OutputBuffer;
  readonly #bufferSize: number;
  readonly #failsSingly: boolean;
  /** Why the last message did not go out, on a transport that `failsSingly`. */
  #refusal: Error | undefined;
  /** What the transport is doing. While it is `lent`, no write starts, since on a file the borrower may move the position. */
  #activity: 'none' | 'sending' | 'lent' = 'none';
  #isPumping = false;

  constructor(host: OutputHost) {
    this.#host = host;
    this.#buffer = new OutputBuffer(host.transport.messages === true, host.transport.charsets?.get(UTF_8) ?? UTF_8);
    this.#bufferSize = host.lifecycle.settings.writeBufferSize;
    this.#failsSingly = host.transport.failsSingly === true;
  }

  get hasRoom(): boolean {
    if (this.#failsSingly) return this.isIdle;
    return this.buffered <= this.#bufferSize && this.#activity !== 'lent' && !this.#buffer.isCrowded;
  }

  /** Whether the transport has taken everything, and is doing nothing else. */
  get isIdle(): boolean {
    return this.#activity === 'none' && this.#buffer.isEmpty;
  }

  checkFailure(): void {
    if (this.failure) throw this.failure.error;
  }

  /** Throws if the write that started last has failed. */
  checkSent(): void {
    this.checkFailure();
    if (this.#refusal) throw this.#refusal;
  }

  checkNotInDoubt(): void {
    if (!this.isInDoubt) return;
    throw new IllegalStateException(
      'An earlier write timed out or was cancelled after it had started. Close the channel.',
    );
  }

  /** Throws if no write may start. */
  check(): void {
    this.checkFailure();
    this.checkNotInDoubt();
    if (this.isShutDown) throw new ClosedChannelException('The output has been shut down.');
    this.#host.transport.checkOutput?.();
  }

  /** Throws if no write may get in line. */
  checkAdmission(): void {
    this.check();
    const waiting = this.queued + this.buffered;
    if (waiting <= this.#host.lifecycle.settings.maxQueuedBytes) return;
    throw new BufferOverflowException(
      `${waiting} bytes are waiting, which is over maxQueuedBytes. Raise it, wait for earlier writes, or use writeAll$().`,
    );
  }

  /** Starts a write. Returns the number of bytes. */
  put(payload: Payload): number {
    const wasIdle = this.isIdle;
    const count = this.#buffer.add(payload);
    this.buffered += count;
    this.total += count;
    this.puts++;
    this.#refusal = undefined;
    this.#host.onPut(count, wasIdle);
    return count;
  }

  /** Gives the transport to `action`, which must find it free. */
  perform<T>(
    activity: 'sending' | 'lent',
    action: (handler: CompletionHandler<T>) => void,
    completed: (result: T) => void,
    failed: (error: Error) => void,
  ): void {
    const then =
      <V>(report: (outcome: V) => void) =>
      (outcome: V): void => {
        this.#activity = 'none';
        report(outcome);
        this.wake();
        this.#host.onOutputProgress();
      };
    this.#activity = activity;
    attempt(action, then(completed), then(failed));
  }

  /** Breaks the output for good. */
  fail(error: Error): void {
    this.failure ??= { error, lost: this.buffered };
    this.discard();
  }

  discard(): void {
    this.#buffer.clear();
    this.buffered = 0;
  }

  wake(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    // Writes start before anything is sent, so that all that fits goes out in one piece.
    while (this.#advanceFirst() || this.#send());
    this.#isPumping = false;
  }

  #advanceFirst(): boolean {
    const turn = this.#host.nextWrite;
    try {
      return turn?.advance?.() ?? false;
    } catch (error) {
      turn!.fail(error);
      return true;
    }
  }

  #send(): boolean {
    if (this.#activity !== 'none' || this.#buffer.isEmpty) return false;
    const { bytes, isText } = this.#buffer.take(this.#host.transport.pieceSize ?? CHUNK_SIZE);
    // The transport may transfer the bytes, which would leave them with no length.
    const { length } = bytes;
    this.perform<void>(
      'sending',
      (handler) => this.#host.transport.write!(bytes, handler, isText),
      () => (this.buffered = Math.max(this.buffered - length, 0)),
      (error) => this.#onWriteFailed(error),
    );
    return true;
  }

  #onWriteFailed(error: Error): void {
    // Once the channel is closed, only the close is left to report it.
    if (!this.#failsSingly || !this.#host.lifecycle.isOpen) return this.fail(error);
    this.#refusal = error;
    this.discard();
  }
}
