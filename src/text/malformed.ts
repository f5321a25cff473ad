import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Bytes } from '../buffer/bytes.js';
import { NEED_MORE } from '../buffer/reader.js';
import { MalformedInputException } from '../errors/io.js';
import type { Charset } from './charset.js';
import { UTF_8 } from './utf-8.js';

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

/* eslint-disable no-control-regex */
/** Files that cannot be read as text, by their first 10 bytes followed by the 6 at offset 256. */
const SIGNATURES: Record<string, RegExp> = {
  gzip: /^\x1f\x8b\x08/,
  zip: /^PK\x03\x04/,
  bzip2: /^BZh.1AY&SY/,
  xz: /^\xfd7zXZ/,
  zstd: /^\(\xb5\/\xfd/,
  lz4: /^\x04"M\x18/,
  '7z': /^7z\xbc\xaf/,
  rar: /^Rar!\x1a/,
  tar: /^.{10}\0ustar/,
  'UTF-32': /^(\xff\xfe\0\0|\0\0\xfe\xff)/,
};
/* eslint-enable no-control-regex */

/** The bytes of the queue's next message from `from` on, `count` at most, each as one character. */
function sampleOf({ bytes, limit }: ByteQueue, from: number, count: number): string {
  return String.fromCharCode(...bytes.subarray(from, Math.min(from + count, limit)));
}

/** The error for an input that is to be read as UTF-8, if its start shows it to be something else. */
export function otherFormat(queue: ByteQueue, isCharsetChosen: boolean): MalformedInputException | undefined {
  const start = sampleOf(queue, queue.start, 10) + sampleOf(queue, queue.start + 256, 6);
  const format = Object.keys(SIGNATURES).find((name) => SIGNATURES[name].test(start));
  // A device's noise may look like the mark of UTF-32.
  if (!format || (format === 'UTF-32' && isCharsetChosen)) return undefined;
  const remedy = format === 'gzip' ? 'Read it through gunzip(channel).' : 'Convert it to UTF-8 text first.';
  return new MalformedInputException(`The input looks like ${format}. ${remedy}`, 0);
}

/** The error for `bytes`, which start at `offset` in the input and could not be decoded. It names the likely cause. */
export function malformedInput(bytes: Bytes, offset: number, charset: Charset): MalformedInputException {
  const index = legalLength(bytes, 0, bytes.length, charset);
  const isCutOff = index + charset.lengthAt(bytes, index, bytes.length) > bytes.length;
  const looksSingleByte = charset.name === 'UTF-8' && !(isCutOff && index < bytes.length - 1);
  const remedy =
    offset === 0 && charset.width === 1 && bytes[0] + bytes[1] === 0xfe + 0xff
      ? "The input starts with a UTF-16 byte order mark. Leave charset out, or set it to 'utf-16'."
      : `${looksSingleByte ? "If the text is from Windows, set charset to 'windows-1252'" : 'Check the charset option'}` +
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
  if (length < 4) return undefined;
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

/** Whether the next line, of `length` bytes, is plain enough to end the suspicion that all the input is UTF-16. */
export function rulesOutUtf16({ bytes, start }: ByteQueue, length: number): boolean {
  return length >= 2 && bytes.subarray(start, start + Math.min(length, 64)).every((byte) => byte >= 0x09);
}

/** The end of a line of UTF-16, as it reads in UTF-8. */
export const UTF_16_LINE_END = /\r\0\n\0|([^\0\r\n]\0){2}[\r\n]\0(\n\0)?/;

/**
 * If the next line is UTF-16, how many bytes of its terminator follow the one that was taken for its break.
 *
 * @param lineBreak The index of that byte, or -1 for a last line without one.
 */
export function utf16Ending(queue: ByteQueue, lineBreak: number): number | typeof NEED_MORE | undefined {
  const end = lineBreak < 0 ? queue.limit : lineBreak;
  const ending = sampleOf(queue, end, 4);
  const line = UTF_8.decode(queue.bytes, queue.start, end, true) + ending;
  if (UTF_16_LINE_END.test(line)) return /^(\0\n\0|\0)?/.exec(ending.slice(1))![0].length;
  // Only the byte after the CR can tell.
  return ending === '\r' && !queue.isComplete && UTF_16_LINE_END.test(`${line}\0`) ? NEED_MORE : undefined;
}

/** The error for a line of UTF-16 among others. */
export function appendedUtf16(bytes: Bytes, offset: number): MalformedInputException {
  return new MalformedInputException(
    `The line at offset ${offset} looks like UTF-16, as PowerShell's >> writes. Write it in UTF-8, ` +
      `or set charset to 'utf-8' if the zero bytes are meant.`,
    offset,
    bytes,
  );
}

/**
 * Whether `text`, which is `size` bytes of UTF-8, may have a line of UTF-16. Unless the text is ASCII, a search for
 * U+0000 would take a fifth of the time of reading it, so there it is looked for only after a CR.
 */
export function mayHaveUtf16(text: string, size: number): boolean {
  return text.includes(text.length === size ? '\0' : '\r\0') && UTF_16_LINE_END.test(`${text}\0`);
}
