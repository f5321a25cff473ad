/** An item's place in a queue. */
export class QueueNode<T> {
  readonly item: T;
  readonly queue: LinkedQueue<T>;
  previous: QueueNode<T> | undefined;
  next: QueueNode<T> | undefined = undefined;

  constructor(item: T, queue: LinkedQueue<T>, previous: QueueNode<T> | undefined) {
    this.item = item;
    this.queue = queue;
    this.previous = previous;
  }
}

/** Something that may have work to do after a change, and is told of each. */
export interface Waker {
  wake(): void;
}

/** A first-in, first-out queue from which any item can be removed in constant time. */
export class LinkedQueue<T> {
  /** Woken when an operation joins or leaves the queue. */
  readonly waker: Waker | undefined;
  #head: QueueNode<T> | undefined;
  #tail: QueueNode<T> | undefined;
  #size = 0;

  constructor(waker?: Waker) {
    this.waker = waker;
  }

  get first(): T | undefined {
    return this.#head?.item;
  }

  get size(): number {
    return this.#size;
  }

  get isEmpty(): boolean {
    return this.#head === undefined;
  }

  add(item: T): QueueNode<T> {
    const node = new QueueNode(item, this, this.#tail);
    this.#size++;
    if (this.#tail) this.#tail.next = node;
    else this.#head = node;
    return (this.#tail = node);
  }

  addFirst(item: T): QueueNode<T> {
    if (!this.#head) return this.add(item);
    const node = new QueueNode(item, this, undefined);
    this.#size++;
    node.next = this.#head;
    this.#head.previous = node;
    return (this.#head = node);
  }

  /** `node` must be in this queue. */
  remove(node: QueueNode<T>): void {
    const { previous, next } = node;
    this.#size--;
    // Otherwise a removed node in the old generation would keep all later nodes alive through each minor collection.
    node.previous = node.next = undefined;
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

  clear(): void {
    this.#head = this.#tail = undefined;
    this.#size = 0;
  }

  /** Returns a copy, so the queue may change while the caller iterates. */
  toArray(): T[] {
    const items = new Array<T>(this.#size);
    for (let node = this.#head, i = 0; node; node = node.next) items[i++] = node.item;
    return items;
  }
}
