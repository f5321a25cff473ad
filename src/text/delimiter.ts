import type { ByteQueue } from '../buffer/byte-queue.js';
import { isBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import type { Charset } from './charset.js';
import { encodeText } from './encode.js';

/** What ends a frame, as it stands in the input. */
export interface Delimiter {
  readonly bytes: Uint8Array;
  /** Text matches only at the start of a code unit. */
  readonly alignment: number;
}

/** Bytes are copied, since the caller may change them later. */
export function checkDelimiter(delimiter: string | Uint8Array): string | Uint8Array {
  const isText = typeof delimiter === 'string';
  if ((isText || isBytes(delimiter)) && delimiter.length > 0) return isText ? delimiter : new Uint8Array(delimiter);
  throw badArgument('delimiter', delimiter, 'a string or a Uint8Array that is not empty');
}

export function delimiterIn(charset: Charset, delimiter: string | Uint8Array): Delimiter {
  return typeof delimiter === 'string'
    ? { bytes: encodeText(delimiter, charset, 'report'), alignment: charset.width }
    : { bytes: delimiter, alignment: 1 };
}

/** As `ByteQueue.indexOf`. */
export function findDelimiter(queue: ByteQueue, { bytes, alignment }: Delimiter, from: number, to: number): number {
  let at = queue.indexOf(bytes, from, to);
  while (at > 0 && at % alignment > 0) at = queue.indexOf(bytes, at + 1, to);
  return at;
}
