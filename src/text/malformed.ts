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

const MARKED_UTF_16 = "The input starts with a UTF-16 byte order mark. Leave charset out, or set it to 'utf-16'.";

/** What the first two bytes of an input can give away. */
const SIGNATURES: Partial<Record<number, string>> = {
  0x1f8b: 'The input looks like gzip: read it through gunzip(channel).',
  0xfffe: MARKED_UTF_16,
  0xfeff: MARKED_UTF_16,
};

/** The error for `bytes`, which start at `offset` in the input and could not be decoded. It names the likely cause. */
export function malformedInput(bytes: Bytes, offset: number, charset: Charset): MalformedInputException {
  const index = legalLength(bytes, 0, bytes.length, charset);
  const isCutOff = index + charset.lengthAt(bytes, index, bytes.length) > bytes.length;
  const looksSingleByte = charset.name === 'UTF-8' && !(isCutOff && index < bytes.length - 1);
  const signature = offset === 0 ? (bytes[0] << 8) | bytes[1] : 0;
  const remedy =
    (charset.width === 1 && SIGNATURES[signature]) ||
    `${looksSingleByte ? "If the text is from Windows, set charset to 'windows-1252'" : 'Check the charset option'}` +
      `; or set onMalformed to 'replace'.`;
  return new MalformedInputException(
    `Byte 0x${bytes[index].toString(16)} at offset ${offset + index} is not valid ${charset.name}. ${remedy}`,
    offset + index,
    bytes,
  );
}

/** Lines that start within this many bytes of the input's start are checked for being UTF-16. */
export const EARLY_BYTES = 16;

/**
 * UTF-16 without a byte order mark is mostly legal UTF-8, and would be misread silently. It shows in its high bytes,
 * which for alphabets are zero or nearly so. Returns the error for an early line, of `length` bytes, that looks like it.
 */
export function unmarkedUtf16(queue: ByteQueue, length: number): MalformedInputException | undefined {
  const { bytes, start, offset } = queue;
  if (offset > EARLY_BYTES || length < 4) return undefined;
  const sample = bytes.subarray(start, start + Math.min(length, 64));
  const firstZero = sample.indexOf(0);
  if (firstZero === sample.lastIndexOf(0)) return undefined;
  const high = sample.filter((_, i) => i % 2 === firstZero % 2);
  const hasLowZero = sample.some((byte, i) => byte === 0 && i % 2 !== firstZero % 2);
  if (hasLowZero || high.filter((byte) => byte < 0x09).length < 0.75 * high.length) return undefined;
  return new MalformedInputException(
    `The input looks like UTF-16 with no byte order mark. Set charset to 'utf-16${(offset + firstZero) % 2 ? 'le' : 'be'}', ` +
      `or to 'utf-8' if the zero bytes are meant.`,
    offset + firstZero,
    queue.copy(length),
  );
}

/** Whether the next line, of `length` bytes, is late enough or plain enough to end the suspicion of UTF-16. */
export function rulesOutUtf16({ bytes, start, offset }: ByteQueue, length: number): boolean {
  return (
    offset > EARLY_BYTES ||
    (length >= 2 && bytes.subarray(start, start + Math.min(length, 64)).every((byte) => byte >= 0x09))
  );
}
