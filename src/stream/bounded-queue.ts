import { MAX_BACKLOG } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import { BufferOverflowException } from '../errors/state.js';
import { LinkedQueue } from '../operation/linked-queue.js';

/** Items are counted as well as measured, since a flood of empty ones would otherwise have no limit. */
export const MAX_ITEMS = 1_048_576;

type Entry<T> = { readonly size: number } & ({ readonly item: T } | { readonly error: unknown });

/** Items that arrived before anybody asked for them, followed by the end or a failure. */
export class BoundedQueue<T> {
  readonly #entries = new LinkedQueue<Entry<T>>();
  #size = 0;
  #ending: { error: unknown } | typeof END | undefined;

  /** The bytes that are waiting. */
  get size(): number {
    return this.#size;
  }

  get isEmpty(): boolean {
    return this.#entries.isEmpty;
  }

  /** Whether `end` or `fail` has been called. From then on, nothing is added. */
  get isClosed(): boolean {
    return this.#ending !== undefined;
  }

  /** Whether 16 MiB, or a million items, are waiting. The caller decides whether to wait, drop or fail. */
  get isFull(): boolean {
    return this.#size > MAX_BACKLOG || this.#entries.size >= MAX_ITEMS;
  }

  push(item: T, size: number): void {
    this.#add({ item, size });
  }

  /** Adds an error that `take` throws once, in its place among the items. */
  pushError(error: unknown, size: number): void {
    this.#add({ error, size });
  }

  end(): void {
    this.#ending ??= END;
  }

  /** Once the waiting items have been taken, every `take` throws `error`. */
  fail(error: unknown): void {
    this.#ending ??= { error };
  }

  /** @param deferErrors As in `Reader.take`. */
  take(deferErrors = false): Taken<T> {
    if (deferErrors && (this.isEmpty || 'error' in this.#entries.first!)) return NEED_MORE;
    const entry = this.shift();
    if (!entry) {
      if (typeof this.#ending === 'object') throw this.#ending.error;
      return this.#ending ?? NEED_MORE;
    }
    if ('error' in entry) throw entry.error;
    return entry.item;
  }

  /** Removes the oldest item or error, and returns it with its size. */
  shift(): Entry<T> | undefined {
    const entry = this.#entries.shift();
    if (!entry) return undefined;
    this.#size -= entry.size;
    return entry;
  }

  clear(): void {
    this.#entries.clear();
    this.#size = 0;
  }

  #add(entry: Entry<T>): void {
    if (this.isClosed) return;
    this.#entries.add(entry);
    this.#size += entry.size;
  }
}

export function backlogOverflow(): Error {
  return new BufferOverflowException(
    'The source is more than 16 MiB, or a million items, ahead and cannot be slowed. ' +
      'Keep up with it, or use one that can wait: an iterable, a web stream, or a ChannelStream that has no other ' +
      'subscriber, with no Subject or share() after it.',
  );
}
