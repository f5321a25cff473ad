import type { Observer } from 'rxjs';
import { isItem, NEED_MORE } from '../buffer/reader.js';
import { LinkedQueue } from '../operation/linked-queue.js';
import type { ItemPuller } from './item-puller.js';

interface PendingNext<T> {
  resolve(result: IteratorResult<T, undefined>): void;
  reject(error: unknown): void;
}

/** `for await` over a stream or a pipeline: each `next` takes one item, and nothing is taken ahead of it. */
export class StreamIterator<T> implements AsyncIterableIterator<T, undefined> {
  readonly #pull: ItemPuller<T>;
  readonly #pending = new LinkedQueue<PendingNext<T>>();
  #isOver = false;
  /** An error that came between two items, kept for the next call of `next`. */
  #failure: { error: unknown } | undefined;

  constructor(pull: ItemPuller<T>) {
    const observer: Observer<T> = {
      next: (value) => {
        this.#pending.shift()!.resolve({ value, done: false });
        this.#proceed();
      },
      error: (error: unknown) => this.#end({ error }),
      complete: () => this.#end(undefined),
    };
    this.#pull = pull;
    pull.start(observer);
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'StreamIterator';
  }

  next(): Promise<IteratorResult<T, undefined>> {
    const value = this.#pull.poll ? this.#pull.poll() : NEED_MORE;
    if (isItem(value)) return Promise.resolve({ value, done: false });
    return new Promise((resolve, reject) => {
      this.#pending.add({ resolve, reject });
      this.#proceed();
    });
  }

  return(): Promise<IteratorResult<T, undefined>> {
    this.#pull.unsubscribe();
    this.#end(undefined);
    return this.next();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #end(failure: { error: unknown } | undefined): void {
    this.#isOver = true;
    this.#failure = failure;
    this.#proceed();
  }

  #proceed(): void {
    while (this.#isOver && !this.#pending.isEmpty) {
      const call = this.#pending.shift()!;
      if (this.#failure) call.reject(this.#failure.error);
      else call.resolve({ value: undefined, done: true });
      this.#failure = undefined;
    }
    if (!this.#pending.isEmpty) this.#pull.request();
  }
}
