import { noop } from 'rxjs';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import { settle } from '../../operation/completion-handler.js';
import { CR, LF } from '../../text/line-breaks.js';
import { type InternalTransport, TRAITS } from '../../transport/traits.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import type { FileTraits } from './file-position.js';
import type { OpenFile } from './open-file.js';
import type { Access } from './open-options.js';

/** Reads start at `CHUNK_SIZE`, and grow to this while they come back full. Each costs a hand-over between threads. */
const LARGE_READ = 16 * CHUNK_SIZE;

/** The reads of a file that is smaller than this. */
const SMALL_READ = 8192;

/** @param size The size that the file was found to have just now. */
export function fileTransport(file: OpenFile, access: Access, size: number): InternalTransport {
  const { canRead, canWrite, appends } = access;
  const cursor = new FileCursor(file, appends, canWrite ? 0 : size);
  const read = async (): Promise<Uint8Array | null> => {
    const chunk = await cursor.read();
    return chunk.length > 0 ? chunk : null;
  };
  const traits: FileTraits = {
    charsets: NODE_CHARSETS,
    chunkLifetime: 'until-next-read',
    sharesPosition: true,
    keepsWritesWhole: appends,
    seek: (position) => cursor.seek(position),
  };
  return {
    [TRAITS]: traits,
    read: canRead ? (handler) => settle(read(), handler) : undefined,
    write: canWrite ? (bytes, handler) => settle(cursor.write(bytes), handler) : undefined,
    // This is how a transport learns that closing has begun, also under a layer.
    shutdownInput() {
      // A channel that only reads is in nobody's way, unless it has a lock to release.
      if (canWrite || file.beforeClose.size > 0) file.announceClose();
    },
    close(handler) {
      try {
        // For a checkpoint that is taken later, which may be in this very tick.
        if (canRead) file.sampleSync(cursor.position);
      } catch {
        // A file that cannot be read is closed all the same.
      }
      settle(file.close(), handler);
    },
  };
}

/** Reads and writes a file at one moving position. While a chunk is being used, the next is read on another thread. */
class FileCursor {
  readonly #file: OpenFile;
  readonly #appends: boolean;
  readonly #firstSize: number;
  #position = 0;
  /** The read at the position, if one has been started. Its buffer is as large as the read. */
  #ahead: Promise<Uint8Array> | undefined;
  /** The memory of the last chunk, which is free again by the next read. */
  #spare: ArrayBufferLike | undefined;
  #seeks = 0;

  /** @param firstSize The size on opening, or 0 if that says nothing about what will be read. */
  constructor(file: OpenFile, appends: boolean, firstSize: number) {
    this.#firstSize = firstSize;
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
    // An end that was found ahead of time is no answer, since the file may have grown.
    if (!chunk?.length) chunk = await this.#readAt(position);
    if (seeks !== this.#seeks) return chunk;

    if (chunk.length > 0) this.#file.fingerprint.note(chunk, position);
    const size = chunk.buffer.byteLength;
    const isFull = chunk.length === size;
    if (isFull) chunk = chunk.subarray(0, cutOf(chunk));
    this.#position += chunk.length;
    if (isFull) {
      const buffer = this.#spare ? new Uint8Array(this.#spare) : Buffer.allocUnsafeSlow(Math.min(4 * size, LARGE_READ));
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

  /** Much of a small file's time goes into allocating, so its reads get a small buffer. */
  #readAt(position: number): Promise<Uint8Array> {
    const size = this.#firstSize;
    const isSmall = size > 0 && size < SMALL_READ && position <= size;
    return this.#file.read(Buffer.allocUnsafeSlow(isSmall ? SMALL_READ : CHUNK_SIZE), position);
  }
}

/**
 * Where to end a full chunk; the rest is read again with the next. After a whole line is best, since the channel then
 * has nothing to join the next chunk to, and copies nothing.
 *
 * It never ends between a CR and the end of its LF, in either width. So the position after a line that ends in CRLF is past the LF
 * wherever the chunks were cut, and a write there cannot land between the two.
 */
function cutOf(chunk: Uint8Array): number {
  const { length } = chunk;
  const lf = length - 4096 + chunk.subarray(-4096).lastIndexOf(LF);
  if (lf >= length - 4096 && chunk[lf - 1] !== 0) return lf + 1;
  const cr = chunk.subarray(-3).indexOf(CR);
  return cr < 0 ? length : length - 3 + cr;
}
