import { queueOf } from '../../buffer/byte-queue.js';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import type { Settings } from '../../core/options.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import { CR, isUnit, lastBreak } from '../../text/line-breaks.js';
import { startOfFile } from '../file/checkpoint.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import type { OpenFile } from '../file/open-file.js';
import { markOf } from './file-generation.js';
import { endOfNuls, sizeWithoutNuls } from './nuls.js';

/** The place before the last `count` whole lines. A line far over `maxLineLength` ends the search. */
export async function findLastLines(
  file: OpenFile,
  count: number,
  settings: Settings,
  signal: AbortSignal,
): Promise<ReadPosition> {
  const { lineEnding } = settings;
  const head = await file.read(new Uint8Array(SAMPLE_SIZE), 0);
  const charset = markOf(queueOf(head), settings) ?? settings.charset;
  const { width } = charset;
  // The last character of UTF-16 may end in a zero byte of its own.
  const size = Math.min((await sizeWithoutNuls(file, signal)) + width - 1, await file.size());
  // Each block ends with the last break that was found, so that no CRLF is cut in two.
  for (let end = size - (size % width), passed = 0, reach = CHUNK_SIZE; ;) {
    signal.throwIfAborted();
    const start = Math.max(0, end - reach);
    const queue = queueOf(await file.read(new Uint8Array(end - start), start));
    const isCr = (at: number): boolean => isUnit(queue.bytes, at, CR, charset);
    let to = end - start - (passed > 0 ? width : 0);
    for (let at; (at = lastBreak(queue, 0, to, charset, lineEnding)) >= 0; to = at) {
      const expectsLf = lineEnding === 'any' && isCr(at);
      const isHalfOfLast = expectsLf && passed > 0 && at + width === to && !isCr(to);
      if (!isHalfOfLast && passed++ === count)
        return { offset: start + at + width, charset, expectsLf, isDiscarding: false };
    }
    if (start === 0) return startOfFile(settings);
    // A hole is no line, and the line behind it is whole.
    if (queue.bytes.subarray(0, 4).every((byte) => byte === 0) && (await endOfNuls(file, 0, signal)).offset > start)
      return startOfFile(settings);
    // A block must hold a whole line, with a CRLF on either side.
    if (start + to + width < end) end = start + to + width;
    else if (reach < settings.maxLineLength + 4 * width) reach *= 2;
    else return { offset: start, charset, expectsLf: false, isDiscarding: true };
  }
}
