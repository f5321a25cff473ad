import { concatBytes, NO_BYTES } from '../buffer/bytes.js';
import { type Charset, endOfCharacters } from '../text/charset.js';

/** Decodes one write after another. A character that is cut between two writes comes with the second. */
export function textOfWrites(charset: Charset): (bytes: Uint8Array) => string {
  let held: Uint8Array = NO_BYTES;
  return (written) => {
    const bytes = concatBytes([held, written]);
    const end = endOfCharacters(bytes, 0, bytes.length, charset);
    held = bytes.subarray(end);
    return charset.decode(bytes, 0, end, true)!;
  };
}
