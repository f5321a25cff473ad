import { checkBytes } from '../buffer/bytes.js';
import { NEED_MORE } from '../buffer/reader.js';
import { checkCount } from '../errors/checks.js';
import { LineTooLongException } from '../errors/io.js';
import { IllegalArgumentException } from '../errors/state.js';
import { maxLengthOf } from './checks.js';
import type { Codec, CodecOptions } from './codec.js';

/** Frames of exactly `count` bytes. A value of any other length is refused. */
export function fixedLength(count: number, options: CodecOptions = {}): Codec<Uint8Array<ArrayBuffer>, Uint8Array> {
  checkCount('count', count, 1);
  const expected = `a frame of ${count} bytes`;
  return {
    maxLength: maxLengthOf(options),
    decoder: ({ maxLength }) => ({
      checksLength: true,
      decode(source) {
        // No frame could ever pass, so there is no point in dropping this one.
        if (count > maxLength) throw new LineTooLongException(maxLength, source.offset, 'frame');
        source.expected = expected;
        return source.size < count ? NEED_MORE : source.take(count);
      },
    }),
    encode(frame) {
      if (checkBytes('A frame', frame).length === count) return frame;
      throw new IllegalArgumentException(`A frame must have ${count} bytes, not ${frame.length}. Pad or split it.`);
    },
  };
}
