import { badArgument, checkCount, checkRange } from '../errors/checks.js';
import { advance, REMAINING } from './access.js';
import { Buffer } from './buffer.js';
import { ByteOrder } from './byte-order.js';
import { withIndex } from './overloads.js';
import { textOf, unitOf } from './units.js';

/** Java's `char[]`: UTF-16 units, as numbers or as strings of one unit each. */
type Chars = Uint16Array | string[];

/** UTF-16 units with a position and a limit, as in `java.nio.CharBuffer`. A char is a string of one unit. */
export class CharBuffer extends Buffer<Uint16Array, CharBuffer> {
  /** Of a put that is wrong in two ways, Java reports the bad argument if the buffer wraps a string, else that it is read-only. */
  #wrapsString = false;

  static allocate(capacity: number): CharBuffer {
    return new CharBuffer(new Uint16Array(checkCount('capacity', capacity)), false);
  }

  /** A read-only buffer of `text`, with the units from `start` to `end` remaining. */
  static wrap(text: string, start?: number, end?: number): CharBuffer;
  /** A buffer with `length` units remaining from `offset`. It shares a `Uint16Array`, but copies an array of strings. */
  static wrap(array: Chars, offset?: number, length?: number): CharBuffer;
  static wrap(source: string | Chars, offset = 0, extent?: number): CharBuffer {
    const isString = typeof source === 'string';
    const units = unitsOf(source);
    const end = extent === undefined ? units.length : isString ? extent : offset + extent;
    checkRange(offset, end - offset, units.length);
    const buffer = new CharBuffer(units, isString);
    buffer.#wrapsString = isString;
    return buffer.limit(end).position(offset);
  }

  override array(): Uint16Array<ArrayBuffer> {
    return super.array() as Uint16Array<ArrayBuffer>;
  }

  get(index?: number): string;
  /** Fills `target`, or `length` units of it from `offset`. */
  get(target: Chars, offset?: number, length?: number): this;
  get(index: number, target: Chars, offset?: number, length?: number): this;
  get(...args: unknown[]): string | this {
    const [index, target, offset = 0, length] = withIndex(args);
    if (target === undefined) return String.fromCharCode(this.elements[this.indexToGet(index, 1)]);
    if (!isUnits(target) && !Array.isArray(target)) throw badArgument('target', target, 'a Uint16Array or an array');
    const units = this.getElements(index, target.length, offset, length);
    if (isUnits(target)) target.set(units, offset);
    else units.forEach((unit, i) => (target[offset + i] = String.fromCharCode(unit)));
    return this;
  }

  /** Puts a char, or a string, or its units from `start` to `end`. */
  put(text: string, start?: number, end?: number): this;
  /** Puts all that remains in `source`, and moves its position too. */
  put(source: CharBuffer): this;
  put(source: Chars, offset?: number, length?: number): this;
  put(index: number, char: string): this;
  put(index: number, source: Chars, offset?: number, length?: number): this;
  put(index: number, source: CharBuffer, offset: number, length: number): this;
  put(...args: unknown[]): this {
    const [index, source, offset = 0, extent] = withIndex(args);
    if (this.isSameKind(source)) {
      if (this.#wrapsString && index === undefined) this.checkOther(source);
      return this.putBuffer(index, source, offset, extent);
    }
    if (Array.isArray(source)) return this.#putPart(index, source, offset, extent);
    if (typeof source !== 'string') return this.putElements(index, unitsOf(source), offset, extent);
    if (index !== undefined) return this.putElements(index, Uint16Array.of(unitOf(source)));
    return this.#putText(source, offset, extent);
  }

  /** As `put` of a string. The position of a `CharBuffer` that is appended stays. */
  append(text: string | CharBuffer, start?: number, end?: number): this {
    return this.#putText(this.isSameKind(text) ? text[REMAINING]() : String(text), start, end);
  }

  /** Moves as many units as fit into `target`, and returns how many, or -1 if none remain here. */
  read(target: CharBuffer): number {
    if (!this.isSameKind(target)) throw badArgument('target', target, 'a CharBuffer');
    if (this.isEmpty()) return -1;
    this.checkOther(target);
    const count = Math.min(this.remaining(), target.remaining());
    target.put(this[REMAINING](), 0, count);
    advance(this, count);
    return count;
  }

  /** The same as `remaining()`. */
  length(): number {
    return this.remaining();
  }

  isEmpty(): boolean {
    return !this.hasRemaining();
  }

  /** The char that is `index` after the position. */
  charAt(index: number): string {
    checkRange(index, 1, this.remaining());
    return this.get(this.position() + index);
  }

  /** A duplicate in which only the units from `start` to `end`, counted from the position, remain. */
  subSequence(start: number, end: number): CharBuffer {
    checkRange(start, end - start, this.remaining());
    const position = this.position();
    return this.duplicate()
      .rewind()
      .limit(position + end)
      .position(position + start);
  }

  order(): ByteOrder {
    return ByteOrder.nativeOrder();
  }

  /** The remaining text. */
  override toString(): string {
    return textOf(this[REMAINING]());
  }

  /** @internal */
  protected view(elements: Uint16Array, isReadOnly: boolean, array: Uint16Array): CharBuffer {
    const view = new CharBuffer(elements, isReadOnly, array);
    view.#wrapsString = this.#wrapsString;
    return view;
  }

  /** @internal */
  protected numberAt(index: number): number {
    return this.elements[index];
  }

  #putText(text: string | Uint16Array, start = 0, end?: number): this {
    const length = (end ?? text.length) - start;
    if (this.#wrapsString) checkRange(start, length, text.length);
    return this.#putPart(undefined, text, start, length);
  }

  /** Only the part is converted, so that putting a long source piece by piece is linear. */
  #putPart(index: number | undefined, source: string | Chars, offset: number, length = source.length - offset): this {
    this.checkWritable();
    checkRange(offset, length, source.length);
    return this.putElements(index, unitsOf(source.slice(offset, offset + length)));
  }
}

/** Not `instanceof`, which is false for an array of another realm. */
function isUnits(value: unknown): value is Uint16Array {
  return ArrayBuffer.isView(value) && (value as Uint16Array)[Symbol.toStringTag] === 'Uint16Array';
}

function unitsOf(source: unknown): Uint16Array {
  if (isUnits(source)) return source;
  if (Array.isArray(source)) return Uint16Array.from(source, unitOf);
  if (typeof source !== 'string') throw badArgument('source', source, 'a string, a Uint16Array or an array of chars');
  const units = new Uint16Array(source.length);
  for (let i = 0; i < units.length; i++) units[i] = source.charCodeAt(i);
  return units;
}
