import type { Codec, Decoder } from './codec.js';

/** The reading side of `codec`, with its limit and its other properties, but with `decode` made by `wrap`. */
export function wrapDecoder<In, Wrapped>(
  codec: Codec<In, never>,
  wrap: (inner: Decoder<In>) => Decoder<Wrapped>['decode'],
): Omit<Codec<Wrapped, never>, 'encode'> {
  return {
    maxLength: codec.maxLength,
    isEventStream: codec.isEventStream,
    decoder(context) {
      const inner = codec.decoder(context);
      return { checksLength: inner.checksLength, decode: wrap(inner), reset: () => inner.reset?.() };
    },
  };
}
