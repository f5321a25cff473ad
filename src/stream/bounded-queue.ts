import { MAX_BACKLOG } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import { BufferOverflowException } from '../errors/state.js';
import { LinkedQueue } from '../operation/linked-queue.js';

/** What an item costs beyond its bytes would otherwise let a flood of empty items grow without limit. */
const MAX_ITEMS = 1_048_576;

/** Items that arrived before anybody asked, and after them the end or a failure. */
export class BoundedQueue<T extends { readonly length: number }> {
  /** The bytes that are waiting. */
  size = 0;
  #count = 0;
  readonly #items = new LinkedQueue<T>();
  #ending: { error: unknown } | typeof END | undefined;

  get isEmpty(): boolean {
    return this.#items.isEmpty;
  }

  /** Whether nothing more will be added. */
  get isClosed(): boolean {
    return this.#ending !== undefined;
  }

  /** Whether 16 MiB, or a million items, are waiting already. */
  get isFull(): boolean {
    return this.size > MAX_BACKLOG || this.#count >= MAX_ITEMS;
  }

  push(item: T): void {
    if (this.isClosed) return;
    this.#items.add(item);
    this.size += item.length;
    this.#count++;
  }

  end(): void {
    this.#ending ??= END;
  }

  fail(error: unknown): void {
    this.#ending ??= { error };
  }

  /** Throws the failure once all that came before it has been taken. */
  take(): Taken<T> {
    const item = this.#items.shift();
    if (item === undefined) {
      if (typeof this.#ending === 'object') throw this.#ending.error;
      return this.#ending ?? NEED_MORE;
    }
    this.size -= item.length;
    this.#count--;
    return item;
  }

  clear(): void {
    while (!this.isEmpty) this.take();
  }
}

export function backlogOverflow(): Error {
  return new BufferOverflowException(
    'The source is more than 16 MiB, or a million items, ahead and cannot be slowed. ' +
      'Keep up with it, or use one that can wait: an iterable, a web stream or a ChannelStream.',
  );
}
