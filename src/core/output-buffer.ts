import { type Bytes, CHUNK_SIZE, concatBytes, MAX_BACKLOG } from '../buffer/bytes.js';
import { LinkedQueue } from '../operation/linked-queue.js';
import type { Charset } from '../text/charset.js';
import { bytesOf, detach, type Payload } from './payload.js';

export interface Piece {
  bytes: Bytes;
  readonly isText: boolean;
}

/** The bytes of writes that have started and that the transport has not been offered. Messages stay apart. */
export class OutputBuffer {
  readonly #isMessages: boolean;
  readonly #utf8: Charset;
  readonly #pieces = new LinkedQueue<Piece>();
  /** ASCII text that follows the pieces. It is joined and encoded once, which is faster than encoding each write. */
  #text = '';
  #messages = 0;

  constructor(isMessages: boolean, utf8: Charset) {
    this.#utf8 = utf8;
    this.#isMessages = isMessages;
  }

  get isEmpty(): boolean {
    return this.#text === '' && this.#pieces.isEmpty;
  }

  /** Whether too many messages are waiting. Their size alone would not limit empty ones. */
  get isCrowded(): boolean {
    return this.#messages > CHUNK_SIZE;
  }

  /** Returns the number of bytes. */
  add(payload: Payload): number {
    const detached = detach(payload);
    const { data, length, isText } = detached;
    if (typeof data === 'string' && !this.#isMessages) {
      this.#text += data;
    } else if (length > 0 || this.#isMessages) {
      this.#encodeText();
      if (this.#isMessages) this.#messages++;
      this.#pieces.add({ bytes: bytesOf(detached), isText });
    }
    return length;
  }

  /**
   * The next message, or up to `size` bytes. The buffer must not be empty.
   *
   * @param keepsWhole Cuts only between writes, even if that gives more than `size`. A write of over 16 MiB is cut still.
   */
  take(size: number, keepsWhole = false): Piece {
    const pieces = this.#pieces;
    if (this.#isMessages) {
      this.#messages--;
      return pieces.shift()!;
    }
    this.#encodeText();
    const parts: Bytes[] = [];
    for (let room = size; room > 0 && pieces.first; room -= parts[parts.length - 1].length) {
      const piece = pieces.first;
      const staysWhole = keepsWhole && piece.bytes.length <= MAX_BACKLOG;
      if (piece.bytes.length <= room || staysWhole) {
        parts.push(pieces.shift()!.bytes);
      } else {
        parts.push(piece.bytes.subarray(0, room));
        piece.bytes = piece.bytes.subarray(room);
      }
    }
    return { bytes: parts.length > 1 ? concatBytes(parts) : parts[0], isText: false };
  }

  clear(): void {
    this.#messages = 0;
    this.#text = '';
    this.#pieces.clear();
  }

  #encodeText(): void {
    if (this.#text === '') return;
    this.#pieces.add({ bytes: this.#utf8.encode(this.#text)!, isText: false });
    this.#text = '';
  }
}
