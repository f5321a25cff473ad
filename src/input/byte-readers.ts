import { type Accessible, remainingIn, scatter } from '../buffer/access.js';
import type { Bytes } from '../buffer/bytes.js';
import { END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { EOFException, LineTooLongException } from '../errors/io.js';
import { type Delimiter, delimiterIn, findDelimiter } from '../text/delimiter.js';
import type { InputBuffer } from './input-buffer.js';

/** Takes all the bytes that there are, or one message. */
export function chunkReader(input: InputBuffer): Reader<Bytes> {
  return { take: () => withBytes(input, (count) => input.take(count)) };
}

/** Fills `targets` as far as it can. What does not fit stays, unless `truncates` drops the rest of the message. */
export function bufferReader(
  input: InputBuffer,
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

export function exactReader(input: InputBuffer, count: number, limit: number): Reader<Bytes> {
  return {
    take() {
      if (count > limit) throw input.refuse(new LineTooLongException(limit, input.offset, 'frame'));
      if (count === 0) return new Uint8Array(0);
      if (input.available >= count) return input.take(count);
      if (input.queue.ended) throw endedEarly(input, `${count} bytes`);
      return NEED_MORE;
    },
  };
}

/** How far a search for a delimiter has got. It holds while nothing is taken. */
interface Search {
  readonly wanted: string | Uint8Array;
  readonly delimiter: Delimiter;
  readonly version: number;
  readonly offset: number;
  /** No delimiter starts within this many bytes. */
  scanned: number;
}

/** The last search of each input that found nothing. A read that is tried again after a timeout goes on from there. */
const searches = /* @__PURE__ */ new WeakMap<InputBuffer, Search>();

export function delimitedReader(input: InputBuffer, wanted: string | Uint8Array, limit: number): Reader<Bytes> {
  return {
    take() {
      const { offset, queue } = input;
      const search = searchFor(input, wanted);
      const { length } = search.delimiter.bytes;
      const reach = Math.min(input.available, limit + length);
      const index = search.scanned > reach ? -1 : findDelimiter(queue, search.delimiter, search.scanned, reach);
      if (index >= 0) return input.take(index + length).subarray(0, index);
      search.scanned = Math.max(search.scanned, reach - length + 1);
      searches.set(input, search);
      if (reach === limit + length) throw input.refuse(new LineTooLongException(limit, offset, 'frame'));
      if (queue.ended) throw endedEarly(input, 'a delimiter');
      return NEED_MORE;
    },
  };
}

function searchFor(input: InputBuffer, wanted: string | Uint8Array): Search {
  const { offset, version, charset } = input;
  const last = searches.get(input);
  if (last?.version === version && last.offset === offset && isSame(last.wanted, wanted)) return last;
  // Only now is the charset known: an earlier read may have found a byte order mark.
  return { wanted, delimiter: delimiterIn(charset, wanted), version, offset, scanned: 0 };
}

function isSame(one: string | Uint8Array, other: string | Uint8Array): boolean {
  return typeof one === typeof other && one.toString() === other.toString();
}

/** Calls `read` once there is a byte or a message, which may be empty. */
export function withBytes<T>(input: InputBuffer, read: (available: number) => Taken<T>): Taken<T> {
  const available = input.availableInMessage;
  if (available > 0 || input.queue.hasMessage) return read(available);
  return input.queue.ended ? END : NEED_MORE;
}

/** The error for an input that ends with part of something. */
export function endedEarly(input: InputBuffer, wanted: string): EOFException {
  return new EOFException(
    `Expected ${wanted} at offset ${input.offset}, but the input ended after ${input.available} more bytes. ` +
      'read$() gives what is left.',
    input.offset,
  );
}
