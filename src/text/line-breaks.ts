import type { ByteQueue } from '../buffer/byte-queue.js';
import type { Charset } from './charset.js';

/** What ends a line. */
export type LineEnding = 'lf' | 'crlf' | 'cr';

export const TERMINATORS: Readonly<Record<LineEnding, string>> = { lf: '\n', crlf: '\r\n', cr: '\r' };

/** What ends the lines that are written, unless the user says otherwise. */
export function writtenAs(ending: LineEnding | 'any'): LineEnding {
  return ending === 'any' ? 'lf' : ending;
}

export const LF = 0x0a;
export const CR = 0x0d;

/** Up to this many bytes, looking at one after another is quickest. */
const SHORT_LINE = 128;

// Line breaks are found in the bytes, before decoding, so that one malformed line cannot spoil its neighbours.
// A break is given as the index of its last code unit, in a line that starts at `queue.start`.

export function isUnit(bytes: Uint8Array, at: number, unit: number, charset: Charset): boolean {
  const { width, low } = charset;
  return bytes[at + low] === unit && (width === 1 || bytes[at + 1 - low] === 0);
}

/** The first break between `from` and `to`, or -1. */
export function firstBreak(
  queue: ByteQueue,
  from: number,
  to: number,
  charset: Charset,
  ending: LineEnding | 'any',
): number {
  const { bytes } = queue;
  const { width, low } = charset;
  for (let at = from; at + width <= to; at = width > 1 ? at : skipPrintable(bytes, at, to)) {
    for (const stop = Math.min(at + SHORT_LINE, to); at + width <= stop; at += width) {
      if (bytes[at + low] <= CR && isBreak(queue, at, charset, ending)) return at;
    }
  }
  return -1;
}

/** Passes bytes above CR, eight at a time. Taking 0x0e from each byte of a word sets the top bit of one that was less. */
function skipPrintable(bytes: Uint8Array, at: number, to: number): number {
  for (const view = new DataView(bytes.buffer, bytes.byteOffset); at + 8 <= to; at += 8) {
    const first = view.getInt32(at, true);
    const second = view.getInt32(at + 4, true);
    if ((((first - 0x0e0e0e0e) & ~first) | ((second - 0x0e0e0e0e) & ~second)) & 0x80808080) break;
  }
  return at;
}

/** The last break between `from` and `to`, or -1. */
export function lastBreak(
  queue: ByteQueue,
  from: number,
  to: number,
  charset: Charset,
  ending: LineEnding | 'any',
): number {
  const { bytes } = queue;
  const { width, low } = charset;
  for (let at = to - width - ((to - queue.start) % width); at >= from; at -= width) {
    if (bytes[at + low] <= CR && isBreak(queue, at, charset, ending)) return at;
  }
  return -1;
}

/** Where the last whole code unit of the queue, or of its next message, ends. */
export function endOfWholeUnits({ start, limit }: ByteQueue, charset: Charset): number {
  return limit - ((limit - start) % charset.width);
}

/** Where the text of a line stops, given that an LF is, or may yet come, at `at`. */
export function textEnd({ bytes, start }: ByteQueue, at: number, charset: Charset, ending: LineEnding | 'any'): number {
  const before = at - charset.width;
  return (ending === 'lf' || ending === 'crlf') && before >= start && isUnit(bytes, before, CR, charset) ? before : at;
}

function isBreak(queue: ByteQueue, at: number, charset: Charset, ending: LineEnding | 'any'): boolean {
  if (isUnit(queue.bytes, at, CR, charset)) return ending === 'any' || ending === 'cr';
  if (ending === 'cr' || !isUnit(queue.bytes, at, LF, charset)) return false;
  return ending !== 'crlf' || textEnd(queue, at, charset, ending) < at;
}
