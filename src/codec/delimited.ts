import { ByteQueue } from '../buffer/byte-queue.js';
import { type Bytes, concatBytes, isBytes } from '../buffer/bytes.js';
import type { NEED_MORE } from '../buffer/reader.js';
import { badArgument } from '../errors/checks.js';
import { IllegalArgumentException } from '../errors/state.js';
import { encodeText } from '../text/encode.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { checkBytes, maxLengthOf } from './checks.js';
import type { ByteSource, Codec, CodecContext, CodecOptions } from './codec.js';

interface Delimiter {
  readonly bytes: Uint8Array;
  /** Text matches only at the start of a code unit. */
  readonly alignment: number;
}

/**
 * Frames that each end with `delimiter`, which is not part of the value. A string is encoded in the channel's charset.
 * A value in which a reader would find the delimiter is refused.
 */
export function delimited(delimiter: string | Uint8Array, options: CodecOptions = {}): Codec<Bytes, Uint8Array> {
  if (!(typeof delimiter === 'string' || isBytes(delimiter)) || delimiter.length === 0) {
    throw badArgument('delimiter', delimiter, 'a string or a Uint8Array that is not empty');
  }
  const kept = typeof delimiter === 'string' ? delimiter : new Uint8Array(delimiter);
  const delimiterIn = ({ charset }: CodecContext): Delimiter =>
    typeof kept === 'string'
      ? { bytes: encodeText(kept, charset, 'report'), alignment: charset.width }
      : { bytes: kept, alignment: 1 };
  return {
    maxLength: maxLengthOf(options),
    decoder: (context) => new DelimitedDecoder(delimiterIn(context), context.maxLength),
    encode: (payload, context) => frameOf(checkBytes(payload), delimiterIn(context)),
  };
}

function frameOf(payload: Uint8Array, delimiter: Delimiter): Bytes {
  // The whole frame is searched, since a delimiter may also start in the payload and run on into the real one.
  const frame = concatBytes([payload, delimiter.bytes]);
  const queue = new ByteQueue();
  queue.append(frame, false);
  const at = find({ indexOf: (needle, from) => queue.indexOf(needle, from, frame.length) }, delimiter, 0);
  if (at === payload.length) return frame;
  throw new IllegalArgumentException(
    at < 0
      ? 'A frame ends in half a code unit, which would hide its delimiter. Give the delimiter as bytes.'
      : `A frame has its delimiter at index ${at}. Escape it, or use lengthPrefixed() or slip().`,
  );
}

function find(
  haystack: { indexOf(needle: Uint8Array, from: number): number },
  { bytes, alignment }: Delimiter,
  from: number,
): number {
  let at = haystack.indexOf(bytes, from);
  while (at > 0 && at % alignment > 0) at = haystack.indexOf(bytes, at + 1);
  return at;
}

class DelimitedDecoder extends BoundedDecoder<Bytes> {
  readonly #delimiter: Delimiter;

  constructor(delimiter: Delimiter, limit: number) {
    super(limit);
    this.#delimiter = delimiter;
  }

  protected takeFrame(source: ByteSource, ended: boolean): Bytes | typeof NEED_MORE {
    const at = find(source, this.#delimiter, this.scannedOf(source));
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
    const at = find(source, this.#delimiter, 0);
    source.skip(at < 0 ? this.#surePayload(source) : at + this.#delimiter.bytes.length);
    return at >= 0;
  }

  /** How many of the bytes, which hold no whole delimiter, cannot be the start of one either. */
  #surePayload({ size }: ByteSource): number {
    const { bytes, alignment } = this.#delimiter;
    return Math.max(size - (size % alignment) - bytes.length + alignment, 0);
  }
}
