import { isItem, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { Operation } from '../operation/operation.js';
import type { Consumer } from './consumer.js';
import type { ReadContext } from './read-context.js';

/** An operation that shares its items with no other: a one-shot read or a pull subscription. */
export abstract class SoleConsumer<T> extends Operation<T> implements Consumer {
  readonly reader: Reader<T>;
  protected readonly context: ReadContext;

  constructor(context: ReadContext, reader: Reader<T>) {
    super(context.scope);
    this.context = context;
    this.reader = reader;
  }

  /** Taking and delivering are one synchronous call. No cancellation can fall between them, so none loses an item. */
  serve(): boolean {
    let item: Taken<T>;
    try {
      item = this.reader.take(false);
    } catch (error) {
      this.deliverError(error);
      return true;
    }
    if (item === NEED_MORE) return false;
    if (!isItem(item)) this.onInputEnd();
    else if (this.hasEnded) this.reader.putBack?.(item);
    else this.onItem(item);
    return true;
  }

  protected abstract onItem(item: T): void;

  protected abstract onInputEnd(): void;
}

type Delivery<T> = (operation: ReadOperation<T>, item: T) => void;

/** A one-shot read. */
export class ReadOperation<T> extends SoleConsumer<T> {
  readonly #atEnd: T | undefined;
  readonly #deliver: Delivery<T> | undefined;

  /**
   * @param atEnd The result at the end of the input, for a reader that can return `END`.
   * @param isAlwaysReady As in `StreamSource`.
   * @param deliver Called with an item in place of `deliverResult`, which it must call.
   */
  constructor(context: ReadContext, reader: Reader<T>, atEnd?: T, isAlwaysReady = false, deliver?: Delivery<T>) {
    super(context, reader);
    this.#atEnd = atEnd;
    this.#deliver = deliver;
    if (!isAlwaysReady) context.checkReadable();
  }

  protected enqueue(): void {
    this.join(this.context.reads.operations);
  }

  protected onItem(item: T): void {
    if (this.#deliver) this.#deliver(this, item);
    else this.deliverResult(item);
  }

  protected onInputEnd(): void {
    this.deliverResult(this.#atEnd!);
  }
}
