import { maxLengthOf, terminated } from './checks.js';
import type { Codec, CodecOptions, LineOptions } from './codec.js';

/** Lines, as `readLine$` reads them and `writeLine$` writes them. A value with a CR or an LF in it is refused. */
export function lines(options: CodecOptions & LineOptions = {}): Codec<string> {
  return {
    maxLength: maxLengthOf(options),
    decoder: () => ({ checksLength: true, decode: (source) => source.takeLine(options) }),
    encode: terminated,
  };
}
