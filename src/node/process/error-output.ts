import type { Readable } from 'node:stream';
import { noop, type Unsubscribable } from 'rxjs';
import { ByteQueue } from '../../buffer/byte-queue.js';
import { END, NEED_MORE, type Taken } from '../../buffer/reader.js';
import { ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import { type ChannelOptions, schedulerOf } from '../../core/options.js';
import { topLayerOf } from '../../layer/take-over.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { PendingRead } from '../../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../../transport/traits.js';
import { afterPoll } from '../after-poll.js';
import { streamError } from '../errno.js';
import { NODE_CHARSETS } from '../fast-charsets.js';

const KEPT = 1_048_576;

/** How often, in milliseconds, it is checked that the reader for whom the child is held back is still there. */
const READER_CHECK = 50;

/** A child's standard error. A reader gets all of it, and may slow the child. Without one, the last 1 MiB is kept. */
export class ErrorOutput extends PendingRead implements InternalTransport {
  readonly [TRAITS]: Traits = { charsets: NODE_CHARSETS };
  readonly channel: ByteChannel;
  readonly #stream: Readable;
  readonly #name: string;
  readonly #queue = new ByteQueue();
  #readerCheck: Unsubscribable | undefined;
  #isFinishing = false;
  #isClosed = false;

  constructor(stream: Readable, name: string, options: ChannelOptions) {
    super();
    this.#stream = stream;
    this.#name = name;
    // It outlives the child's channel, as bytes in memory, so nothing may wait for it to be closed. Silence is normal.
    const scheduler = schedulerOf(options);
    this.channel = new ByteChannel(this, {
      ...options,
      scheduler,
      group: undefined,
      interruptSignal: undefined,
      idleTimeout: 0,
      trace: undefined,
    });
    stream.on('data', (chunk: Uint8Array) => this.#onData(chunk));
    stream.on('error', noop).on('close', () => this.wake());
  }

  /** The stream is still drained, so that the child can go on. */
  close(handler: CompletionHandler<void>): void {
    this.#isClosed = true;
    this.#queue.restart(0);
    this.#regulate();
    handler.completed();
  }

  /** Takes what a child that has exited left in the pipe. Its end is not waited for, since a grandchild may hold it. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    this.#regulate();
    if (!this.#stream.destroyed) await new Promise<void>(afterPoll);
    this.#stream.destroy();
  }

  protected take(): Taken<Uint8Array> {
    const queue = this.#queue;
    const { destroyed, errored } = this.#stream;
    if (queue.size === 0 && errored) throw streamError(errored, `read the standard error of ${this.#name}`);
    if (queue.size === 0) return destroyed ? END : NEED_MORE;
    const chunk = queue.copy(queue.size);
    queue.restart(0);
    this.#regulate();
    return chunk;
  }

  #onData(chunk: Uint8Array): void {
    if (this.#isClosed) return;
    this.#queue.append(chunk, false);
    this.#regulate();
    this.wake();
  }

  #regulate(): void {
    const queue = this.#queue;
    const context = this.channel[CONTEXT];
    const { isIdle, dispatcher } = context.scope;
    this.#readerCheck?.unsubscribe();
    // A layer counts as a reader, since it could make nothing of what follows a gap.
    if (queue.size > KEPT && isIdle && topLayerOf(context) === context) {
      // What earlier reads left in the channel is older still, and would be joined to what is kept.
      const { input } = context.core;
      input.restart(input.offset);
      queue.skip(queue.size - KEPT);
      // What is kept does not start in the middle of a UTF-8 character.
      for (let i = 0; i < 3 && (queue.bytes[queue.start] & 0xc0) === 0x80; i++) queue.skip(1);
    }
    if (queue.size <= KEPT || this.#isFinishing) return void this.#stream.resume();
    this.#stream.pause();
    this.#readerCheck = dispatcher.after(READER_CHECK, () => this.#regulate());
  }
}
