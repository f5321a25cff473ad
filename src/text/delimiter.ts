import type { ByteQueue } from '../buffer/byte-queue.js';
import { isBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import type { Charset, TextSearch } from './charset.js';
import { encodeText } from './encode.js';

/** What ends a frame, as it stands in the input. */
export interface Delimiter {
  readonly bytes: Uint8Array;
  /** Text matches only at the start of a code unit. */
  readonly alignment: number;
  /** Where a character may have several units. It keeps its place, so it serves one reader. */
  readonly search?: TextSearch | undefined;
}

/** Bytes are copied, since the caller may change them later. */
export function checkDelimiter(delimiter: string | Uint8Array): string | Uint8Array {
  const isText = typeof delimiter === 'string';
  if ((isText || isBytes(delimiter)) && delimiter.length > 0) return isText ? delimiter : new Uint8Array(delimiter);
  throw badArgument('delimiter', delimiter, 'a string or a Uint8Array that is not empty');
}

export function delimiterIn(charset: Charset, delimiter: string | Uint8Array): Delimiter {
  if (typeof delimiter !== 'string') return { bytes: delimiter, alignment: 1 };
  const bytes = encodeText(delimiter, charset, 'report');
  return { bytes, alignment: charset.width, search: charset.search?.(bytes) };
}

/** As `ByteQueue.indexOf`. */
export function findDelimiter(
  queue: ByteQueue,
  { bytes, alignment, search }: Delimiter,
  from: number,
  to: number,
): number {
  if (search) return search.indexOf(queue, from, to);
  let at = queue.indexOf(bytes, from, to);
  while (at > 0 && at % alignment > 0) at = queue.indexOf(bytes, at + 1, to);
  return at;
}
