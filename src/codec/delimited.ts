import { queueOf } from '../buffer/byte-queue.js';
import { type Bytes, checkBytes, concatBytes } from '../buffer/bytes.js';
import type { NEED_MORE } from '../buffer/reader.js';
import { IllegalArgumentException } from '../errors/state.js';
import { checkDelimiter, type Delimiter, delimiterIn, findDelimiter } from '../text/delimiter.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { maxLengthOf } from './checks.js';
import type { ByteSource, Codec, CodecOptions } from './codec.js';

/**
 * Frames that each end with `delimiter`, which is not part of the value. A string is encoded in the channel's charset,
 * and is never found inside a character. A value in which a reader would find the delimiter is refused.
 */
export function delimited(
  delimiter: string | Uint8Array,
  options: CodecOptions = {},
): Codec<Uint8Array<ArrayBuffer>, Uint8Array> {
  const kept = checkDelimiter(delimiter);
  return {
    maxLength: maxLengthOf(options),
    decoder: (context) => new DelimitedDecoder(delimiterIn(context.charset, kept), context.maxLength),
    encode: (payload, context) => frameOf(checkBytes('A frame', payload), delimiterIn(context.charset, kept)),
  };
}

function frameOf(payload: Uint8Array, delimiter: Delimiter): Bytes {
  // The whole frame is searched, since a delimiter may also start in the payload and run on into the real one.
  const frame = concatBytes([payload, delimiter.bytes]);
  const at = findDelimiter(queueOf(frame), delimiter, 0, frame.length);
  if (at === payload.length) return frame;
  throw new IllegalArgumentException(
    at < 0
      ? 'A frame ends in half a code unit or character, which would hide its delimiter. Give the delimiter as bytes.'
      : `A frame has its delimiter at index ${at}. Escape it, or use lengthPrefixed() or slip().`,
  );
}

class DelimitedDecoder extends BoundedDecoder<Bytes> {
  readonly #delimiter: Delimiter;

  constructor(delimiter: Delimiter, limit: number) {
    super(limit);
    this.#delimiter = delimiter;
  }

  protected takeFrame(source: ByteSource, ended: boolean): Bytes | typeof NEED_MORE {
    const at = findDelimiter(source.input.queue, this.#delimiter, this.scannedOf(source), source.size);
    const length = at < 0 ? this.#surePayload(source) : at;
    if (length > this.limit) throw this.tooLong(source, ended);
    if (at < 0) {
      source.expected = 'a frame and its delimiter';
      return this.needMore(source, length);
    }
    const payload = source.take(at);
    source.skip(this.#delimiter.bytes.length);
    return payload;
  }

  protected skipFrame(source: ByteSource): boolean {
    const at = findDelimiter(source.input.queue, this.#delimiter, 0, source.size);
    source.skip(at < 0 ? this.#surePayload(source) : at + this.#delimiter.bytes.length);
    return at >= 0;
  }

  /** How many of the bytes, which hold no whole delimiter, cannot be the start of one either. */
  #surePayload({ size }: ByteSource): number {
    const { bytes, alignment, search } = this.#delimiter;
    return search?.passed ?? Math.max(size - (size % alignment) - bytes.length + alignment, 0);
  }
}
