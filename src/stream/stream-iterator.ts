import type { Observer } from 'rxjs';
import { isItem } from '../buffer/reader.js';
import { LinkedQueue } from '../operation/linked-queue.js';
import type { OperationOptions } from '../operation/operation.js';
import type { PullSubscription } from './read-operation.js';

interface Asker<T> {
  resolve(result: IteratorResult<T, undefined>): void;
  reject(error: unknown): void;
}

/** `for await` over a stream: each `next` takes one item, and nothing is taken ahead of it. */
export class StreamIterator<T> implements AsyncIterableIterator<T, undefined> {
  readonly #puller: PullSubscription<T>;
  readonly #askers = new LinkedQueue<Asker<T>>();
  #isOver = false;
  /** An error that came between two items, for the next asker. */
  #failure: { error: unknown } | undefined;

  constructor(puller: PullSubscription<T>, options: OperationOptions | undefined) {
    const observer: Observer<T> = {
      next: (value) => {
        this.#askers.shift()!.resolve({ value, done: false });
        this.#proceed();
      },
      error: (error: unknown) => this.#end({ error }),
      complete: () => this.#end(undefined),
    };
    this.#puller = puller;
    puller.start(observer, options);
  }

  next(): Promise<IteratorResult<T, undefined>> {
    const value = this.#puller.poll();
    if (isItem(value)) return Promise.resolve({ value, done: false });
    return new Promise((resolve, reject) => {
      this.#askers.add({ resolve, reject });
      this.#proceed();
    });
  }

  return(): Promise<IteratorResult<T, undefined>> {
    this.#puller.unsubscribe();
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
    while (this.#isOver && !this.#askers.isEmpty) {
      const asker = this.#askers.shift()!;
      if (this.#failure) asker.reject(this.#failure.error);
      else asker.resolve({ value: undefined, done: true });
      this.#failure = undefined;
    }
    if (!this.#askers.isEmpty) this.#puller.request();
  }
}
