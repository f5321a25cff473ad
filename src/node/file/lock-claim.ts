import { endianness } from 'node:os';
import type { ChannelContext } from '../../core/channel-context.js';
import { OverlappingFileLockException } from '../../errors/file.js';
import { topLayerOf } from '../../layer/take-over.js';
import { Libc } from '../native.js';
import type { OpenFile } from './open-file.js';

const libc = /* @__PURE__ */ new Libc('lock a file', ['linux', 'darwin']);
const fcntl =
  /* @__PURE__ */ libc.declare<[fd: number, command: number, type: 'void *', flock: DataView]>(
    'int fcntl(int, int, ...)',
  );

/**
 * `F_OFD_SETLK`, the values of `l_type`, and the offsets in `struct flock`. These locks conflict with the classic ones
 * that a JVM takes, but belong to one descriptor: closing another of the same file does not drop them.
 */
const LINUX = { command: 37, shared: 0, exclusive: 1, none: 2, typeAt: 0, startAt: 8, lengthAt: 16 };
const DARWIN = { command: 90, shared: 1, exclusive: 3, none: 2, typeAt: 20, startAt: 0, lengthAt: 8 };

/** A region that ends here has no end: it covers whatever the file may grow to. */
export const NO_END = Number.MAX_SAFE_INTEGER;

interface Region {
  readonly start: number;
  readonly end: number;
  readonly isShared: boolean;
}

/** By file. The system merges overlapping locks of one descriptor silently, and would let two of ours wait for ever. */
const claims = /* @__PURE__ */ new Map<string, Set<LockClaim>>();

/** A region that a channel has locked, or is waiting for. */
export class LockClaim {
  readonly region: Region;
  readonly #context: ChannelContext;
  readonly #file: OpenFile;
  #isHeld = false;

  /** Throws if the claim cannot be made. */
  constructor(context: ChannelContext, file: OpenFile, region: Region) {
    libc.check();
    this.#context = context;
    this.#file = file;
    this.region = region;
    for (const other of claims.get(file.identity) ?? []) {
      // A channel that is still closing counts as another program: its lock is about to go.
      if (!other.owner.scope.isOpen || !other.overlaps(region.start, region.end)) continue;
      throw new OverlappingFileLockException(
        `This program already ${other.#isHeld ? 'holds' : 'waits for'} a lock on that part of ${file.name}. Release it first.`,
      );
    }
  }

  /** The channel whose closing ends the claim, which is a layer if one has taken the file over. */
  get owner(): ChannelContext {
    return topLayerOf(this.#context);
  }

  get isHeld(): boolean {
    return this.#isHeld;
  }

  overlaps(start: number, end: number): boolean {
    return start < this.region.end && this.region.start < end;
  }

  /** Keeps the rest of this program off the region until `drop`. Returns false if another program is in the way. */
  tryToHold(): boolean {
    const file = this.#file;
    claims.set(file.identity, (claims.get(file.identity) ?? new Set()).add(this));
    // Closing the descriptor is not enough, since a map keeps it alive in the kernel, and its locks with it.
    file.beforeClose.add(this.drop);
    return (this.#isHeld = file.callSync('lock', () => this.#set(this.region.isShared ? 'shared' : 'exclusive')));
  }

  readonly drop = (): void => {
    const file = this.#file;
    const ofFile = claims.get(file.identity);
    if (!ofFile?.delete(this)) return;
    if (ofFile.size === 0) claims.delete(file.identity);
    file.beforeClose.delete(this.drop);
    const mustUnlock = this.#isHeld && file.handle.fd >= 0;
    this.#isHeld = false;
    if (mustUnlock) file.callSync('unlock', () => this.#set('none'));
  };

  #set(type: 'shared' | 'exclusive' | 'none'): boolean {
    const system = process.platform === 'linux' ? LINUX : DARWIN;
    const { start, end } = this.region;
    const flock = new DataView(new ArrayBuffer(32));
    const isLittleEndian = endianness() === 'LE';
    flock.setInt16(system.typeAt, system[type], isLittleEndian);
    flock.setBigInt64(system.startAt, BigInt(start), isLittleEndian);
    flock.setBigInt64(system.lengthAt, BigInt(end === NO_END ? 0 : end - start), isLittleEndian);
    try {
      fcntl(this.#file.handle.fd, system.command, 'void *', flock);
      return true;
    } catch (error) {
      if (['EAGAIN', 'EACCES'].includes((error as NodeJS.ErrnoException).code!)) return false;
      throw error;
    }
  }
}
