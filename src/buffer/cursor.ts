import { badArgument } from '../errors/checks.js';
import { InvalidMarkException } from './exceptions.js';

/** The indices of a buffer: 0 ≤ mark ≤ position ≤ limit ≤ capacity, as in `java.nio.Buffer`. */
export abstract class Cursor {
  readonly #capacity: number;
  #limit: number;
  #position = 0;
  /** -1 if there is none. */
  #mark = -1;

  /** A buffer comes from `allocate` or `wrap`. */
  protected constructor(capacity: number) {
    this.#capacity = this.#limit = capacity;
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return this.constructor.name;
  }

  capacity(): number {
    return this.#capacity;
  }

  /** The index of the next element to get or put. */
  position(): number;
  position(to: number): this;
  position(to?: number): number | this {
    if (to === undefined) return this.#position;
    this.#position = checkBound('position', to, this.#limit);
    if (this.#mark > to) this.#mark = -1;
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

  mark(): this {
    this.#mark = this.#position;
    return this;
  }

  /** Goes back to the mark. */
  reset(): this {
    if (this.#mark < 0) throw new InvalidMarkException('The buffer has no mark. Call mark() first.');
    return this.position(this.#mark);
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
    this.#mark = -1;
    return this.position(0);
  }

  /** @internal Takes over the limit, position and mark of `other`. */
  protected follow(other: Cursor): this {
    this.#limit = other.#limit;
    this.#position = other.#position;
    this.#mark = other.#mark;
    return this;
  }
}

function checkBound(name: string, value: number, most: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw badArgument(name, value, `a whole number from 0 to ${most}`);
}
