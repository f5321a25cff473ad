import { badArgument, checkChoice, checkCount, checkRange } from '../errors/checks.js';
import { Buffer } from './buffer.js';
import { ByteOrder } from './byte-order.js';
import { checkBytes } from './bytes.js';
import { indexAndValue, type PutArguments, withIndex } from './overloads.js';
import { unitOf } from './units.js';

type NumberType = 'Int8' | 'Int16' | 'Uint16' | 'Int32' | 'Float32' | 'Float64';

/**
 * Bytes with a position and a limit, as in `java.nio.ByteBuffer`. A byte is signed, a long is a `bigint`, and a char is
 * a string of one UTF-16 unit. A number too large for its type is cut down, as by a cast in Java.
 */
export class ByteBuffer extends Buffer<Uint8Array, ByteBuffer> {
  #isLittleEndian = false;
  #dataView: DataView | undefined;

  static allocate(capacity: number): ByteBuffer {
    return new ByteBuffer(new Uint8Array(checkCount('capacity', capacity)), false);
  }

  /** The same as `allocate`. */
  static allocateDirect(capacity: number): ByteBuffer {
    return ByteBuffer.allocate(capacity);
  }

  /** A buffer that shares all of `array`, with `length` bytes remaining from `offset`. */
  static wrap(array: Uint8Array, offset = 0, length?: number): ByteBuffer {
    checkBytes('array', array);
    const count = length ?? array.length - offset;
    checkRange(offset, count, array.length);
    return new ByteBuffer(array, false).limit(offset + count).position(offset);
  }

  // Typed as `Blob` and `fetch` want it, though an array given to `wrap` may be in shared memory.
  override array(): Uint8Array<ArrayBuffer> {
    return super.array() as Uint8Array<ArrayBuffer>;
  }

  /** The order of the bytes of numbers. Slices and duplicates start as `BIG_ENDIAN` again. */
  order(): ByteOrder;
  order(to: ByteOrder): this;
  order(to?: ByteOrder): ByteOrder | this {
    const { BIG_ENDIAN, LITTLE_ENDIAN } = ByteOrder;
    if (to === undefined) return this.#isLittleEndian ? LITTLE_ENDIAN : BIG_ENDIAN;
    this.#isLittleEndian = checkChoice('order', to, [BIG_ENDIAN, LITTLE_ENDIAN]) === LITTLE_ENDIAN;
    return this;
  }

  /** Gets a byte, from -128 to 127. */
  get(index?: number): number;
  /** Fills `target`, or `length` bytes of it from `offset`. */
  get(target: Uint8Array, offset?: number, length?: number): this;
  get(index: number, target: Uint8Array, offset?: number, length?: number): this;
  get(...args: unknown[]): number | this {
    const [index, other, offset, length] = withIndex(args);
    if (other === undefined) return this.numberAt(this.indexToGet(index, 1));
    const target = checkBytes('target', other);
    target.set(this.getElements(index, target.length, offset, length), offset);
    return this;
  }

  put(...byte: PutArguments<number>): this;
  /** Puts all that remains in `source`, and moves its position too. */
  put(source: ByteBuffer): this;
  put(source: Uint8Array, offset?: number, length?: number): this;
  put(index: number, source: Uint8Array, offset?: number, length?: number): this;
  put(index: number, source: ByteBuffer, offset: number, length: number): this;
  put(...args: unknown[]): this {
    if (args.every((arg) => typeof arg === 'number')) return this.#put('Int8', 1, args as PutArguments<number>);
    const [index, source, offset, length] = withIndex(args);
    return this.isSameKind(source)
      ? this.putBuffer(index, source, offset, length)
      : this.putElements(index, checkBytes('source', source), offset, length);
  }

  getChar(index?: number): string {
    return String.fromCharCode(this.#get('Uint16', 2, index));
  }

  putChar(...args: PutArguments<string>): this {
    const [index, char] = indexAndValue(args);
    return this.#put('Uint16', 2, index === undefined ? [unitOf(char)] : [index, unitOf(char)]);
  }

  getShort(index?: number): number {
    return this.#get('Int16', 2, index);
  }

  putShort(...args: PutArguments<number>): this {
    return this.#put('Int16', 2, args);
  }

  getInt(index?: number): number {
    return this.#get('Int32', 4, index);
  }

  putInt(...args: PutArguments<number>): this {
    return this.#put('Int32', 4, args);
  }

  getLong(index?: number): bigint {
    return this.#data.getBigInt64(this.indexToGet(index, 8), this.#isLittleEndian);
  }

  putLong(...args: PutArguments<bigint>): this {
    const [index, value] = indexAndValue(args);
    if (typeof value !== 'bigint') throw badArgument('A long', value, 'a bigint');
    this.#data.setBigInt64(this.indexToPut(index, 8), value, this.#isLittleEndian);
    return this;
  }

  getFloat(index?: number): number {
    return this.#get('Float32', 4, index);
  }

  putFloat(...args: PutArguments<number>): this {
    return this.#put('Float32', 4, args);
  }

  getDouble(index?: number): number {
    return this.#get('Float64', 8, index);
  }

  putDouble(...args: PutArguments<number>): this {
    return this.#put('Float64', 8, args);
  }

  override toString(): string {
    return `ByteBuffer[pos=${this.position()} lim=${this.limit()} cap=${this.capacity()}]`;
  }

  /** @internal */
  protected view(elements: Uint8Array, isReadOnly: boolean, array: Uint8Array): ByteBuffer {
    return new ByteBuffer(elements, isReadOnly, array);
  }

  /** @internal */
  protected numberAt(index: number): number {
    return (this.elements[index] << 24) >> 24;
  }

  /** Made on first use, since most buffers only carry bytes. */
  get #data(): DataView {
    const { elements } = this;
    return (this.#dataView ??= new DataView(elements.buffer, elements.byteOffset, elements.length));
  }

  #get(type: NumberType, size: number, index: number | undefined): number {
    return this.#data[`get${type}`](this.indexToGet(index, size), this.#isLittleEndian);
  }

  #put(type: NumberType, size: number, args: PutArguments<number>): this {
    const [index, value] = indexAndValue(args);
    if (typeof value !== 'number') throw badArgument('value', value, 'a number');
    this.#data[`set${type}`](this.indexToPut(index, size), value, this.#isLittleEndian);
    return this;
  }
}
