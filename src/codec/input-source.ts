import type { Bytes } from '../buffer/bytes.js';
import { END, NEED_MORE } from '../buffer/reader.js';
import { LineTooLongException } from '../errors/io.js';
import { IndexOutOfBoundsException } from '../errors/state.js';
import { type InputBuffer, Mark } from '../input/input-buffer.js';
import { LineReader } from '../input/line-reader.js';
import type { ByteSource, Copier, LineOptions } from './codec.js';

/** Shows a decoder the input up to the end of the present message, and remembers what to put back. */
export class InputSource implements ByteSource {
  readonly input: InputBuffer;
  expected = '';
  copier: Copier | undefined;
  readonly lines: LineReader;
  readonly #isMeasured: boolean;
  readonly #committed = new Mark();
  /** The offset of `#committed`, or -1 until it has been worked out. */
  #start = -1;
  /** The number of the message that is being decoded. */
  #message = 0;

  /** @param isMeasured Whether `start` will be asked for after most commits. */
  constructor(input: InputBuffer, lineLimit: number, isMeasured: boolean) {
    this.#isMeasured = isMeasured;
    this.input = input;
    this.lines = new LineReader(input, lineLimit);
  }

  get size(): number {
    return this.isPastMessage ? 0 : this.input.availableInMessage;
  }

  get offset(): number {
    return this.input.offset;
  }

  get start(): number {
    if (this.#start < 0) {
      const here = this.input.mark();
      this.putBack();
      this.#start = this.offset;
      this.input.rewind(here);
    }
    return this.#start;
  }

  /** Whether the message that `begin` found has been taken whole. */
  get isPastMessage(): boolean {
    return this.input.queue.messagesPassed !== this.#message;
  }

  peek(index: number): number | undefined {
    const { queue } = this.input;
    return index >= 0 && index < this.size ? queue.bytes[queue.start + index] : undefined;
  }

  indexOf(needle: number | Uint8Array, from = 0): number {
    const bytes = typeof needle === 'number' ? Uint8Array.of(needle) : needle;
    return this.input.queue.indexOf(bytes, Math.max(from, 0), this.size);
  }

  skip(count: number): void {
    this.#checkCount(count);
    if (count > 0) this.input.skip(count);
  }

  take(count: number): Bytes {
    this.#checkCount(count);
    if (count === 0) return new Uint8Array(0);
    const { input } = this;
    const bytes = this.copier?.copy(input.queue, count) ?? input.queue.copy(count);
    input.skip(count);
    return bytes;
  }

  takeText(count: number): string {
    this.#checkCount(count);
    const input = this.input;
    const end = input.offset + count;
    const take = (): string | typeof NEED_MORE => {
      const length = end - input.offset;
      if (length < 0) return NEED_MORE;
      const text = input.peekText(length);
      const fault = text === undefined && input.malformed(length);
      this.skip(length);
      if (fault) throw fault;
      return text!;
    };
    // Fewer bytes than a whole byte order mark are plain text.
    const text = input.readText(take, true);
    return typeof text === 'string' ? text : (take() as string);
  }

  takeLine(options?: LineOptions): string | typeof NEED_MORE {
    if (this.isPastMessage) return NEED_MORE;
    const isFirst = this.input.queue.offset === 0;
    try {
      const line = this.lines.take(false, options?.terminated);
      if (line !== END) return line;
    } catch (fault) {
      // The remedy to name is the codec's limit, not the channel's.
      throw fault instanceof LineTooLongException
        ? new LineTooLongException(fault.limit, fault.offset, 'frame')
        : fault;
    }
    // An empty file may still have a byte order mark, which is not the start of a frame.
    if (isFirst) this.commit();
    return NEED_MORE;
  }

  commit(): void {
    this.#start = this.#isMeasured ? this.offset : -1;
    this.input.save(this.#committed);
  }

  /** Starts an attempt to decode. */
  begin(): void {
    this.#message = this.input.queue.messagesPassed;
    this.expected = 'a whole frame';
    this.commit();
  }

  /** Puts back what was taken since the last commit. */
  putBack(): void {
    this.input.rewind(this.#committed);
  }

  #checkCount(count: number): void {
    const { size } = this;
    if (Number.isInteger(count) && count >= 0 && count <= size) return;
    throw new IndexOutOfBoundsException(
      `A decoder asked for ${count} of ${size} bytes. Check size, and return NEED_MORE.`,
    );
  }
}
