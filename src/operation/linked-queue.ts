/** A place in a lane. */
export class Link<T> {
  readonly item: T;
  readonly lane: Lane<T>;
  previous: Link<T> | undefined;
  next: Link<T> | undefined = undefined;

  constructor(item: T, lane: Lane<T>, previous: Link<T> | undefined) {
    this.item = item;
    this.lane = lane;
    this.previous = previous;
  }
}

/** Something that has work to look for when a lane changes. */
export interface Watcher {
  wake(): void;
}

/** A first-in, first-out queue that can be left from any place in constant time. */
export class Lane<T> {
  /** Woken by an operation that joins or leaves. */
  readonly watcher: Watcher | undefined;
  #head: Link<T> | undefined;
  #tail: Link<T> | undefined;

  constructor(watcher?: Watcher) {
    this.watcher = watcher;
  }

  get first(): T | undefined {
    return this.#head?.item;
  }

  get isEmpty(): boolean {
    return this.#head === undefined;
  }

  add(item: T): Link<T> {
    const link = new Link(item, this, this.#tail);
    if (this.#tail) this.#tail.next = link;
    else this.#head = link;
    return (this.#tail = link);
  }

  addFirst(item: T): Link<T> {
    if (!this.#head) return this.add(item);
    const link = new Link(item, this, undefined);
    link.next = this.#head;
    this.#head.previous = link;
    return (this.#head = link);
  }

  /** `link` must be in this lane. */
  remove(link: Link<T>): void {
    const { previous, next } = link;
    // Or a dead link that has grown old would keep all that came after it alive through each minor collection.
    link.previous = link.next = undefined;
    if (previous) previous.next = next;
    else this.#head = next;
    if (next) next.previous = previous;
    else this.#tail = previous;
  }

  shift(): T | undefined {
    const head = this.#head;
    if (head) this.remove(head);
    return head?.item;
  }

  /** A copy, so the lane may change while it is gone through. */
  toArray(): T[] {
    const items: T[] = [];
    for (let link = this.#head; link; link = link.next) items.push(link.item);
    return items;
  }
}
