import { createHash } from 'node:crypto';
import { NO_BYTES } from '../../buffer/bytes.js';

export const HEAD_SIZE = 1024;

/**
 * A file's first bytes, as they were when they were read. They tell a file from another that has been given its inode,
 * and from what was written to it after a truncation.
 */
export class FileHead {
  #bytes: Uint8Array = NO_BYTES;
  #sha256: string | undefined;

  get bytes(): Uint8Array {
    return this.#bytes;
  }

  get sha256(): string {
    return (this.#sha256 ??= sha256Of(this.#bytes));
  }

  /** Whether all of the head that lies before `position` is known. After a seek or a write it may not be. */
  covers(position: number): boolean {
    return this.#bytes.length >= Math.min(position, HEAD_SIZE);
  }

  /** Keeps what `chunk`, which was read at `position`, tells of the head. */
  note(chunk: Uint8Array, position: number): void {
    if (position >= HEAD_SIZE || position > this.#bytes.length) return;
    this.#bytes = Buffer.concat([this.#bytes.subarray(0, position), chunk.subarray(0, HEAD_SIZE - position)]);
    this.#sha256 = undefined;
  }

  forget(): void {
    this.note(NO_BYTES, 0);
  }
}

export function sha256Of(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}
