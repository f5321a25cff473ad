import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Taken } from '../buffer/reader.js';
import type { BoundedQueue } from '../stream/bounded-queue.js';
import { Prefetcher } from '../stream/prefetcher.js';
import { PendingRead } from './push-buffer.js';

/** An item counts for at least this many bytes, so that empty messages and errors fill the buffer too. */
const LEAST_SIZE = 16;

/**
 * Reads a platform's stream up to 64 KiB ahead of the channel. A stream that fails drops what it has queued, and a
 * device overruns when nobody reads, so input is safer here than there.
 */
export class PrefetchBuffer extends PendingRead {
  readonly #prefetcher: Prefetcher<Uint8Array>;
  #isDropping = false;

  /** @param pull Gives a chunk, an error after which reading goes on, or `null` at the end. A rejection is final. */
  constructor(pull: () => Promise<Uint8Array | Error | null>) {
    super();
    const pullInto = async (queue: BoundedQueue<Uint8Array>): Promise<void> => {
      const item = await pull();
      if (item === null) return queue.end();
      if (this.#isDropping) return;
      if (item instanceof Error) queue.pushError(item, LEAST_SIZE);
      else queue.push(item, Math.max(item.length, LEAST_SIZE));
    };
    this.#prefetcher = new Prefetcher(pullInto, (size) => size < CHUNK_SIZE, this);
    this.#prefetcher.fill();
  }

  /** Reads on to the end and keeps nothing, for a peer that would otherwise be kept waiting. */
  drain(): void {
    this.#isDropping = true;
    this.#prefetcher.queue.clear();
    this.#prefetcher.fill();
  }

  /** Pulls nothing more. */
  stop(): void {
    this.#prefetcher.queue.clear();
    this.#prefetcher.queue.end();
  }

  protected take(): Taken<Uint8Array> {
    try {
      return this.#prefetcher.take();
    } finally {
      this.#prefetcher.fill();
    }
  }
}
