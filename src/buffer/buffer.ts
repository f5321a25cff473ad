import { badArgument, checkRange } from '../errors/checks.js';
import { IllegalStateException } from '../errors/state.js';
import { REMAINING } from './access.js';

/** What `ByteBuffer` and `CharBuffer` share: 0 ≤ mark ≤ position ≤ limit ≤ capacity, as in `java.nio.Buffer`. */
export abstract class Buffer<A extends Uint8Array | Uint16Array = Uint8Array | Uint16Array> {
  /** @internal The elements from 0 to the capacity. */
  protected readonly elements: A;
  /** @internal -1 if there is no mark. */
  protected markedAt = -1;
  readonly #isReadOnly: boolean;
  #position = 0;
  #limit: number;

  /** @internal */
  protected constructor(elements: A, isReadOnly: boolean) {
    this.elements = elements;
    this.#isReadOnly = isReadOnly;
    this.#limit = elements.length;
  }

  capacity(): number {
    return this.elements.length;
  }

  /** The index of the next element to get or put. */
  position(): number;
  position(to: number): this;
  position(to?: number): number | this {
    if (to === undefined) return this.#position;
    this.#position = checkBound('position', to, this.#limit);
    if (this.markedAt > to) this.markedAt = -1;
    return this;
  }

  /** The index of the first element that may not be got or put. */
  limit(): number;
  limit(to: number): this;
  limit(to?: number): number | this {
    if (to === undefined) return this.#limit;
    this.#limit = checkBound('limit', to, this.capacity());
    return this.position(Math.min(this.#position, to));
  }

  remaining(): number {
    return this.#limit - this.#position;
  }

  hasRemaining(): boolean {
    return this.#position < this.#limit;
  }

  isReadOnly(): boolean {
    return this.#isReadOnly;
  }

  mark(): this {
    this.markedAt = this.#position;
    return this;
  }

  /** Goes back to the mark. */
  reset(): this {
    if (this.markedAt < 0) throw new InvalidMarkException('The buffer has no mark. Call mark() first.');
    return this.position(this.markedAt);
  }

  /** Makes the whole buffer ready to be filled. The content stays. */
  clear(): this {
    return this.rewind().limit(this.capacity());
  }

  /** Makes what was put ready to be got. */
  flip(): this {
    return this.limit(this.#position).rewind();
  }

  rewind(): this {
    this.markedAt = -1;
    return this.position(0);
  }

  /** @internal A view of the elements from the position to the limit. */
  [REMAINING](): A {
    return this.elements.subarray(this.#position, this.#limit) as A;
  }

  /** @internal Checks that `count` elements from `index` lie before the limit. */
  protected checkIndex(index: number, count: number): number {
    checkRange(index, count, this.#limit);
    return index;
  }
}

/** `reset` was called on a buffer that has no mark. */
export class InvalidMarkException extends IllegalStateException {
  override readonly name: string = 'InvalidMarkException';
}

function checkBound(name: string, value: number, most: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw badArgument(name, value, `a whole number from 0 to ${most}`);
}
