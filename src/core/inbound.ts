import type { Unsubscribable } from 'rxjs';
import { isBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { NonReadableChannelException } from '../errors/state.js';
import type { InputBuffer, ReadPosition } from '../input/input-buffer.js';
import { attempt } from '../operation/completion-handler.js';
import type { Waker } from '../operation/linked-queue.js';
import type { Upstream } from '../stream/read-loop.js';
import type { Transport } from '../transport/transport.js';
import type { Lifecycle } from './lifecycle.js';

export interface IntakeHost {
  readonly transport: Transport;
  readonly lifecycle: Lifecycle;
  readonly input: InputBuffer;
  /** Whether a file is being written, so that its position is not the input's to use. */
  readonly isWritingFile: boolean;
  readonly readinessWaker: Waker | undefined;
  wakeReads(): void;
  failWaitingReads(error: Error): void;
}

/** Fills a channel's input from its transport: one chunk at a time, and only when a read needs more. */
export class Inbound implements Upstream {
  readonly #host: IntakeHost;
  /** A `stale` read is still outstanding, but its chunk is for a position that has been left. */
  #reading: 'no' | 'yes' | 'stale' = 'no';
  #failure: { error: Error } | undefined;
  #idleTimer: Unsubscribable | undefined;

  constructor(host: IntakeHost) {
    this.#host = host;
  }

  get isSuspended(): boolean {
    return !this.#host.lifecycle.isOpen || this.#host.isWritingFile;
  }

  check(): void {
    const { transport } = this.#host;
    if (!transport.read) throw new NonReadableChannelException('This channel has no input. Open it for reading.');
    transport.checkReady?.();
  }

  fetch(): void {
    if (this.#failure) {
      const { error } = this.#failure;
      if (this.#host.transport.isTransient?.(error)) this.#failure = undefined;
      throw error;
    }
    if (this.#reading === 'no') this.#read();
    this.#startIdleTimer();
  }

  /** Whether a read of bytes would find some, or the end, or a failure. If not, the transport is asked for more. */
  probe(): boolean {
    const { input } = this.#host;
    while (input.available === 0 && !input.queue.hasMessage && !input.queue.ended && !this.#failure) {
      if (this.#reading !== 'no') return false;
      this.#read();
    }
    return true;
  }

  /** A file's end holds only for the read that found it. */
  onServed(): void {
    if (this.#host.transport.seek) this.#host.input.queue.ended = false;
  }

  onIdle(): void {
    this.onServed();
    this.#stopIdleTimer();
    this.#host.readinessWaker?.wake();
  }

  /** Drops what is buffered or on its way. The transport's next chunk is the input from `offset` on. */
  restart(offset: number, place?: ReadPosition): void {
    this.#host.input.restart(offset, place);
    this.#failure = undefined;
    if (this.#reading === 'yes') this.#reading = 'stale';
  }

  /** Drops what is buffered or on its way, and ends the input. */
  stop(): void {
    const { input, transport } = this.#host;
    this.restart(input.offset);
    this.#stopIdleTimer();
    input.queue.ended = true;
    transport.shutdownInput?.();
  }

  #read(): void {
    const { transport, input } = this.#host;
    this.#reading = 'yes';
    input.trim();
    attempt<Uint8Array | null>(
      (handler) => transport.read!(handler),
      (chunk) => this.#onRead(chunk),
      (error) => this.#onRead(null, { error }),
    );
  }

  #onRead(chunk: Uint8Array | null, failure?: { error: Error }): void {
    const isWanted = this.#reading === 'yes';
    this.#reading = 'no';
    if (isWanted && failure) this.#failure = failure;
    else if (isWanted) this.#store(chunk);
    this.#host.wakeReads();
  }

  #store(chunk: Uint8Array | null): void {
    const { queue } = this.#host.input;
    const { messages, chunkLifetime } = this.#host.transport;
    if (chunk === null) {
      queue.ended = true;
    } else if (!isBytes(chunk)) {
      this.#failure = { error: badArgument("A transport's chunk", chunk, 'a Uint8Array, or null at the end') };
    } else if (chunk.length > 0 || messages) {
      // A queue that holds something copies the chunk anyway.
      const mustCopy = chunkLifetime === 'until-answered' && queue.size === 0;
      queue.append(mustCopy ? new Uint8Array(chunk) : chunk, chunkLifetime === 'until-next-read');
      if (messages) queue.endMessage();
      this.#stopIdleTimer();
    }
  }

  #startIdleTimer(): void {
    const { lifecycle } = this.#host;
    const { idleTimeout } = lifecycle.settings;
    if (this.#reading === 'no' || idleTimeout === Infinity || !lifecycle.isOpen) return;
    this.#idleTimer ??= lifecycle.dispatcher.after(idleTimeout, () => {
      this.#idleTimer = undefined;
      this.#host.failWaitingReads(new InterruptedByTimeoutException(`No input for ${idleTimeout} ms (idleTimeout).`));
    });
  }

  #stopIdleTimer(): void {
    this.#idleTimer?.unsubscribe();
    this.#idleTimer = undefined;
  }
}
