import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { ChunkEncoder } from '../adapters/chunk-encoder.js';
import { isBytes } from '../buffer/bytes.js';
import { NEED_MORE, type Taken } from '../buffer/reader.js';
import type { ChannelOptions } from '../core/options.js';
import { PushBuffer } from '../transport/push-buffer.js';
import { afterPoll } from './after-poll.js';
import { hiddenReset } from './descriptor.js';
import { type ChunkTaker, DirectSocket } from './direct-socket.js';

/** Reads a Node stream. It is left flowing while each chunk finds a read waiting, and paused when one does not. */
export class StreamInput extends PushBuffer implements ChunkTaker {
  readonly stream: Readable;
  readonly #options: ChannelOptions | undefined;
  #readAhead: number;
  #encoder: ChunkEncoder | undefined;

  /** @param readAhead How many bytes to take from the stream before anybody asks. */
  constructor(stream: Readable, options: ChannelOptions | undefined, readAhead: number) {
    super();
    this.stream = stream;
    this.#options = options;
    this.#readAhead = readAhead;
    // A stream never flows while it has a listener for 'readable'.
    if (stream.listenerCount('readable') > 0) stream.removeAllListeners('readable');
    // Listening from the start matters: Node resumes a child's output when it exits, and what nobody hears is lost.
    stream.pause().on('data', this.#onData).prependListener('end', this.#onEnd);
    if (stream.readableEnded) this.end();
    else if (readAhead > 0) stream.resume();
    if (stream instanceof DirectSocket) stream.offerChunksTo(this);
  }

  /** Takes the chunk if a read is waiting. */
  offer(chunk: Uint8Array): boolean {
    const { isWaiting } = this;
    if (isWaiting) this.#accept(chunk);
    return isWaiting;
  }

  /** The stream has failed. What it had buffered still comes before the error. */
  break(error: () => Error): void {
    if (this.backlog.isClosed) return;
    this.#takeBuffered();
    this.fail(error());
  }

  /** Ends the input after what the stream and the system hold now. Whatever comes later is read and dropped. */
  endAfterPending(): void {
    if (this.backlog.isClosed) return;
    // Node reads no more than 2 MiB in a turn of the event loop, so this has a limit.
    this.#readAhead = Infinity;
    this.stream.resume();
    afterPoll(() => {
      if (this.backlog.isClosed) return;
      this.#takeBuffered();
      this.stream.on('data', drop).resume();
      this.#finish();
    });
  }

  /** Stops listening. */
  detach(): void {
    this.stream.off('data', this.#onData).off('data', drop).off('end', this.#onEnd);
  }

  /** Ends the input here, and drops what is unread. With `drains`, the rest of the stream is read and dropped too. */
  stop(drains: boolean): void {
    this.stream.off('data', this.#onData).off('data', drop);
    this.backlog.clear();
    this.end();
    if (drains) this.stream.on('data', drop).resume();
    else this.stream.pause();
  }

  protected override take(): Taken<Uint8Array> {
    const chunk = super.take();
    if (chunk === NEED_MORE && !this.stream.readableFlowing && !this.stream.destroyed) this.stream.resume();
    return chunk;
  }

  readonly #onData = (chunk: unknown): void => {
    if (!this.isWaiting && this.backlog.size >= this.#readAhead) this.stream.pause();
    this.#accept(chunk);
  };

  /** Runs before any other listener can take a reset for the end. The stream's `error` event then tells of it. */
  readonly #onEnd = (): void => {
    const reset = this.stream instanceof Socket && hiddenReset(this.stream);
    if (reset) this.stream.destroy(reset);
    else this.#finish();
  };

  #finish(): void {
    if (this.#encoder) this.#accept(new Uint8Array(0));
    this.end();
  }

  #takeBuffered(): void {
    this.detach();
    this.stream.pause();
    while (this.stream.readableLength > 0) {
      const chunk: unknown = this.stream.read();
      if (chunk === null) break;
      this.#accept(chunk);
    }
  }

  #accept(chunk: unknown): void {
    try {
      const isPlain = !this.#encoder && isBytes(chunk);
      const bytes = isPlain ? chunk : (this.#encoder ??= new ChunkEncoder(this.#options)).encode(chunk);
      // The stream can be slowed, so even a chunk that is larger than the buffer's limit is no overflow.
      this.backlog.push(bytes, bytes.length);
      this.wake();
    } catch (error) {
      this.fail(error as Error);
    }
  }
}

/** Drops one chunk at each turn of the event loop, which an endless stream would otherwise never give back. */
function drop(this: Readable): void {
  this.pause();
  setImmediate(() => this.resume());
}
