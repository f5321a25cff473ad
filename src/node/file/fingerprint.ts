import { createHash } from 'node:crypto';
import { concatBytes, NO_BYTES } from '../../buffer/bytes.js';

export const SAMPLE_SIZE = 1024;

/** A few bytes of a file, as they were when they were read. */
export class Sample {
  readonly offset: number;
  readonly bytes: Uint8Array;
  #sha256: string | undefined;

  constructor(offset: number, bytes: Uint8Array) {
    this.offset = offset;
    this.bytes = bytes;
  }

  get end(): number {
    return this.offset + this.bytes.length;
  }

  get sha256(): string {
    return (this.#sha256 ??= createHash('sha256').update(this.bytes).digest('hex'));
  }

  /** Those of its bytes that lead up to `position` without a gap. */
  upTo(position: number): Uint8Array {
    return position >= this.offset && position <= this.end ? this.bytes.subarray(0, position - this.offset) : NO_BYTES;
  }
}

const NO_SAMPLE = /* @__PURE__ */ new Sample(0, NO_BYTES);

/**
 * What tells a file from another that has been given its inode, and from what was written to it after a truncation:
 * its first bytes and, since those may be a header that is always the same, the latest that were read.
 */
export class Fingerprint {
  #head = NO_SAMPLE;
  #latest = NO_SAMPLE;

  get latest(): Sample {
    return this.#latest;
  }

  get samples(): Sample[] {
    const [head, latest] = [this.#head, this.#latest];
    return (latest.end > head.end ? [head, latest] : [head]).filter(({ bytes }) => bytes.length > 0);
  }

  /** Keeps what it needs of `chunk`, which was read at `position`. */
  note(chunk: Uint8Array, position: number): void {
    if (position < SAMPLE_SIZE && position <= this.#head.end) {
      this.#head = new Sample(0, concatBytes([this.#head.upTo(position), chunk.subarray(0, SAMPLE_SIZE - position)]));
    }
    const bytes = concatBytes([this.#latest.upTo(position), chunk.subarray(-SAMPLE_SIZE)]).subarray(-SAMPLE_SIZE);
    this.#latest = new Sample(position + chunk.length - bytes.length, bytes);
  }

  /** The offsets of the samples that it lacks for a reader at `position`, who got there by a seek or a write. */
  missingAt(position: number): number[] {
    const size = Math.min(position, SAMPLE_SIZE);
    if (this.#head.end < size) return [...new Set([0, position - size])];
    return this.#latest.end < position || this.#latest.bytes.length < size ? [position - size] : [];
  }

  /** Drops what it knows of the bytes from `position` on. */
  forgetFrom(position: number): void {
    const cut = (sample: Sample): Sample =>
      sample.end <= position ? sample : new Sample(Math.min(sample.offset, position), sample.upTo(position));
    this.#head = cut(this.#head);
    this.#latest = cut(this.#latest);
  }

  forget(): void {
    this.#head = this.#latest = NO_SAMPLE;
  }
}
