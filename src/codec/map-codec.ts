import { NEED_MORE } from '../buffer/reader.js';
import { checkFunction } from '../errors/checks.js';
import { checkCodec } from './checks.js';
import type { Codec } from './codec.js';
import { wrapDecoder } from './wrap-decoder.js';

/**
 * A typed filter over another codec, with that codec's framing and limit. When `decode` throws, the read fails with
 * that error, and the next one gets the next frame. When `encode` throws, nothing is written.
 */
export function mapCodec<In, Out, MappedIn, MappedOut = MappedIn>(
  codec: Codec<In, Out>,
  mapping: { decode: (value: In) => MappedIn; encode: (value: MappedOut) => Out },
): Codec<MappedIn, MappedOut> {
  checkCodec(codec);
  checkFunction('decode', mapping?.decode);
  checkFunction('encode', mapping.encode);
  return {
    ...wrapDecoder(codec, (inner) => (source, ended) => {
      const value = inner.decode(source, ended);
      return value === NEED_MORE ? NEED_MORE : mapping.decode(value);
    }),
    encode: (value, context) => codec.encode(mapping.encode(value), context),
  };
}
