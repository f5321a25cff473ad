/**
 * The last `count` of the items that were added.
 *
 * @internal
 */
export class RingBuffer<T> {
  readonly #count: number;
  /** A ring. Once it is full, `#oldest` is where the next item goes. */
  readonly #items: T[] = [];
  #oldest = 0;
  #snapshot: T[] | undefined;

  constructor(count: number) {
    this.#count = count;
  }

  add(item: T): void {
    this.#snapshot = undefined;
    if (this.#items.length < this.#count) return void this.#items.push(item);
    this.#items[this.#oldest] = item;
    if (++this.#oldest === this.#count) this.#oldest = 0;
  }

  addAll(items: readonly T[]): void {
    for (let index = Math.max(0, items.length - this.#count); index < items.length; index++) this.add(items[index]);
  }

  /** The oldest first. It is the same array until an item is added, and is never changed. */
  snapshot(): T[] {
    return (this.#snapshot ??= this.#items.slice(this.#oldest).concat(this.#items.slice(0, this.#oldest)));
  }

  /** What `snapshot` would give if `last` were added. */
  snapshotWith(last: T): T[] {
    const items = this.snapshot().slice(this.#items.length === this.#count ? 1 : 0);
    items.push(last);
    return items;
  }
}
