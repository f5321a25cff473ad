import { NO_BYTES } from '../buffer/bytes.js';
import { EOFException, IOException } from '../errors/io.js';
import type { Pull } from './layer.js';

/** How every gzip member starts (RFC 1952): two magic bytes, and 8 for deflate. */
export const MAGIC: readonly number[] = [0x1f, 0x8b, 8];

/** Compressed input, as a decompressor goes through it, and the names of its faults. */
export class GzipInput {
  readonly #pull: Pull;
  #rest: Uint8Array = NO_BYTES;
  #offset = 0;

  constructor(pull: Pull) {
    this.#pull = pull;
  }

  /** The next bytes, which stay until they are skipped. There are none only at the end. */
  async peek(): Promise<Uint8Array> {
    while (this.#rest.length === 0) {
      const chunk = await this.#pull();
      if (chunk === null) break;
      this.#rest = chunk;
    }
    return this.#rest;
  }

  /** As `peek`, where the end is a fault. */
  async expect(): Promise<Uint8Array> {
    const bytes = await this.peek();
    if (bytes.length === 0) throw this.truncated();
    return bytes;
  }

  skip(count: number): void {
    this.#rest = this.#rest.subarray(count);
    this.#offset += count;
  }

  /** An unsigned number of `size` bytes, the lowest first. */
  async takeNumber(size: number): Promise<number> {
    let value = 0;
    for (let i = 0; i < size; i++, this.skip(1)) value += (await this.expect())[0] * 256 ** i;
    return value;
  }

  async takeMagic(): Promise<void> {
    const start = this.#offset;
    for (const byte of MAGIC) {
      if ((await this.takeNumber(1)) === byte) continue;
      throw new IOException(
        start === 0
          ? 'The input is not gzip data. If it is not compressed, or fetch has decompressed it, leave gunzip out.'
          : `What follows the gzip data, from offset ${start}, is not gzip data. Check what was appended to it.`,
      );
    }
  }

  truncated(): Error {
    return new EOFException(
      `The gzip data is truncated: it ends after ${this.#offset} bytes. Check that its writer finished and closed it.`,
    );
  }

  damaged(reason: string, cause?: unknown): Error {
    const message = `The gzip data is damaged near offset ${this.#offset} (${reason}). Get a good copy of it.`;
    return new IOException(message, cause === undefined ? undefined : { cause });
  }
}
