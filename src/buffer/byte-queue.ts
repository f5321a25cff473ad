import { type Bytes, NO_BYTES } from './bytes.js';

type Memory = 'scratch' | 'given' | 'lent';

/**
 * The bytes that have arrived and are not yet consumed, in one piece, so that scanning them needs no notion of chunks.
 * Consumed bytes stay in place until the next `append` or `trim`, which is what lets a read be rewound.
 */
export class ByteQueue {
  bytes: Uint8Array = NO_BYTES;
  /** The offset of `bytes[0]` in the whole input. */
  base = 0;
  start = 0;
  end = 0;
  /** Whether the input has ended. */
  ended = false;
  /** How many of the message ends have been passed. Saved and restored with `offset` by whoever rewinds. */
  messagesPassed = 0;
  /** Who owns `bytes`: it is either this queue's scratch space, or a transport's chunk, which is never written to. */
  #memory: Memory = 'given';
  /** The offsets at which messages end, but for the first `#messagesForgotten`. */
  #messageEnds: number[] | undefined;
  #messagesForgotten = 0;

  get size(): number {
    return this.end - this.start;
  }

  /** Where the next byte is in the whole input. */
  get offset(): number {
    return this.base + this.start;
  }

  set offset(offset: number) {
    this.start = offset - this.base;
  }

  /** Whether a message, or the rest of one, is next. It may be empty. */
  get hasMessage(): boolean {
    return this.#messageEnds !== undefined && this.messagesPassed < this.#messagesForgotten + this.#messageEnds.length;
  }

  /** The index at which the next message ends, or else `end`. */
  get limit(): number {
    return this.hasMessage ? this.#messageEnds![this.messagesPassed - this.#messagesForgotten] - this.base : this.end;
  }

  /** Whether waiting would add nothing to the bytes before `limit`. */
  get isComplete(): boolean {
    return this.ended || this.hasMessage;
  }

  /** @param isLent Whether the chunk's memory will be used again after the next `trim`. */
  append(chunk: Uint8Array, isLent: boolean): void {
    if (this.size === 0) {
      // A plain view, since code that meets both Buffers and Uint8Arrays is compiled twice and runs slower.
      const view =
        chunk.constructor === Uint8Array ? chunk : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
      this.#moveTo(view, chunk.length, isLent ? 'lent' : 'given');
      return;
    }
    if (this.#memory !== 'scratch' || this.end + chunk.length > this.bytes.length) this.#makeRoom(chunk.length);
    this.bytes.set(chunk, this.end);
    this.end += chunk.length;
  }

  /** Records that a message ends after the bytes appended so far. */
  endMessage(): void {
    this.#messageEnds ??= [];
    this.#messageEnds.splice(0, this.messagesPassed - this.#messagesForgotten);
    this.#messagesForgotten = this.messagesPassed;
    this.#messageEnds.push(this.base + this.end);
  }

  skip(count: number): void {
    this.start += count;
    // Empty messages right after the one that ends here are still to be delivered.
    while (this.hasMessage && this.limit <= this.start) {
      const isLast = this.limit === this.start;
      this.messagesPassed++;
      if (isLast) break;
    }
  }

  /** The next `count` bytes, in memory that will never be overwritten. They are not consumed. */
  copy(count: number): Bytes {
    const { buffer, byteOffset } = this.bytes;
    const view = new Uint8Array(buffer, byteOffset + this.start, count);
    // A view is safe if nothing else will be read from its chunk, and worth it if it keeps little else alive.
    const canShare = this.#memory === 'given' && count === this.size && 2 * count >= buffer.byteLength;
    return canShare && buffer[Symbol.toStringTag] === 'ArrayBuffer' ? (view as Bytes) : view.slice();
  }

  /** The index, counted from `start`, of the first `needle` that lies wholly between `from` and `to`; or -1. */
  indexOf(needle: Uint8Array, from: number, to: number): number {
    const haystack = this.bytes.subarray(this.start, this.start + to);
    if (needle.length === 0) return from <= to ? from : -1;
    for (let at = haystack.indexOf(needle[0], from); at >= 0; at = haystack.indexOf(needle[0], at + 1)) {
      let matched = 1;
      while (matched < needle.length && haystack[at + matched] === needle[matched]) matched++;
      if (matched === needle.length) return at;
    }
    return -1;
  }

  /** Lets go of a lent chunk, and of any memory with nothing left in it, so that an idle channel holds none. */
  trim(): void {
    if (this.size === 0) this.#moveTo(NO_BYTES, 0, 'given');
    else if (this.#memory === 'lent') this.#makeRoom(0);
  }

  /** Drops everything. The next byte to arrive will have this offset. */
  restart(offset: number): void {
    this.#moveTo(NO_BYTES, 0, 'given');
    this.base = offset;
    this.#messageEnds = undefined;
    this.#messagesForgotten = this.messagesPassed;
    this.ended = false;
  }

  #makeRoom(extra: number): void {
    const { bytes, start, end, size } = this;
    // Twice the size keeps a long line in small chunks linear; the slack lets the next short remainder fit too.
    const wanted = 2 * size + extra;
    const canReuse = this.#memory === 'scratch' && wanted <= bytes.length && bytes.length <= 4 * wanted + 4096;
    const scratch = canReuse ? bytes : new Uint8Array(wanted + (extra >> 4));
    scratch.set(bytes.subarray(start, end));
    this.#moveTo(scratch, size, 'scratch');
  }

  #moveTo(bytes: Uint8Array, size: number, memory: Memory): void {
    this.base = this.offset;
    this.bytes = bytes;
    this.start = 0;
    this.end = size;
    this.#memory = memory;
  }
}

/** A queue that holds `bytes`, without a copy. */
export function queueOf(bytes: Uint8Array): ByteQueue {
  const queue = new ByteQueue();
  queue.append(bytes, false);
  return queue;
}
