import { NEED_MORE } from '../../buffer/reader.js';
import { IOException } from '../../errors/io.js';
import { BoundedDecoder } from '../bounded-decoder.js';
import type { ByteSource } from '../codec.js';

/** The sizes of a frame's two parts, in bytes. */
export interface FrameSize {
  readonly header: number;
  readonly body: number;
}

/** A decoder of frames whose header gives the length of their body. */
export abstract class CountedDecoder<T> extends BoundedDecoder<T> {
  /** How many bytes of a frame that was too long are still to be skipped. */
  #unskipped = 0;

  /** Reads the next header without taking it. */
  protected abstract measure(source: ByteSource): FrameSize | typeof NEED_MORE;

  /** Takes a frame that has arrived whole. */
  protected abstract take(source: ByteSource, size: FrameSize): T;

  protected takeFrame(source: ByteSource, ended: boolean): T | typeof NEED_MORE {
    if (!ended && source.size < this.scannedOf(source)) return NEED_MORE;
    const size = this.measure(source);
    if (size === NEED_MORE) return NEED_MORE;
    const total = size.header + size.body;
    if (size.body > this.limit) {
      this.#unskipped = total;
      throw this.tooLong(source, ended);
    }
    if (source.size >= total) return this.take(source, size);
    if (ended) source.expected = `a header and the ${size.body} bytes that it announces`;
    return this.needMore(source, total);
  }

  protected skipFrame(source: ByteSource): boolean {
    const count = Math.min(this.#unskipped, source.size);
    source.skip(count);
    this.#unskipped -= count;
    return this.#unskipped === 0;
  }

  /**
   * The error for a header that gives no length. There is no telling where the next frame starts, so the bytes stay
   * in the input. On a transport of messages the next message starts one, so the rest of this message is dropped.
   */
  protected badHeader(source: ByteSource, problem: string): Error {
    const error = new IOException(`The frame at offset ${source.offset} ${problem}`);
    if (source.input.queue.hasMessage) source.skip(source.size);
    return error;
  }
}
