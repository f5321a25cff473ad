import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { noop } from 'rxjs';
import { CHUNK_SIZE, concatBytes, NO_BYTES } from '../../buffer/bytes.js';
import { OpenFile } from '../file/open-file.js';

/** How far before the latest read the next may start, without decompressing from the start again. */
const LOOK_BACK = 2 * CHUNK_SIZE;

/** A rotated log that was compressed, read at the offsets that it had before. `size` is still that on the disk. */
export class GzippedFile extends OpenFile {
  #chunks: AsyncIterator<Uint8Array> | undefined;
  /** The latest bytes to be decompressed, and the offset of the first of them. */
  #window: Uint8Array = NO_BYTES;
  #offset = 0;
  #lastRead: Promise<unknown> = Promise.resolve();

  override read(buffer: Uint8Array, position: number): Promise<Uint8Array> {
    const result = this.#lastRead.then(() => this.call('decompress', () => this.#read(buffer, position)));
    this.#lastRead = result.catch(() => this.#reset());
    return result;
  }

  override async close(): Promise<void> {
    await this.#lastRead;
    await this.#reset();
    await super.close();
  }

  async #read(buffer: Uint8Array, position: number): Promise<Uint8Array> {
    if (position < this.#offset) await this.#reset();
    const chunks = (this.#chunks ??= this.#decompress());
    while (this.#offset + this.#window.length < position + buffer.length) {
      const next = await chunks.next();
      if (next.done) break;
      const spent = Math.min(Math.max(position - LOOK_BACK - this.#offset, 0), this.#window.length);
      this.#window = concatBytes([this.#window.subarray(spent), next.value]);
      this.#offset += spent;
    }
    const bytes = this.#window.subarray(position - this.#offset).subarray(0, buffer.length);
    buffer.set(bytes);
    return buffer.subarray(0, bytes.length);
  }

  #decompress(): AsyncIterator<Uint8Array> {
    const source = Readable.from(this.#compressedChunks(), { objectMode: false });
    return pipeline(source, createGunzip({ chunkSize: CHUNK_SIZE }), noop)[Symbol.asyncIterator]();
  }

  async *#compressedChunks(): AsyncGenerator<Uint8Array> {
    for (let position = 0; ;) {
      const chunk = await super.read(new Uint8Array(CHUNK_SIZE), position);
      if (chunk.length === 0) return;
      position += chunk.length;
      yield chunk;
    }
  }

  async #reset(): Promise<void> {
    await this.#chunks?.return?.();
    this.#chunks = undefined;
    this.#window = NO_BYTES;
    this.#offset = 0;
  }
}
