import type { ByteQueue } from '../buffer/byte-queue.js';
import { NEED_MORE } from '../buffer/reader.js';
import type { Charset } from './charset.js';
import { UTF_16BE, UTF_16LE } from './utf-16.js';

/**
 * The charset whose byte order mark starts the queue, if any. A charset that was chosen knows only its own mark, since
 * the bytes of any other are text in it.
 */
export function markedCharset(
  queue: ByteQueue,
  charset: Charset,
  isChosen: boolean,
): Charset | undefined | typeof NEED_MORE {
  const { bytes, start, limit } = queue;
  const mayBeUtf16 = !isChosen || charset.name === 'UTF-16';
  for (const candidate of mayBeUtf16 ? [charset, UTF_16LE, UTF_16BE] : [charset]) {
    const { mark } = candidate;
    if (!mark?.every((byte, i) => start + i >= limit || bytes[start + i] === byte)) continue;
    if (start + mark.length <= limit) return candidate;
    if (!queue.isComplete) return NEED_MORE;
  }
  return undefined;
}
