import type { BigIntStats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { noop, type Unsubscribable } from 'rxjs';
import type { ByteQueue } from '../../buffer/byte-queue.js';
import { NO_BYTES } from '../../buffer/bytes.js';
import { FileSystemException } from '../../errors/file.js';
import type { TextSettings } from '../../input/input-buffer.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { markedCharset } from '../../text/byte-order-mark.js';
import type { Charset } from '../../text/charset.js';
import { fileError } from '../errno.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import { identityOf, OpenFile } from '../file/open-file.js';
import { WITHOUT_BLOCKING } from '../file/special-file.js';
import type { Gap } from './gap.js';
import { GzippedFile } from './gzipped-file.js';
import { endOfNuls, lengthWithoutNuls } from './nuls.js';

/** How many times `rotationGrace` a renamed file that is still written may keep the newer ones waiting. */
const MAX_GRACES = 10;

/** Fewer NULs at the start of a file may be a part of its first character, unless the file was seen to be truncated. */
const SHORTEST_HOLE = 4;

/** One file that has had the followed name, and how far it has been read. */
export class FileGeneration {
  readonly file: OpenFile;
  /** No file that was last written before this time, in nanoseconds, can be a copy of it. */
  readonly writtenSince: bigint;
  /** Whether the last chunk reached the end of the file as it was then. */
  isCaughtUp = false;
  /** Whether it has been quiet for `rotationGrace`, so that the reader leaves it when it next reaches the end. */
  isSuperseded = false;
  /** What is known to be lost between this file and the next. */
  gapsAfter: Gap[] = [];
  /** Whether the rotated files have been searched for those that follow it. */
  hasBeenSearchedFrom = false;
  /** Whether a search has opened the file that follows it, so that no other search is needed. */
  isNextKnown = false;

  /** Runs while a writer may still add to the file, though a later one has its name. */
  #grace: Unsubscribable | undefined;
  #busyGraces = 0;
  #overdueSize: number | undefined;
  /** The identity that `stat` gives it. Some versions of Node on Windows give `fstat` another device. */
  #identityByName: string;
  #position = 0;
  #wasTruncated = false;
  /** How far a run of NULs has been scanned, so that a long one is not scanned again at each poll. */
  #scannedNuls = 0;

  private constructor(file: OpenFile, { size, mtimeNs }: BigIntStats) {
    // A compressor may keep only the whole seconds of a file's time.
    this.writtenSince = size > 0n ? mtimeNs - (mtimeNs % 1_000_000_000n) : mtimeNs + 1n;
    this.file = file;
    this.#identityByName = file.identity;
  }

  /** @returns `undefined` if there is no such file. */
  static async open(path: string, name: string, File = OpenFile): Promise<FileGeneration | undefined> {
    let handle: FileHandle | undefined;
    try {
      handle = await open(path, WITHOUT_BLOCKING);
      const stats = await handle.stat({ bigint: true });
      if (stats.isFile()) return new FileGeneration(new File(handle, name, stats), stats);
      throw new FileSystemException(
        `Cannot follow ${name}: it is not a regular file. Name one, or use FileChannel.open$ for a FIFO or a device.`,
      );
    } catch (cause) {
      await handle?.close();
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw fileError(cause, `follow ${name}`);
    }
  }

  get position(): number {
    return this.#position;
  }

  get isCompressed(): boolean {
    return this.file instanceof GzippedFile;
  }

  /** If it has kept newer files waiting for too long and is not quiet yet, its size then. The reader leaves it there. */
  get overdueSize(): number | undefined {
    return this.isSuperseded ? undefined : this.#overdueSize;
  }

  /** `undefined` if the handle is stale. */
  stats(): Promise<BigIntStats | undefined> {
    return this.file.handle.stat({ bigint: true }).catch(() => undefined);
  }

  /** Whether `stats`, of a name, prove that this file has that name. */
  isKnownAs(stats: BigIntStats): boolean {
    return stats.ino !== 0n && identityOf(stats) === this.#identityByName;
  }

  /** Takes note that `stats` are what `stat` says of this file. */
  learn(stats: BigIntStats): void {
    if (String(stats.ino) === this.file.inode) this.#identityByName = identityOf(stats);
  }

  /** The last of `others` that is open on the same file. */
  async findIn(others: readonly FileGeneration[]): Promise<FileGeneration | undefined> {
    for (const other of [...others].reverse()) {
      if (await other.isSameAs(this).catch(() => false)) return other;
    }
    return undefined;
  }

  /** Whether both are open on one file. On a file system whose inodes are all 0, sizes and contents must tell. */
  async isSameAs({ file: other }: FileGeneration): Promise<boolean> {
    const { file } = this;
    if (file.inode !== '0' || other.inode !== '0') return file.identity === other.identity;
    const [before, size] = [await file.size(), await other.size()];
    const length = Math.min(size, SAMPLE_SIZE);
    let isEqual = true;
    for (const offset of [0, size - length]) {
      const [ours, theirs] = await Promise.all([file, other].map((each) => each.read(new Uint8Array(length), offset)));
      isEqual &&= Buffer.compare(ours, theirs) === 0;
    }
    // A truncation meanwhile spoils the comparison. The next look decides then.
    return (await file.size()) < before || (isEqual && size >= before);
  }

  /**
   * Gives the next bytes, which are none at the end, or `undefined` if the file was truncated. `pass` moves past them.
   *
   * The size is no evidence of that: the file may grow between a `stat` and a read, or be cut and grow past the position
   * again. So the one call that reads the new bytes reads the last of the old ones too, and they must still be there.
   */
  async peek(buffer: Uint8Array): Promise<Uint8Array | undefined> {
    const { offset, bytes: known } = this.file.fingerprint.latest;
    const bytes = await this.file.read(buffer, offset);
    const overlap = this.#position - offset;
    if (bytes.length < overlap || Buffer.compare(bytes.subarray(0, known.length), known) !== 0) return undefined;
    this.isCaughtUp = bytes.length < buffer.length;
    return bytes.subarray(overlap);
  }

  pass(chunk: Uint8Array): void {
    if (chunk.length > 0) this.file.fingerprint.note(chunk, this.#position);
    this.#position += chunk.length;
  }

  /** Whether a read of lines might get something other than `chunk`, which is what `peek` gave. */
  hasDoubtfulNuls(chunk: Uint8Array, width: number): boolean {
    return (this.#position === 0 && chunk[0] === 0) || this.#textLength(chunk, width) < chunk.length;
  }

  /**
   * The part of `chunk` that a read of lines gets. NULs at the end of the file are not yet written. Those at its start
   * are the hole that a truncation leaves under a writer that does not append: for them the result is where text begins.
   */
  async textOf(chunk: Uint8Array, width: number, signal: AbortSignal): Promise<Uint8Array | number> {
    const length = this.#textLength(chunk, width);
    if (length > 0 && (this.#position > 0 || chunk[0] !== 0)) return chunk.subarray(0, length);
    const from = length > 0 || this.isSuperseded ? this.#position : Math.max(this.#position, this.#scannedNuls);
    const { offset, isEnd } = await endOfNuls(this.file, from, signal);
    // If the NULs were overwritten during the scan, `chunk` is out of date.
    const isOverwritten = length === 0 && !isEnd && !(await this.#stillHas(chunk));
    this.#scannedNuls = isOverwritten ? 0 : offset;
    this.isCaughtUp = isEnd;
    if (isOverwritten) return this.#position;
    if (isEnd) return NO_BYTES;
    const hole = this.#position === 0 ? offset - (offset % width) : 0;
    return hole >= (this.#wasTruncated ? 1 : SHORTEST_HOLE) ? hole : chunk.subarray(0, length || chunk.length);
  }

  async moveTo(position: number): Promise<void> {
    await this.file.sample(position);
    // What lies ahead may be NULs that are yet to be overwritten.
    this.file.fingerprint.forgetFrom(position);
    this.#position = position;
  }

  rewind(): void {
    this.#position = this.#scannedNuls = 0;
    this.#wasTruncated = true;
    this.file.fingerprint.forget();
  }

  /** Waits for `delay` again and again until the size stays the same, since the reader may be too far behind to tell. */
  startGrace(dispatcher: Dispatcher, delay: number, onChange: () => void): void {
    if (this.#grace) return;
    const measure = (): Promise<number | void> => this.file.size().catch(noop);
    const before = measure();
    const decide = async (): Promise<void> => {
      const [sizeBefore, size] = [await before, await measure()];
      if (this.#grace !== grace) return;
      this.isSuperseded = size === sizeBefore;
      if (++this.#busyGraces === MAX_GRACES) this.#overdueSize = size ?? 0;
      onChange();
      if (this.isSuperseded) return;
      this.#grace = undefined;
      this.startGrace(dispatcher, delay, onChange);
    };
    const grace = (this.#grace = dispatcher.after(delay, () => void decide()));
  }

  cancelGrace(): void {
    this.#grace?.unsubscribe();
    this.#grace = undefined;
    this.#busyGraces = 0;
    this.#overdueSize = undefined;
    this.isSuperseded = false;
  }

  /** Never rejects: nothing was written, so a failure loses nothing. */
  close(): Promise<void> {
    this.cancelGrace();
    return this.file.close().catch(noop);
  }

  /** The length of `chunk` without the U+0000s at its end. A zero byte that completes a character is none. */
  #textLength(chunk: Uint8Array, width: number): number {
    const end = this.#position + lengthWithoutNuls(chunk);
    return Math.min(Math.ceil(end / width) * width - this.#position, chunk.length);
  }

  async #stillHas(chunk: Uint8Array): Promise<boolean> {
    return Buffer.compare(await this.file.read(new Uint8Array(chunk.length), this.#position), chunk) === 0;
  }
}

/** The charset whose whole byte order mark starts the queue. */
export function markOf(queue: ByteQueue, { charset, isCharsetChosen }: TextSettings): Charset | undefined {
  const marked = markedCharset(queue, charset, isCharsetChosen);
  return typeof marked === 'object' ? marked : undefined;
}
