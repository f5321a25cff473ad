import { concatBytes, NO_BYTES } from '../buffer/bytes.js';
import type { Charset } from '../text/charset.js';

/** Decodes one write after another. A character that is cut between two writes comes with the second. */
export function textOfWrites(charset: Charset): (bytes: Uint8Array) => string {
  let held: Uint8Array = NO_BYTES;
  return (written) => {
    const bytes = concatBytes([held, written]);
    let end = 0;
    while (end < bytes.length) {
      const next = end + charset.lengthAt(bytes, end, bytes.length);
      if (next > bytes.length) break;
      end = next;
    }
    held = bytes.subarray(end);
    return charset.decode(bytes, 0, end, true)!;
  };
}
