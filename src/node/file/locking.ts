import { noop, type Unsubscribable } from 'rxjs';
import { type ByteChannel, PORT } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { Chore } from '../../channel/chores.js';
import { checkChoice, checkCount } from '../../errors/checks.js';
import { type Ending, Operation } from '../../operation/operation.js';
import { FileLock } from './file-lock.js';
import { moveTo } from './file-operations.js';
import { LockClaim, NO_END } from './lock-claim.js';
import type { OpenFile } from './open-file.js';

type RegionArguments = readonly [position: number, size: number, shared: boolean];

/** The pauses between attempts double up to this many milliseconds. */
const LONGEST_PAUSE = 32;

/** Returns the region that `args` start with, or else the whole file, and the other arguments. */
export function splitRegion(args: unknown[], hasRegion: boolean): [RegionArguments, unknown[]] {
  return hasRegion ? [args as unknown as RegionArguments, args.slice(3)] : [[0, Infinity, false], args];
}

export function tryLock<C extends ByteChannel>(
  channel: C,
  file: OpenFile,
  region: RegionArguments,
): FileLock<C> | null {
  const claim = claimOf(channel, file, region);
  try {
    return attemptLock(channel, claim);
  } finally {
    if (!claim.isHeld) claim.drop();
  }
}

/**
 * Waits for a lock, in no lane, by trying again and again. The system's own way to wait would hold one of the four
 * threads that all file I/O shares, and could not be cancelled.
 */
export class Locking<C extends ByteChannel> extends Operation<FileLock<C>> {
  readonly #channel: C;
  readonly #claim: LockClaim;
  #pause: Unsubscribable | undefined;

  constructor(channel: C, file: OpenFile, region: RegionArguments) {
    super(channel[LIFECYCLE]);
    this.#channel = channel;
    this.#claim = claimOf(channel, file, region);
  }

  protected enqueue(): void {
    this.#attempt(1);
  }

  protected override onEnd(ending: Ending): void {
    this.#pause?.unsubscribe();
    if (ending !== 'succeeded') this.#claim.drop();
  }

  protected override onUnseen(): void {
    this.#claim.drop();
  }

  #attempt(pause: number): void {
    try {
      const lock = attemptLock(this.#channel, this.#claim);
      if (lock) this.succeed(lock);
      else this.#pause = this.scope.dispatcher.after(pause, () => this.#attempt(Math.min(2 * pause, LONGEST_PAUSE)));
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
  if (isShared) channel[PORT].reads.check();
  else channel[PORT].checkWritable();
  return new LockClaim(channel[LIFECYCLE], file, { start, end, isShared });
}

function attemptLock<C extends ByteChannel>(channel: C, claim: LockClaim): FileLock<C> | null {
  if (!claim.tryToHold()) return null;
  // What was read ahead before the lock was ours may have been changed by its last holder.
  const port = channel[PORT];
  if (port.engine.transport.seek) {
    const refresh = new Chore<void>(port, (handler) => handler.completed(moveTo(port, port.engine.input.offset)));
    refresh.start({ next: noop, error: noop, complete: noop });
  }
  return FileLock.of(channel, claim);
}
