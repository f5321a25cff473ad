import { badArgument, checkRange } from '../errors/checks.js';
import { BufferOverflowException, IllegalArgumentException } from '../errors/state.js';
import { advance, isBuffer, REMAINING } from './access.js';
import { Cursor } from './cursor.js';
import { BufferUnderflowException, ReadOnlyBufferException } from './exceptions.js';

/**
 * What `ByteBuffer` and `CharBuffer` share: elements, views of them, and comparison. A get or put with an index is
 * absolute; one without is relative, and moves the position. A call that throws has changed nothing.
 */
export abstract class Buffer<A extends Uint8Array | Uint16Array, Self extends Buffer<A, Self>> extends Cursor {
  /** @internal The elements from 0 to the capacity. */
  protected readonly elements: A;
  /** The array of which `elements` is a part. */
  readonly #array: A;
  readonly #isReadOnly: boolean;

  /** @internal */
  protected constructor(elements: A, isReadOnly: boolean, array: A = elements) {
    super(elements.length);
    this.elements = elements;
    this.#array = array;
    this.#isReadOnly = isReadOnly;
  }

  isReadOnly(): boolean {
    return this.#isReadOnly;
  }

  /** True only for a `MappedByteBuffer`: JavaScript has no other memory outside its arrays. */
  isDirect(): boolean {
    return false;
  }

  hasArray(): boolean {
    return !this.#isReadOnly;
  }

  /** The whole array behind this buffer, not a copy. The buffer's first element is at `arrayOffset()`. */
  array(): A {
    this.checkWritable();
    return this.#array;
  }

  arrayOffset(): number {
    return (this.elements.byteOffset - this.array().byteOffset) / this.elements.BYTES_PER_ELEMENT;
  }

  /** A buffer that shares the remaining elements, or `length` of them from `index`. */
  slice(): Self;
  slice(index: number, length: number): Self;
  slice(index = this.position(), length = this.remaining()): Self {
    checkRange(index, length, this.limit());
    return this.view(this.elements.subarray(index, index + length) as A, this.#isReadOnly, this.#array);
  }

  /** A buffer that shares all the elements, with a position, limit and mark that start as this one's. */
  duplicate(): Self {
    return this.view(this.elements, this.#isReadOnly, this.#array).follow(this);
  }

  asReadOnlyBuffer(): Self {
    return this.view(this.elements, true, this.#array).follow(this);
  }

  /** Moves the remaining elements to the start, and makes the room after them ready to be filled. */
  compact(): this {
    this.checkWritable();
    const count = this.remaining();
    this.elements.copyWithin(0, this.position(), this.limit());
    return this.clear().position(count);
  }

  /** How far from the positions the remaining elements first differ, or -1 if they do not. */
  mismatch(other: Self): number {
    const ours = this[REMAINING]();
    if (!this.isSameKind(other)) throw badArgument('other', other, 'a buffer of the same kind');
    const theirs = other[REMAINING]();
    const index = ours.findIndex((element, i) => element !== theirs[i]);
    return index < 0 && theirs.length > ours.length ? ours.length : index;
  }

  equals(other: unknown): boolean {
    return this.isSameKind(other) && this.mismatch(other) < 0;
  }

  /** Compares the remaining elements in dictionary order. Bytes are signed. */
  compareTo(other: Self): number {
    const index = this.mismatch(other);
    if (index < 0 || index >= Math.min(this.remaining(), other.remaining()))
      return this.remaining() - other.remaining();
    return this.numberAt(this.position() + index) - other.numberAt(other.position() + index);
  }

  /** The number that Java gives for the same remaining elements. */
  hashCode(): number {
    let hash = 1;
    for (let i = this.limit() - 1; i >= this.position(); i--) hash = (31 * hash + this.numberAt(i)) | 0;
    return hash;
  }

  /** @internal A view of the elements from the position to the limit. */
  [REMAINING](): A {
    return this.elements.subarray(this.position(), this.limit()) as A;
  }

  /** @internal Makes a buffer of this kind. */
  protected abstract view(elements: A, isReadOnly: boolean, array: A): Self;

  /** @internal The element as Java's arithmetic sees it. */
  protected abstract numberAt(index: number): number;

  /** @internal */
  protected isSameKind(value: unknown): value is Self {
    return isBuffer(value, this.elements.BYTES_PER_ELEMENT as 1 | 2);
  }

  /** @internal */
  protected checkWritable(): void {
    if (this.#isReadOnly) throw new ReadOnlyBufferException('The buffer is read-only. Put it into a new one first.');
  }

  /** @internal Where to get `count` elements: at `index`, or else at the position, which moves past them. */
  protected indexToGet(index: number | undefined, count: number): number {
    if (index === undefined && count > this.remaining()) {
      throw new BufferUnderflowException(
        `Cannot get ${count} with ${this.remaining()} remaining. Is a flip() missing?`,
      );
    }
    return this.#claim(index, count);
  }

  /** @internal As `indexToGet`, for a put. */
  protected indexToPut(index: number | undefined, count: number): number {
    this.checkWritable();
    if (index === undefined && count > this.remaining()) {
      throw new BufferOverflowException(
        `Cannot put ${count} with room for ${this.remaining()}. Call compact() or clear(), or use a larger buffer.`,
      );
    }
    return this.#claim(index, count);
  }

  /** @internal The elements for `length` places, from `offset`, in an array of `size`. */
  protected getElements(index: number | undefined, size: number, offset = 0, length = size - offset): A {
    checkRange(offset, length, size);
    const at = this.indexToGet(index, length);
    return this.elements.subarray(at, at + length) as A;
  }

  /** @internal */
  protected putElements(index: number | undefined, source: A, offset = 0, length = source.length - offset): this {
    this.checkWritable();
    checkRange(offset, length, source.length);
    this.elements.set(source.subarray(offset, offset + length), this.indexToPut(index, length));
    return this;
  }

  /** @internal A relative put moves the position of `source` too. */
  protected putBuffer(index: number | undefined, source: Self, offset?: number, length?: number): this {
    if (index !== undefined) {
      return this.putElements(index, source.elements.subarray(0, source.limit()) as A, offset, length);
    }
    this.checkWritable();
    this.checkOther(source);
    this.putElements(undefined, source[REMAINING]());
    advance(source, source.remaining());
    return this;
  }

  /** @internal */
  protected checkOther(source: unknown): void {
    if (source === this) throw new IllegalArgumentException('Cannot put a buffer into itself. Put its duplicate().');
  }

  #claim(index: number | undefined, count: number): number {
    const at = index === undefined ? this.position() : index;
    checkRange(at, count, this.limit());
    if (index === undefined) advance(this, count);
    return at;
  }
}
