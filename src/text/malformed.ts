import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';
import { MalformedInputException } from '../errors/io.js';
import type { Charset } from './charset.js';

/** How many of the bytes from `start` to `end` are whole, legal characters. */
export function legalLength(bytes: Uint8Array, start: number, end: number, charset: Charset): number {
  let good = start;
  // Blocks first and single characters last, since each decoding call has a cost of its own.
  for (const stride of [256, 1]) {
    while (good < end) {
      let next = good;
      for (let i = 0; i < stride && next < end; i++) next += charset.lengthAt(bytes, next, end);
      if (next > end || charset.decode(bytes, good, next, false) === undefined) break;
      good = next;
    }
  }
  return good - start;
}

/** The error for `bytes`, which start at `offset` in the input and could not be decoded. It names the likely cause. */
export function malformedInput(bytes: Bytes, offset: number, charset: Charset): MalformedInputException {
  const index = legalLength(bytes, 0, bytes.length, charset);
  const isCutOff = index + charset.lengthAt(bytes, index, bytes.length) > bytes.length;
  const looksSingleByte = charset.name === 'UTF-8' && !(isCutOff && index < bytes.length - 1);
  const remedy =
    offset === 0 && bytes[0] === 0x1f && bytes[1] === 0x8b
      ? 'The input looks like gzip: read it through gunzip(channel).'
      : `${looksSingleByte ? "If the text is from Windows, set charset to 'windows-1252'" : 'Check the charset option'}` +
        `; or set onMalformed to 'replace'.`;
  return new MalformedInputException(
    `Byte 0x${bytes[index].toString(16)} at offset ${offset + index} is not valid ${charset.name}. ${remedy}`,
    offset + index,
    bytes,
  );
}

/**
 * UTF-16 without a byte order mark is mostly legal UTF-8 with every other byte zero, and would be misread silently.
 * Returns the error for a first line, of `length` bytes, that starts like that.
 */
export function unmarkedUtf16(queue: ByteQueue, length: number): MalformedInputException | undefined {
  const start = queue.bytes.subarray(queue.start, queue.start + Math.min(length, 16));
  const zeros = start[0] === 0 ? 0 : 1;
  if (start.length < 4 || !start.every((byte, i) => (byte === 0) === (i % 2 === zeros))) return undefined;
  return new MalformedInputException(
    `The input looks like UTF-16 with no byte order mark. Set charset to 'utf-16${zeros ? 'le' : 'be'}', ` +
      `or to 'utf-8' if the zero bytes are meant.`,
    zeros,
    queue.copy(length),
  );
}
