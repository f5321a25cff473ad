/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable } from 'rxjs';
import type { ByteChannel } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { observe, type OperationOptions } from '../../operation/operation.js';
import type { LockClaim } from './lock-claim.js';
import { Release } from './lock-release.js';

/** A lock on a region of a file. It is advisory: it keeps out other programs' locks, not their reads and writes. */
export class FileLock<C extends ByteChannel = ByteChannel> {
  readonly #channel: C;
  readonly #claim: LockClaim;

  private constructor(channel: C, claim: LockClaim) {
    this.#channel = channel;
    this.#claim = claim;
  }

  /** @internal */
  static of<C extends ByteChannel>(channel: C, claim: LockClaim): FileLock<C> {
    return new FileLock(channel, claim);
  }

  /** The channel that took the lock. */
  channel(): C {
    return this.#channel;
  }

  /** The same as `channel`. */
  acquiredBy(): C {
    return this.#channel;
  }

  position(): number {
    return this.#claim.region.start;
  }

  /** A lock that has no end reaches to `Number.MAX_SAFE_INTEGER`. */
  size(): number {
    return this.#claim.region.end - this.position();
  }

  isShared(): boolean {
    return this.#claim.region.isShared;
  }

  /** A `size` of 0 means all from `position` on, as in `lock$`. */
  overlaps(position: number, size: number): boolean {
    return size >= 0 && this.#claim.overlaps(position, position + (size || Infinity));
  }

  /** True until it is released, or its channel is closed. */
  isValid(): boolean {
    return this.#claim.isHeld && this.#claim.owner.isOpen;
  }

  /** Releases at once, even if writes are still queued. It throws `ClosedChannelException` if the channel is closed. */
  release(): void {
    this.#claim.owner.checkOpen();
    this.#claim.drop();
  }

  /**
   * Releases once all that was written before is in the file, to the last item of a `writeAll$`. A layer that has
   * taken the channel over is flushed first.
   *
   * **Cancellation.** Before its turn has come, the lock stays.
   */
  release$(options?: OperationOptions): Observable<void> {
    return observe(this.#channel[LIFECYCLE], () => new Release(this.#claim), options);
  }

  /** The same as `release`. */
  close(): void {
    this.release();
  }

  /** As `release`, but closing the channel first is no error. */
  [Symbol.dispose](): void {
    if (this.isValid()) this.release();
  }

  toString(): string {
    const state = `${this.isShared() ? 'shared' : 'exclusive'} ${this.isValid() ? 'valid' : 'invalid'}`;
    return `FileLock[${this.position()}:${this.size()} ${state}]`;
  }
}
