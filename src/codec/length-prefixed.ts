import type { ByteQueue } from '../buffer/byte-queue.js';
import { type Bytes, checkBytes } from '../buffer/bytes.js';
import { type DrainControl, NEED_MORE } from '../buffer/reader.js';
import { checkChoice } from '../errors/checks.js';
import { IllegalArgumentException } from '../errors/state.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { maxLengthOf } from './checks.js';
import type { ByteSource, Codec, CodecOptions } from './codec.js';

export interface LengthPrefixedOptions extends CodecOptions {
  /** The size of the prefix, in bytes. By default, 4. */
  size?: 1 | 2 | 3 | 4 | 8 | undefined;
  /** By default the prefix is big-endian. */
  littleEndian?: boolean | undefined;
}

/**
 * Frames that each start with the length of their payload, as an unsigned integer that does not count itself. A value
 * that is too long for the prefix is refused.
 */
export function lengthPrefixed(options: LengthPrefixedOptions = {}): Codec<Uint8Array<ArrayBuffer>, Uint8Array> {
  const size = checkChoice('size', options.size ?? 4, [1, 2, 3, 4, 8]);
  const weights = Array.from({ length: size }, (_, i) => 256 ** (options.littleEndian ? i : size - 1 - i));
  return {
    maxLength: maxLengthOf(options),
    decoder: ({ maxLength }) => new LengthPrefixedDecoder(weights, maxLength),
    encode(payload) {
      const { length } = checkBytes('A frame', payload);
      if (length >= 256 ** size) {
        throw new IllegalArgumentException(
          `A ${size}-byte prefix cannot announce ${length} bytes. Split the frame, or raise size.`,
        );
      }
      const frame = new Uint8Array(size + length);
      frame.set(weights.map((weight) => Math.floor(length / weight) % 256));
      frame.set(payload, size);
      return frame;
    },
  };
}

class LengthPrefixedDecoder extends BoundedDecoder<Bytes> {
  /** What each byte of the prefix counts for. */
  readonly #weights: readonly number[];
  /** How many bytes of a frame that was too long are still to be skipped. */
  #unskipped = 0;

  constructor(weights: readonly number[], limit: number) {
    super(limit);
    this.#weights = weights;
    this.decode = Object.assign(this.decode.bind(this), { drain: this.#drain.bind(this) });
  }

  protected takeFrame(source: ByteSource, ended: boolean): Bytes | typeof NEED_MORE {
    const prefix = this.#weights.length;
    const { size, input } = source;
    if (size < prefix) return NEED_MORE;
    const length = this.#announced(input.queue);
    if (length > this.limit) {
      this.#unskipped = prefix + length;
      throw this.tooLong(source, ended);
    }
    if (size < prefix + length) {
      if (ended) source.expected = `a prefix and the ${length} bytes that it announces`;
      return NEED_MORE;
    }
    input.skip(prefix);
    return source.take(length);
  }

  protected skipFrame(source: ByteSource): boolean {
    const count = Math.min(this.#unskipped, source.size);
    source.skip(count);
    this.#unskipped -= count;
    return this.#unskipped === 0;
  }

  #drain(
    { input, copier }: ByteSource,
    sink: { next(frame: Bytes): void },
    most: number,
    control: DrainControl,
  ): number {
    const { queue } = input;
    const prefix = this.#weights.length;
    let delivered = 0;
    if (this.#unskipped > 0 || input.available === 0) return 0;
    for (; delivered < most && !control.shouldStop && !queue.hasMessage && queue.size >= prefix; delivered++) {
      const length = this.#announced(queue);
      if (length > this.limit || queue.size < prefix + length) break;
      queue.skip(prefix);
      const frame = copier?.copy(queue, length) ?? queue.copy(length);
      input.skip(length);
      sink.next(frame);
    }
    return delivered;
  }

  /** The length in the next prefix, which must have arrived. */
  #announced({ bytes, start }: ByteQueue): number {
    const weights = this.#weights;
    let length = 0;
    for (let i = 0; i < weights.length; i++) length += weights[i] * bytes[start + i];
    return length;
  }
}
