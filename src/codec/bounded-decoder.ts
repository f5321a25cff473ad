import { NEED_MORE } from '../buffer/reader.js';
import { LineTooLongException } from '../errors/io.js';
import type { ByteSource, Decoder } from './codec.js';

/** A decoder that scans each frame once, and gets past one that is too long without keeping it. */
export abstract class BoundedDecoder<T> implements Decoder<T> {
  readonly checksLength = true;
  protected readonly limit: number;
  /** The rest of a frame that was too long is yet to come. */
  #isDropping = false;
  /** The frame at the offset `#scanStart` does not end within its first `#scanned` bytes. */
  #scanStart = -1;
  #scanned = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  decode(source: ByteSource, ended: boolean): T | typeof NEED_MORE {
    if (this.#isDropping) {
      this.#drop(source, ended);
      source.commit();
    }
    return this.#isDropping ? NEED_MORE : this.takeFrame(source, ended);
  }

  reset(): void {
    this.#isDropping = false;
    this.#scanStart = -1;
  }

  protected abstract takeFrame(source: ByteSource, ended: boolean): T | typeof NEED_MORE;

  /** Skips as much of a frame as has arrived, and says whether that was all of it. */
  protected abstract skipFrame(source: ByteSource): boolean;

  /** Gives up on the next frame, and returns the error to throw. */
  protected tooLong(source: ByteSource, ended: boolean): Error {
    const { offset } = source;
    this.#drop(source, ended);
    return new LineTooLongException(this.limit, offset, 'frame');
  }

  /** How many bytes of the next frame an earlier attempt has scanned. */
  protected scannedOf(source: ByteSource): number {
    return source.offset === this.#scanStart ? this.#scanned : 0;
  }

  protected needMore(source: ByteSource, scanned: number): typeof NEED_MORE {
    this.#scanStart = source.offset;
    this.#scanned = scanned;
    return NEED_MORE;
  }

  #drop(source: ByteSource, ended: boolean): void {
    const isOver = this.skipFrame(source);
    if (!isOver && ended) source.skip(source.size);
    this.#isDropping = !isOver && !ended;
  }
}
