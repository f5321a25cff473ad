import type { Observable } from 'rxjs';
import { ByteBuffer } from '../../buffer/byte-buffer.js';
import { checkRange } from '../../errors/checks.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { observe, type OperationOptions } from '../../operation/operation.js';
import { PromiseOperation } from '../../operation/promise-operation.js';
import { Scope } from '../../operation/scope.js';
import { fileError } from '../errno.js';
import type { Mapping } from './mapping.js';

/** What a mapped buffer shares with its views. */
interface Origin {
  /** An empty region has none. */
  readonly mapping: Mapping | undefined;
  readonly name: string;
  readonly dispatcher: Dispatcher;
}

/**
 * A buffer whose memory is a region of a file, from `FileChannel.map$`. It stays usable after the channel is closed,
 * and is unmapped when it and its views have been garbage collected.
 */
export class MappedByteBuffer extends ByteBuffer {
  readonly #origin: Origin;

  /** @internal */
  constructor(bytes: Uint8Array, isReadOnly: boolean, origin: Origin) {
    super(bytes, isReadOnly);
    this.#origin = origin;
  }

  override isDirect(): boolean {
    return true;
  }

  override hasArray(): boolean {
    return false;
  }

  /** Throws, as in Java. An array could be transferred to a worker, and outlive its memory there. */
  override array(): never {
    throw new UnsupportedOperationException('A mapped buffer has no array. Copy its bytes out with get(target).');
  }

  override slice(): MappedByteBuffer;
  override slice(index: number, length: number): MappedByteBuffer;
  override slice(...range: [number?, number?]): MappedByteBuffer {
    return super.slice(...(range as [number, number])) as MappedByteBuffer;
  }

  override duplicate(): MappedByteBuffer {
    return super.duplicate() as MappedByteBuffer;
  }

  /** Returns once the changes, or those to `length` bytes from `index`, are on the storage device. It blocks the thread. */
  force(index = 0, length = this.capacity() - index): this {
    checkRange(index, length, this.capacity());
    try {
      this.#origin.mapping?.force(this.elements.subarray(index, index + length));
    } catch (cause) {
      throw this.#forceError(cause);
    }
    return this;
  }

  /**
   * As `force`, without blocking. It emits the buffer.
   *
   * **Cancellation.** It only stops the waiting.
   */
  force$(options?: OperationOptions): Observable<this> {
    const scope = new Scope(this.#origin.dispatcher);
    const force = async (): Promise<this> => {
      await this.#origin.mapping?.forceLater(this.elements).catch((cause) => Promise.reject(this.#forceError(cause)));
      return this;
    };
    return observe(scope, () => new PromiseOperation(scope, force), options);
  }

  /** Asks the system to bring the content into memory, and does not wait for it. */
  load(): this {
    this.#origin.mapping?.load(this.elements);
    return this;
  }

  /** Whether all of the content is in memory at this moment. */
  isLoaded(): boolean {
    return this.#origin.mapping?.isLoaded(this.elements) ?? true;
  }

  override toString(): string {
    return `Mapped${super.toString()}`;
  }

  /** @internal */
  protected override view(elements: Uint8Array, isReadOnly: boolean): MappedByteBuffer {
    return new MappedByteBuffer(elements, isReadOnly, this.#origin);
  }

  #forceError(cause: unknown): Error {
    return fileError(cause, `sync the map of ${this.#origin.name}`);
  }
}
