import { type Accessible, advance, REMAINING, remainingIn, scatter } from '../buffer/access.js';
import type { Bytes } from '../buffer/bytes.js';
import { END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { EOFException, LineTooLongException } from '../errors/io.js';
import { encodeText } from './encode.js';
import type { Input } from './input.js';
import { legalLength } from './malformed.js';

/** Takes all the bytes that there are, or one message. */
export function chunkReader(input: Input): Reader<Bytes> {
  return { take: () => withBytes(input, (count) => input.take(count)) };
}

/** Fills `targets` as far as it can. What does not fit stays, unless `truncates` drops the rest of the message. */
export function bufferReader(
  input: Input,
  targets: readonly Accessible<Uint8Array>[],
  truncates: boolean,
): Reader<number> {
  const fill = (available: number): number => {
    const { bytes, start } = input.queue;
    const count = scatter(bytes.subarray(start, start + available), targets);
    input.skip(truncates ? available : count);
    return count;
  };
  return { take: () => (remainingIn(targets) === 0 ? 0 : withBytes(input, fill)) };
}

export function exactReader(input: Input, count: number, limit: number): Reader<Bytes> {
  return {
    take() {
      if (count > limit) throw new LineTooLongException(limit, input.offset, 'frame');
      if (count === 0) return new Uint8Array(0);
      if (input.available >= count) return input.take(count);
      if (input.queue.ended) throw endedEarly(input, `${count} bytes`);
      return NEED_MORE;
    },
  };
}

export function delimitedReader(input: Input, wanted: string | Uint8Array, limit: number): Reader<Bytes> {
  let delimiter: Uint8Array | undefined;
  /** No delimiter starts before this offset. */
  let scanned = 0;
  return {
    take() {
      const { offset, queue, charset } = input;
      // Only now is the charset known: an earlier read may have found a byte order mark.
      delimiter ??= typeof wanted === 'string' ? encodeText(wanted, charset, 'report') : wanted;
      const alignment = delimiter === wanted ? 1 : charset.width;
      const reach = Math.min(input.available, limit + delimiter.length);
      let index = queue.indexOf(delimiter, Math.max(scanned - offset, 0), reach);
      while (index > 0 && index % alignment > 0) index = queue.indexOf(delimiter, index + 1, reach);
      if (index >= 0) return input.take(index + delimiter.length).subarray(0, index);
      if (reach === limit + delimiter.length) throw new LineTooLongException(limit, offset, 'frame');
      if (queue.ended) throw endedEarly(input, 'a delimiter');
      scanned = offset + reach - delimiter.length + 1;
      return NEED_MORE;
    },
  };
}

/** Fills `target` with UTF-16 units. The good characters before a fault come first, then the fault, then the rest. */
export function charReader(input: Input, target: Accessible<Uint16Array>): Reader<number> {
  const fill = (available: number): Taken<number> => {
    const room = target.remaining();
    const text = input.heldUnit || takeChars(input, available, room);
    if (text === NEED_MORE) return text;
    const units = target[REMAINING]();
    const count = Math.min(text.length, room);
    for (let i = 0; i < count; i++) units[i] = text.charCodeAt(i);
    input.heldUnit = text.slice(count);
    advance(target, count);
    return count;
  };
  const read = (): Taken<number> => {
    // An empty message, or an escape sequence alone, is consumed and gives no text.
    for (let version = -1; version !== input.version;) {
      version = input.version;
      const count = input.heldUnit ? fill(0) : withBytes(input, fill);
      if (count !== NEED_MORE) return count;
      if (input.queue.hasMessage && input.availableInMessage === 0) input.skip(0);
    }
    return NEED_MORE;
  };
  return { take: () => (target.remaining() === 0 ? 0 : input.readText(read)) };
}

/** Takes whole characters up to `room` units, or one unit more if the last of them is a pair. */
function takeChars(input: Input, available: number, room: number): string | typeof NEED_MORE {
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

function takeMalformed(input: Input, end: number): Error {
  const { bytes, start } = input.queue;
  const length = Math.min(input.charset.lengthAt(bytes, start, end), end - start);
  const fault = input.malformed(length);
  input.skip(length);
  return fault;
}

/** Calls `read` once there is a byte or a message, which may be empty. */
function withBytes<T>(input: Input, read: (available: number) => Taken<T>): Taken<T> {
  const available = input.availableInMessage;
  if (available > 0 || input.queue.hasMessage) return read(available);
  return input.queue.ended ? END : NEED_MORE;
}

/** The error for an input that ends with part of something. */
export function endedEarly(input: Input, wanted: string): EOFException {
  return new EOFException(
    `Expected ${wanted} at offset ${input.offset}, but the input ended after ${input.available} more bytes. ` +
      'read$() gives what is left.',
    input.offset,
  );
}
