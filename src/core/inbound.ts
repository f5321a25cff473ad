import type { Unsubscribable } from 'rxjs';
import { type Bytes, isBytes } from '../buffer/bytes.js';
import type { Reader } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { NonReadableChannelException } from '../errors/state.js';
import { chunkReader } from '../input/byte-readers.js';
import { InputBuffer, type ReadPosition } from '../input/input-buffer.js';
import { LineReader } from '../input/line-reader.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import type { Waker } from '../operation/linked-queue.js';
import { ReadLoop, type Upstream } from '../stream/read-loop.js';
import { traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import type { Lifecycle } from './lifecycle.js';

/** The reading side of a channel. It fills the input buffer from the transport, a chunk at a time and only on demand. */
export class Inbound implements Upstream, CompletionHandler<Uint8Array | null> {
  readonly input: InputBuffer;
  readonly readLoop: ReadLoop;
  readonly #transport: Transport;
  #lifecycle: Lifecycle;
  /** A `stale` read is still outstanding, but the position has moved since, so its chunk will be dropped. */
  #reading: 'no' | 'yes' | 'stale' = 'no';
  #failure: { error: Error } | undefined;
  #isClosed = false;
  #idleTimer: Unsubscribable | undefined;
  #isPositionInUse: (() => boolean) | undefined;
  #readinessWaker: Waker | undefined;
  #lines: Reader<string> | undefined;
  #chunks: Reader<Bytes> | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle) {
    this.#transport = transport;
    this.#lifecycle = lifecycle;
    this.input = new InputBuffer(lifecycle.settings);
    this.readLoop = new ReadLoop(lifecycle.dispatcher, this);
  }

  get lines(): Reader<string> {
    return (this.#lines ??= new LineReader(this.input, this.#lifecycle.settings.maxLineLength));
  }

  get chunks(): Reader<Bytes> {
    return (this.#chunks ??= chunkReader(this.input));
  }

  /** The transport's error, once a read has failed. */
  get failure(): Error | undefined {
    return this.#failure?.error;
  }

  get isSuspended(): boolean {
    return !this.#lifecycle.isOpen || this.#isPositionInUse?.() === true;
  }

  setLifecycle(lifecycle: Lifecycle): void {
    this.#lifecycle = lifecycle;
    this.onIdle();
  }

  /** Delivers nothing while `isPositionInUse` says so. A file uses this to keep reads out while it is written. */
  suspendWhile(isPositionInUse: () => boolean): void {
    this.#isPositionInUse = isPositionInUse;
  }

  /** Has `waker` woken whenever a read that had to wait may no longer have to. Selectors use this. */
  watchReadiness(waker: Waker): void {
    this.#readinessWaker = waker;
  }

  wake(): void {
    this.readLoop.wake();
    this.#readinessWaker?.wake();
  }

  check(): void {
    if (!this.#transport.read) throw new NonReadableChannelException('This channel has no input. Open it for reading.');
    traitsOf(this.#transport).checkReady?.();
  }

  fetch(): void {
    if (this.#isClosed) return;
    if (this.#failure) {
      const { error } = this.#failure;
      if (this.#transport.isTransient?.(error)) this.#failure = undefined;
      throw error;
    }
    if (this.#reading === 'no') this.#read();
    this.#startIdleTimer();
  }

  /** Whether a read of bytes would find some, or the end, or a failure. If not, the transport is asked for more. */
  probe(): boolean {
    const { input } = this;
    while (input.available === 0 && !input.queue.isComplete && !this.#failure) {
      if (this.#reading !== 'no') return false;
      this.#read();
    }
    return true;
  }

  /** A file may grow, so its end holds only for the read that found it. */
  onServed(): void {
    if (traitsOf(this.#transport).sharesPosition) this.input.queue.ended = false;
  }

  onIdle(): void {
    if (this.#isClosed) this.restart(this.input.offset);
    this.onServed();
    this.#stopIdleTimer();
    this.#readinessWaker?.wake();
  }

  /** Drops what is buffered or on its way. The transport's next chunk is the input from `offset` on. */
  restart(offset: number, position?: ReadPosition): void {
    this.input.restart(offset, position);
    this.#failure = undefined;
    if (this.#reading === 'yes') this.#reading = 'stale';
  }

  /** Drops what is buffered or on its way, and ends the input. */
  stop(): void {
    this.restart(this.input.offset);
    this.#stopIdleTimer();
    this.#store(null);
    this.#transport.shutdownInput?.();
  }

  /**
   * As `stop`, for a channel that has been closed. A decoder's callback may have closed it, and that decoder's value is
   * yet to be put back. So the buffer is dropped later, by `onIdle`.
   */
  close(): void {
    if (this.#reading === 'yes') this.#reading = 'stale';
    this.#isClosed = true;
    this.#stopIdleTimer();
    this.readLoop.wake();
    this.#transport.shutdownInput?.();
  }

  /** The transport has answered a read. */
  completed(chunk: Uint8Array | null): void {
    if (this.#endRead()) this.#store(chunk);
    this.wake();
  }

  failed(error: Error): void {
    if (this.#endRead()) this.#failure = { error };
    this.wake();
  }

  #read(): void {
    const transport = this.#transport;
    this.#reading = 'yes';
    this.input.trim();
    if (traitsOf(transport).answersReadsOnce) return transport.read!(this);
    attempt<Uint8Array | null>(
      (handler) => transport.read!(handler),
      (chunk) => this.completed(chunk),
      (error) => this.failed(error),
    );
  }

  /** Returns whether the answer is still wanted. */
  #endRead(): boolean {
    const isWanted = this.#reading === 'yes';
    this.#reading = 'no';
    return isWanted;
  }

  #store(chunk: Uint8Array | null): void {
    const { queue } = this.input;
    const { messages } = this.#transport;
    const { chunkLifetime } = traitsOf(this.#transport);
    if (chunk === null) {
      queue.ended = true;
    } else if (!isBytes(chunk)) {
      this.#failure = { error: badArgument("A transport's chunk", chunk, 'a Uint8Array, or null at the end') };
    } else if (chunk.length > 0 || messages) {
      // An empty queue keeps the chunk itself. One that holds something copies it anyway.
      const mustCopy = chunkLifetime === 'until-answered' && queue.size === 0;
      queue.append(mustCopy ? new Uint8Array(chunk) : chunk, chunkLifetime === 'until-next-read');
      if (messages) queue.endMessage();
      this.#stopIdleTimer();
    }
  }

  #startIdleTimer(): void {
    const { settings, dispatcher, isOpen } = this.#lifecycle;
    const { idleTimeout } = settings;
    if (this.#reading === 'no' || idleTimeout === Infinity || !isOpen) return;
    this.#idleTimer ??= dispatcher.after(idleTimeout, () => {
      this.#idleTimer = undefined;
      this.readLoop.failWaiting(new InterruptedByTimeoutException(`No input for ${idleTimeout} ms (idleTimeout).`));
    });
  }

  #stopIdleTimer(): void {
    this.#idleTimer?.unsubscribe();
    this.#idleTimer = undefined;
  }
}
