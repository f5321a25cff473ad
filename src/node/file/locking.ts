import { noop, type Unsubscribable } from 'rxjs';
import { type ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { TransportCall } from '../../core/barrier.js';
import { checkChoice, checkCount } from '../../errors/checks.js';
import { backOff } from '../../operation/back-off.js';
import { type Ending, Operation } from '../../operation/operation.js';
import { moveTo } from './file-position.js';
import { LockClaim, NO_END } from './lock-claim.js';
import type { OpenFile } from './open-file.js';

export type RegionArguments = readonly [position: number, size: number, shared: boolean];

/** The pauses between attempts double up to this many milliseconds. */
const LONGEST_PAUSE = 32;

/** Returns the region that `args` start with, or else the whole file, and the other arguments. */
export function splitRegion(args: unknown[], hasRegion: boolean): [RegionArguments, unknown[]] {
  return hasRegion ? [args as unknown as RegionArguments, args.slice(3)] : [[0, Infinity, false], args];
}

export function tryLock(channel: ByteChannel, file: OpenFile, region: RegionArguments): LockClaim | null {
  const claim = claimOf(channel, file, region);
  try {
    return attemptLock(channel, claim) ? claim : null;
  } finally {
    if (!claim.isHeld) claim.drop();
  }
}

/**
 * Waits for a lock, in no queue, by trying again and again. The system's own way to wait would hold one of the four
 * threads that all file I/O shares, and could not be cancelled.
 */
export class Locking<L> extends Operation<L> {
  readonly #channel: ByteChannel;
  readonly #claim: LockClaim;
  readonly #lockOf: (claim: LockClaim) => L;
  #pause: Unsubscribable | undefined;

  constructor(channel: ByteChannel, file: OpenFile, region: RegionArguments, lockOf: (claim: LockClaim) => L) {
    super(channel[LIFECYCLE]);
    this.#channel = channel;
    this.#claim = claimOf(channel, file, region);
    this.#lockOf = lockOf;
  }

  protected enqueue(): void {
    this.#attempt(0);
  }

  protected override onEnd(ending: Ending): void {
    this.#pause?.unsubscribe();
    if (ending !== 'succeeded') this.#claim.drop();
  }

  protected override onUndelivered(): void {
    this.#claim.drop();
  }

  #attempt(retries: number): void {
    try {
      if (attemptLock(this.#channel, this.#claim)) this.succeed(this.#lockOf(this.#claim));
      else
        this.#pause = this.scope.dispatcher.after(backOff(retries, 1, LONGEST_PAUSE), () => this.#attempt(retries + 1));
    } catch (error) {
      this.fail(error);
    }
  }
}

function claimOf(channel: ByteChannel, file: OpenFile, [position, size, shared]: RegionArguments): LockClaim {
  const start = checkCount('position', position);
  const end = size === 0 || size >= NO_END ? NO_END : Math.min(start + checkCount('size', size), NO_END);
  const isShared = checkChoice('shared', shared, [true, false]);
  channel[LIFECYCLE].checkInterrupt();
  channel[LIFECYCLE].checkOpen();
  if (isShared) channel[CONTEXT].checkReadable();
  else channel[CONTEXT].checkWritable();
  return new LockClaim(channel[CONTEXT], file, { start, end, isShared });
}

function attemptLock(channel: ByteChannel, claim: LockClaim): boolean {
  if (!claim.tryToHold()) return false;
  // What was read ahead before the lock was ours may have been changed by its last holder.
  const context = channel[CONTEXT];
  if (context.core.traits.sharesPosition) {
    const refresh = new TransportCall<void>(context, (handler) =>
      handler.completed(moveTo(context, context.core.input.offset)),
    );
    refresh.start({ next: noop, error: noop, complete: noop });
  }
  return true;
}
