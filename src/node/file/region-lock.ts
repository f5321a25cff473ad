/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable } from 'rxjs';
import { TransportCall } from '../../core/barrier.js';
import { attempt, type CompletionHandler } from '../../operation/completion-handler.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import type { Scope } from '../../operation/scope.js';
import type { LockClaim } from './lock-claim.js';

/** All of a `FileLock` but its channel. */
export abstract class RegionLock {
  readonly #scope: Scope;
  readonly #claim: LockClaim;

  /** Only the library makes these. */
  protected constructor(internal: never);
  /** @internal */
  protected constructor(scope: Scope, claim: LockClaim);
  protected constructor(scope: Scope, claim?: LockClaim) {
    this.#scope = scope;
    this.#claim = claim!;
  }

  /** @internal Keeps Vue from putting a proxy around it. */
  get [Symbol.toStringTag](): string {
    return 'FileLock';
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
    return this.#claim.isHeld && this.#claim.owner.scope.isOpen;
  }

  /** Releases at once, even if writes are still queued. It throws `ClosedChannelException` if the channel is closed. */
  release(): void {
    this.#claim.owner.core.lifecycle.checkOpen();
    this.#claim.drop();
  }

  /**
   * Releases once all that was written before is in the file, to the last item of a `writeAll$`. A layer that has
   * taken the channel over is flushed first. If a write was lost, it releases and then fails. Transfers are not waited for.
   *
   * **Cancellation.** Before its turn has come, the lock stays.
   */
  release$(options?: OperationOptions): Observable<void> {
    return observe(this.#scope, () => releaseAfterWrites(this.#claim), options);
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

/** Drops a claim after all the writes before it, including those that still wait for their sources. */
function releaseAfterWrites(claim: LockClaim): Operation<void> {
  // Once a layer has taken the file over, it is the layer that is written to, and it may hold bytes back.
  const { transport, outbound } = claim.owner.core;
  const release = (handler: CompletionHandler<void>): void => {
    const failed = (error: Error): void => handler.failed(error);
    const drop = (done: CompletionHandler<void>): void => {
      claim.drop();
      outbound.checkFailure();
      done.completed();
    };
    const completed = (): void => attempt(drop, () => handler.completed(), failed);
    if (transport.write && !outbound.hasEnded) outbound.flush({ completed, failed });
    else completed();
  };
  return new TransportCall(claim.owner, release, true);
}
