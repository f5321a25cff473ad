/** A place in a lane. */
export class QueueNode<T> {
  readonly item: T;
  readonly queue: LinkedQueue<T>;
  previous: QueueNode<T> | undefined;
  next: QueueNode<T> | undefined = undefined;

  constructor(item: T, lane: LinkedQueue<T>, previous: QueueNode<T> | undefined) {
    this.item = item;
    this.queue = lane;
    this.previous = previous;
  }
}

/** Something that has work to look for when a lane changes. */
export interface Waker {
  wake(): void;
}

/** A first-in, first-out queue that can be left from any place in constant time. */
export class LinkedQueue<T> {
  /** Woken by an operation that joins or leaves. */
  readonly waker: Waker | undefined;
  #head: QueueNode<T> | undefined;
  #tail: QueueNode<T> | undefined;

  constructor(watcher?: Waker) {
    this.waker = watcher;
  }

  get first(): T | undefined {
    return this.#head?.item;
  }

  get isEmpty(): boolean {
    return this.#head === undefined;
  }

  add(item: T): QueueNode<T> {
    const link = new QueueNode(item, this, this.#tail);
    if (this.#tail) this.#tail.next = link;
    else this.#head = link;
    return (this.#tail = link);
  }

  addFirst(item: T): QueueNode<T> {
    if (!this.#head) return this.add(item);
    const link = new QueueNode(item, this, undefined);
    link.next = this.#head;
    this.#head.previous = link;
    return (this.#head = link);
  }

  /** `link` must be in this lane. */
  remove(link: QueueNode<T>): void {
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
