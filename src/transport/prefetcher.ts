import { CHUNK_SIZE } from '../buffer/bytes.js';
import { isItem, type Taken } from '../buffer/reader.js';
import { BoundedQueue } from '../stream/bounded-queue.js';
import { PendingRead } from './push-buffer.js';

/** What an item counts for at least, so that empty messages and faults fill the read-ahead too. */
const LEAST_LENGTH = 16;

/** Gives a chunk, a fault after which reading goes on, or `null` at the end. A rejection is final. */
export type Pull = () => Promise<Uint8Array | Error | null>;

/**
 * Reads a platform's stream up to 64 KiB ahead of the channel. A stream that fails drops what it has queued, and a
 * device overruns when nobody reads, so input is safer here than there.
 */
export class Prefetcher extends PendingRead {
  readonly #backlog = new BoundedQueue<{ readonly item: Uint8Array | Error; readonly length: number }>();
  readonly #pull: Pull;
  #isPulling = false;
  #isDropping = false;

  constructor(pull: Pull) {
    super();
    this.#pull = pull;
  }

  /** Reads until the limit is reached. */
  fill(): void {
    if (this.#isPulling || this.#backlog.isClosed || this.#backlog.size >= CHUNK_SIZE) return;
    this.#isPulling = true;
    void this.#pullOne().then(() => {
      this.#isPulling = false;
      this.wake();
      this.fill();
    });
  }

  /** Reads on to the end and keeps nothing, for a peer that would otherwise be kept waiting. */
  drain(): void {
    this.#isDropping = true;
    this.#backlog.clear();
    this.fill();
  }

  /** Asks for nothing more. */
  stop(): void {
    this.#backlog.clear();
    this.#backlog.end();
  }

  protected take(): Taken<Uint8Array> {
    const taken = this.#backlog.take();
    this.fill();
    if (!isItem(taken)) return taken;
    if (taken.item instanceof Error) throw taken.item;
    return taken.item;
  }

  async #pullOne(): Promise<void> {
    try {
      const item = await this.#pull();
      if (item === null) return this.#backlog.end();
      const length = Math.max(item instanceof Error ? 0 : item.length, LEAST_LENGTH);
      if (!this.#isDropping) this.#backlog.push({ item, length });
    } catch (error) {
      this.#backlog.fail(error);
    }
  }
}
