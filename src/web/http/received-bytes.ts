import { concatBytes, NO_BYTES } from '../../buffer/bytes.js';
import { IOException } from '../../errors/io.js';

/** The most bytes that are read again to check that a resource is still the same. */
export const MAX_OVERLAP = 1024;

/** How much of a resource has been received. It keeps the last bytes, to compare with responses that repeat them. */
export class ReceivedBytes {
  #end: number;
  #tail: Uint8Array = NO_BYTES;

  constructor(from: number) {
    this.#end = from;
  }

  /** The offset in the resource of the next byte that is wanted. */
  get end(): number {
    return this.#end;
  }

  /** How many bytes before `end` can be compared. */
  get kept(): number {
    return this.#tail.length;
  }

  /** Returns the part of `chunk` that is new, and throws if the rest differs. `offset` is at most `end`. */
  add(chunk: Uint8Array, offset: number): Uint8Array {
    const tail = this.#tail;
    const repeated = Math.min(this.#end - offset, chunk.length);
    const tailAt = this.#end - tail.length - offset;
    for (let i = Math.max(tailAt, 0); i < repeated; i++) if (chunk[i] !== tail[i - tailAt]) throw this.replaced();
    const fresh = chunk.subarray(repeated);
    this.#end += fresh.length;
    this.#tail = concatBytes([tail, fresh.subarray(-MAX_OVERLAP)]).slice(-MAX_OVERLAP);
    return fresh;
  }

  replaced(): Error {
    return new IOException(`Cannot resume at byte ${this.#end}: the resource is shorter or has changed. Start again.`);
  }
}
