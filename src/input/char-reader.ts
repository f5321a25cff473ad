import { type Accessible, advance, REMAINING } from '../buffer/access.js';
import { NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { legalLength } from '../text/malformed.js';
import { withBytes } from './byte-readers.js';
import type { InputBuffer } from './input-buffer.js';

/** Fills `target` with UTF-16 units. The good characters before a fault come first, then the fault, then the rest. */
export function charReader(input: InputBuffer, target: Accessible<Uint16Array>): Reader<number> {
  const fill = (available: number): Taken<number> => {
    const room = target.remaining();
    const text = input.pendingSurrogate || takeChars(input, available, room);
    if (text === NEED_MORE) return text;
    const units = target[REMAINING]();
    const count = Math.min(text.length, room);
    for (let i = 0; i < count; i++) units[i] = text.charCodeAt(i);
    input.pendingSurrogate = text.slice(count);
    advance(target, count);
    return count;
  };
  const read = (): Taken<number> => {
    // An empty message, or an escape sequence alone, is consumed and gives no text.
    for (let version = -1; version !== input.version;) {
      version = input.version;
      const count = input.pendingSurrogate ? fill(0) : withBytes(input, fill);
      if (count !== NEED_MORE) return count;
      if (input.queue.hasMessage && input.availableInMessage === 0) input.skip(0);
    }
    return NEED_MORE;
  };
  return { take: () => (target.remaining() === 0 ? 0 : input.readText(read)) };
}

/** Takes whole characters up to `room` units, or one unit more if the last of them is a pair. */
function takeChars(input: InputBuffer, available: number, room: number): string | typeof NEED_MORE {
  const { queue, charset } = input;
  const { bytes, isComplete } = queue;
  const end = queue.start + available;
  let text = '';
  while (text.length < room && queue.start < end) {
    const { start } = queue;
    let stop = start;
    // A character is at most two units, so half of what room is left is safe to decode at once.
    for (let left = Math.ceil((room - text.length) / 2); left > 0 && stop < end; left--) {
      const next = stop + charset.lengthAt(bytes, stop, end);
      if (next > end && !isComplete) break;
      stop = Math.min(next, end);
    }
    let part = input.peekText(stop - start);
    if (part === undefined) {
      stop = start + legalLength(bytes, start, stop, charset);
      if (stop === start && !text) throw takeMalformed(input, end);
      part = input.peekText(stop - start)!;
    }
    if (stop === start) break;
    input.skip(stop - start);
    text += part;
  }
  return text || NEED_MORE;
}

function takeMalformed(input: InputBuffer, end: number): Error {
  const { bytes, start } = input.queue;
  const length = Math.min(input.charset.lengthAt(bytes, start, end), end - start);
  const fault = input.malformed(length);
  input.skip(length);
  return fault;
}
