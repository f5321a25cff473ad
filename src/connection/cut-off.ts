import { NEED_MORE } from '../buffer/reader.js';
import type { Codec } from '../codec/codec.js';
import { wrapDecoder } from '../codec/wrap-decoder.js';
import { messageOf } from '../errors/exception.js';

/**
 * The same codec, for a channel that may be lost in the middle of an item. Some decoders take whatever is left at the end
 * of the input for an item, as `ndjson` does with a last line. If that cannot be decoded, it was cut off. The read then
 * fails with `EOFException`, which counts as a loss, where a bad item would have failed `values$`.
 */
export function expectingCutOff<In, Out>(codec: Codec<In, Out>): Codec<In, Out> {
  return {
    ...wrapDecoder(codec, (inner) => (source, ended) => {
      const isLastInput = ended && !source.input.queue.hasMessage && source.size > 0;
      try {
        return inner.decode(source, ended);
      } catch (error) {
        if (!isLastInput || source.size > 0) throw error;
        source.expected = `a whole item (${messageOf(error)})`;
        return NEED_MORE;
      }
    }),
    encode: (value, context) => codec.encode(value, context),
  };
}
