import { noop } from 'rxjs';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import type { Transport } from '../../channel/transport.js';
import { settle } from '../../operation/completion-handler.js';
import { CR } from '../../text/line-breaks.js';
import { NODE_UTF_8 } from '../fast-utf8.js';
import type { OpenFile } from './open-file.js';
import type { Access } from './open-options.js';

/** Reads start at `CHUNK_SIZE`, and have this size once one has been full. */
const LARGE_READ = 4 * CHUNK_SIZE;

export function fileTransport(file: OpenFile, { canRead, canWrite, appends }: Access): Transport {
  const cursor = new FileCursor(file, appends);
  const read = async (): Promise<Uint8Array | null> => {
    const chunk = await cursor.read();
    return chunk.length > 0 ? chunk : null;
  };
  return {
    utf8: NODE_UTF_8,
    lendsChunks: true,
    read: canRead ? (handler) => settle(read(), handler) : undefined,
    write: canWrite ? (bytes, handler) => settle(cursor.write(bytes), handler) : undefined,
    seek: (position) => cursor.seek(position),
    close(handler) {
      // For a checkpoint that is taken later. The handle waits for this read before it closes.
      if (canRead && !file.head.covers(cursor.position)) file.readHead().catch(noop);
      settle(file.close(), handler);
    },
  };
}

/** Reads and writes a file at one moving position. While a chunk is being used, the next is read on another thread. */
class FileCursor {
  readonly #file: OpenFile;
  readonly #appends: boolean;
  #position = 0;
  /** The read of `LARGE_READ` bytes at the position, if one has been started. */
  #ahead: Promise<Uint8Array> | undefined;
  /** The memory of the last chunk, which is free again by the next read. */
  #spare: ArrayBufferLike | undefined;
  #seeks = 0;

  constructor(file: OpenFile, appends: boolean) {
    this.#file = file;
    this.#appends = appends;
  }

  get position(): number {
    return this.#position;
  }

  seek(position: number): void {
    this.#position = position;
    this.#ahead = undefined;
    this.#seeks++;
  }

  async read(): Promise<Uint8Array> {
    const seeks = this.#seeks;
    const position = this.#position;
    const ahead = this.#ahead;
    this.#ahead = undefined;
    let chunk = await ahead;
    let size = LARGE_READ;
    // An end that was found ahead of time is no answer, since the file may have grown.
    if (!chunk?.length) chunk = await this.#file.read(Buffer.allocUnsafeSlow((size = CHUNK_SIZE)), position);
    if (seeks !== this.#seeks) return chunk;

    if (chunk.length > 0) this.#file.head.note(chunk, position);
    const isFull = chunk.length === size;
    if (isFull) chunk = withoutTrailingCr(chunk);
    this.#position += chunk.length;
    if (isFull) {
      const buffer = this.#spare ? new Uint8Array(this.#spare) : Buffer.allocUnsafeSlow(LARGE_READ);
      (this.#ahead = this.#file.read(buffer, this.#position)).catch(noop);
    }
    this.#spare = isFull && size === LARGE_READ ? chunk.buffer : undefined;
    return chunk;
  }

  write(bytes: Uint8Array): Promise<void> {
    const position = this.#position;
    this.seek(position + bytes.length);
    return this.#file.write(bytes, this.#appends ? null : position);
  }
}

/**
 * Leaves a CR at the end of a chunk, in either width, to the next chunk. So the position after a line that ends in CRLF
 * is past the LF wherever the chunks were cut, and a write there cannot land between the two.
 */
function withoutTrailingCr(chunk: Uint8Array): Uint8Array {
  if (chunk.at(-1) === CR) return chunk.subarray(0, -1);
  return chunk.at(-2) === CR && chunk.at(-1) === 0 ? chunk.subarray(0, -2) : chunk;
}
