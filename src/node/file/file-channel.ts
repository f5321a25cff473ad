import { type BigIntStats, fstatSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import type { Socket } from 'node:net';
import type { Observable } from 'rxjs';
import type { ByteInput, ByteOutput } from '../../adapters/channel-transport.js';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { ByteChannel, CONTEXT, type WritableData } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { callAsJava, type HandlerArguments } from '../../channel/java-forms.js';
import { openChannel$ } from '../../channel/opener.js';
import { unbuffered } from '../../core/options.js';
import { badArgument, checkChoice, checkCount } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import type { Future } from '../../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import type { Transport } from '../../transport/transport.js';
import { fileError } from '../errno.js';
import { type Checkpoint, checkpointOf, placeOf, withCharsetOf } from './checkpoint.js';
import { fileCall, readAt, truncate, writeAt } from './file-operations.js';
import { checkSeekable, moveTo, seek, sharePosition } from './file-position.js';
import { fileTransport } from './file-transport.js';
import type { LockClaim } from './lock-claim.js';
import { Locking, type RegionArguments, splitRegion, tryLock } from './locking.js';
import { mapFile, type MapMode } from './map-file.js';
import type { MappedByteBuffer } from './mapped-byte-buffer.js';
import { OpenFile } from './open-file.js';
import { type Access, accessOf, checkFrom, checkPath, type FileOptions } from './open-options.js';
import { type Opened, openPath } from './open-path.js';
import { isPosition, splitPosition } from './position-arguments.js';
import { RegionLock } from './region-lock.js';
import { specialTransport } from './special-file.js';
import { transferFrom, transferTo } from './transfer.js';

type Target = ByteBuffer | readonly ByteBuffer[];

/**
 * A file. Its reads and writes share one position and one order. Its end is not final: a later read sees what was
 * appended. The end does finish a line, though, so a file that is still growing wants `followFile$`.
 */
export class FileChannel extends ByteChannel {
  readonly #file: OpenFile;
  readonly #access: Access;
  /** Where the input was when the channel was closed. */
  #lastPlace: ReadPosition | undefined;

  private constructor(file: OpenFile, access: Access, transport: Transport, options: FileOptions) {
    super(transport, unbuffered(options));
    this.#file = file;
    this.#access = access;
  }

  /**
   * Opens a file, by default for reading, and emits the channel. A FIFO that is opened only for writing waits for a reader.
   * If channels of this process are still closing the same file, it waits for them, so their writes come first.
   *
   * **Cancellation.** The file is closed again. It may have been created or truncated by then.
   */
  static open$(path: string | URL, options: FileOptions & OperationOptions = {}): Observable<FileChannel> {
    return openChannel$(options, async (signal) => {
      const name = `"${String(checkPath(path))}"`;
      const access = accessOf(options);
      const from = checkFrom(options, access);
      const channelOptions = withCharsetOf(from, options);
      let opened: Opened | undefined;
      let channel: FileChannel | undefined;
      try {
        opened = await openPath(path, name, access, options, signal);
        channel = FileChannel.#of(opened.file, opened.stats, access, channelOptions, opened.fifo);
        if (from) await channel.#resume(from);
        return channel;
      } catch (cause) {
        opened?.fifo?.destroy();
        await (channel ?? opened?.file)?.close();
        throw fileError(cause, `open ${name}`);
      }
    });
  }

  /**
   * Takes over a handle from `node:fs/promises`, and closes it on closing. The position starts at 0.
   * Node does not tell how a handle was opened, so both directions are offered unless `read` or `write` is given.
   */
  static from(
    handle: FileHandle,
    options: Omit<FileOptions, 'create' | 'createNew' | 'truncate' | 'from'> = {},
  ): FileChannel {
    if (typeof handle?.stat !== 'function') throw badArgument('handle', handle, 'a FileHandle from node:fs/promises');
    const isOpenEnded = options.read === undefined && options.write === undefined && !options.append;
    const access = accessOf(isOpenEnded ? { read: true, write: true } : options);
    const name = `file descriptor ${handle.fd}`;
    let stats: BigIntStats;
    try {
      stats = fstatSync(handle.fd, { bigint: true });
    } catch (cause) {
      throw fileError(cause, `use ${name}`);
    }
    return FileChannel.#of(new OpenFile(handle, name, stats), stats, access, options);
  }

  static #of(file: OpenFile, stats: BigIntStats, access: Access, options: FileOptions, fifo?: Socket): FileChannel {
    // Linux opens a directory for reading, and objects only at the first read.
    if (stats.isDirectory()) throw fileError({ code: 'EISDIR' }, `open ${file.name}`);
    const isSeekable = stats.isFile() || stats.isBlockDevice();
    const transport = isSeekable
      ? fileTransport(file, access, Number(stats.size))
      : specialTransport(file, access, fifo);
    const channel = new FileChannel(file, access, transport, options);
    if (isSeekable) sharePosition(channel[CONTEXT]);
    if (access.appends && isSeekable) moveTo(channel[CONTEXT], Number(stats.size));
    return channel;
  }

  /** Where the next read or write is: after the bytes that have been delivered, and those of writes that have started. */
  position(): number;
  position(to?: unknown): number {
    if (to !== undefined) throw new IllegalArgumentException('position() only tells. To move, use position$(to).');
    this[LIFECYCLE].checkOpen();
    return this[CONTEXT].core.input.offset;
  }

  /** The place after all that has been delivered, to be stored and given as `from`. It works after closing too. */
  checkpoint(): Checkpoint {
    const { core } = this[CONTEXT];
    checkSeekable(this[CONTEXT], this.#file);
    core.inbound.check();
    // The descriptor outlasts the channel while writes are being finished, or a layer has it.
    if (this.#file.handle.fd >= 0) this.#file.sampleSync(core.input.offset);
    return checkpointOf(this.#lastPlace ?? core.input.mark(), this.#file);
  }

  /**
   * Moves the position, which may lie past the end, and emits the channel. In append mode it stays at the end.
   *
   * **Cancellation.** Once its turn has come, it takes effect.
   */
  position$(to: number, options?: OperationOptions): Observable<this> {
    const check = (): void => {
      checkCount('position', to);
      checkSeekable(this[CONTEXT], this.#file);
    };
    return this.#call$(check, options, async () => {
      moveTo(this[CONTEXT], this.#access.appends ? await this.#file.size() : to);
      return this;
    });
  }

  /**
   * Emits the size in bytes, after all that was written before. Of a `writeAll$` that is still waiting for its source,
   * that is only the items so far.
   *
   * **Cancellation.** It only stops the waiting.
   */
  size$(options?: OperationOptions): Observable<number> {
    return observe(this[LIFECYCLE], () => fileCall(this[CONTEXT], () => this.#file.size()), options);
  }

  /**
   * Cuts the file down to `size` if it is larger, moves the position back to `size` if it is beyond, and emits the channel.
   *
   * **Cancellation.** Once its turn has come, it takes effect.
   */
  truncate$(size: number, options?: OperationOptions): Observable<this> {
    const check = (): void => {
      checkCount('size', size);
      this[CONTEXT].checkWritable();
      checkSeekable(this[CONTEXT], this.#file);
    };
    return this.#call$(check, options, () => truncate(this[CONTEXT], this.#file, size).then(() => this));
  }

  /**
   * Emits once all that was written before is on the storage device. Of a `writeAll$` that is still waiting for its
   * source, that is only the items so far.
   *
   * **Cancellation.** It only stops the waiting.
   *
   * @param metaData Whether the file's times must be there too.
   */
  force$(metaData = true, options?: OperationOptions): Observable<void> {
    const check = (): void => void checkChoice('metaData', metaData, [true, false]);
    return this.#call$(check, options, () => {
      this[CONTEXT].core.outbound.checkFailure();
      return this.#file.force(metaData, this.#access.canWrite);
    });
  }

  /**
   * Writes up to `count` bytes from `position` to `target`, and emits how many: fewer only if the file ends first.
   * The file's own position is left alone. Other operations of both channels may go between its pieces.
   *
   * **Cancellation.** A piece that `target` has started to write goes out whole, and no further one. Both stay open.
   */
  transferTo$(position: number, count: number, target: ByteOutput, options?: OperationOptions): Observable<number> {
    return observe(this[LIFECYCLE], () => transferTo(this[CONTEXT], this.#file, position, count, target), options);
  }

  /**
   * Writes up to `count` bytes from `source` at `position`, and emits how many: fewer only if `source` ends first, and
   * none if `position` is past the end. The file's own position is left alone, and its other operations go on meanwhile.
   *
   * **Cancellation.** All that it took from `source` is written, and the rest is still in `source`. So too on closing.
   */
  transferFrom$(source: ByteInput, position: number, count: number, options?: OperationOptions): Observable<number> {
    const prepare = (): Operation<number> =>
      transferFrom(this[CONTEXT], this.#file, source, position, count, this.#access.appends);
    return observe(this[LIFECYCLE], prepare, options);
  }

  /**
   * Waits until no other program's lock is in the way, and emits an exclusive lock on the whole file. Reads and writes
   * go on meanwhile. It fails with `OverlappingFileLockException` if this program's own lock is in the way. Needs koffi.
   *
   * **Cancellation.** No lock is held, and the channel stays open. Once emitted, a lock lasts until it is released.
   */
  lock$(options?: OperationOptions): Observable<FileLock>;
  /**
   * Locks `size` bytes from `position`, or for 0 or `Infinity` all from there on. Shared locks admit each other.
   *
   * **Cancellation.** No lock is held, and the channel stays open.
   */
  lock$(position: number, size: number, shared: boolean, options?: OperationOptions): Observable<FileLock>;
  lock$(...args: unknown[]): Observable<FileLock> {
    const [region, [options]] = splitRegion(args, typeof args[0] === 'number' || args.length > 1);
    return observe(this[LIFECYCLE], () => this.#locking(region), options as OperationOptions);
  }

  /**
   * `lock$` in Java's forms.
   *
   * **Cancellation.** No lock is held. `cancel(false)` leaves the channel open, and `cancel(true)` closes it.
   */
  lock(): Future<FileLock>;
  lock(position: number, size: number, shared: boolean): Future<FileLock>;
  lock<A>(attachment: A, handler: CompletionHandler<FileLock, A>): void;
  lock<A>(
    position: number,
    size: number,
    shared: boolean,
    attachment: A,
    handler: CompletionHandler<FileLock, A>,
  ): void;
  lock(...args: unknown[]): Future<FileLock> | void {
    const [region, rest] = splitRegion(args, args.length > 2);
    return callAsJava(this[LIFECYCLE], rest, () => this.#locking(region));
  }

  /** As `lock$`, but it returns at once: with `null` if another program's lock is in the way. */
  tryLock(position = 0, size = Infinity, shared = false): FileLock | null {
    const claim = tryLock(this, this.#file, [position, size, shared]);
    return claim && FileLock.of(this, claim);
  }

  /**
   * Emits `size` bytes from `position` as a buffer whose memory is the file, after all that was written before. Of a
   * `writeAll$` that is still waiting for its source, that is only the items so far. A file that is too short is
   * extended. The buffer outlives the channel. Needs koffi.
   *
   * **Cancellation.** Once its turn has come, the file may be extended.
   */
  map$(mode: MapMode, position: number, size: number, options?: OperationOptions): Observable<MappedByteBuffer> {
    return observe(this[LIFECYCLE], () => mapFile(this[CONTEXT], this.#file, mode, position, size), options);
  }

  /**
   * Emits the next bytes, or `null` at the end.
   *
   * **Cancellation.** It consumes nothing, and the position stays.
   */
  override read$(options?: OperationOptions): Observable<Uint8Array<ArrayBuffer> | null>;
  /**
   * Puts the next bytes in `target`, and emits how many, or -1 at the end.
   *
   * **Cancellation.** It consumes nothing, and leaves `target` untouched.
   */
  override read$(target: Target, options?: OperationOptions): Observable<number>;
  /**
   * Reads at `position`, and leaves the file's own position alone.
   *
   * **Cancellation.** It leaves `target` untouched, unless the read was over and only its result was still to come.
   */
  override read$(target: Target, position: number | undefined, options?: OperationOptions): Observable<number>;
  override read$(
    target?: Target | OperationOptions,
    at?: number | OperationOptions,
    options?: OperationOptions,
  ): Observable<unknown> {
    if (!isPosition(at)) return super.read$(target as Target, at ?? options);
    return observe(this[LIFECYCLE], () => readAt(this[CONTEXT], this.#file, target as Target, at), options);
  }

  /**
   * Writes at the file's position, and emits the number of bytes.
   *
   * **Cancellation.** Before it has started, nothing is written. Once it has, it is written whole, and a timeout or a
   * signal makes later writes fail with `IllegalStateException`.
   */
  override write$(data: WritableData, options?: OperationOptions): Observable<number>;
  /**
   * Writes at `position`, and leaves the file's own position alone.
   *
   * **Cancellation.** As without a position.
   */
  override write$(data: WritableData, position: number | undefined, options?: OperationOptions): Observable<number>;
  override write$(data: WritableData, at?: number | OperationOptions, options?: OperationOptions): Observable<number> {
    if (!isPosition(at)) return super.write$(data, at ?? options);
    return observe(this[LIFECYCLE], () => this.#writeAt(data, at), options);
  }

  override read(target: Target, position?: number): Future<number>;
  override read(targets: readonly ByteBuffer[], offset: number, length: number): Future<number>;
  override read<A>(target: Target, ...rest: HandlerArguments<number, A>): void;
  override read<A>(
    targets: readonly ByteBuffer[],
    offset: number,
    length: number,
    ...rest: HandlerArguments<number, A>
  ): void;
  /** Reads at `position`. As in Java, any number of these may wait at once. */
  override read<A>(target: Target, position: number, ...rest: HandlerArguments<number, A>): void;
  override read(target: Target, ...args: unknown[]): Future<number> | void {
    const [position, rest] = splitPosition(args);
    if (position === undefined) return super.read(target, ...(rest as []));
    return callAsJava(this[LIFECYCLE], rest, () => readAt(this[CONTEXT], this.#file, target, position));
  }

  override write(source: WritableData, position?: number): Future<number>;
  override write(sources: readonly ByteBuffer[], offset: number, length: number): Future<number>;
  override write<A>(source: WritableData, ...rest: HandlerArguments<number, A>): void;
  override write<A>(
    sources: readonly ByteBuffer[],
    offset: number,
    length: number,
    ...rest: HandlerArguments<number, A>
  ): void;
  /** Writes at `position`. As in Java, any number of these may wait at once. */
  override write<A>(source: WritableData, position: number, ...rest: HandlerArguments<number, A>): void;
  override write(source: WritableData, ...args: unknown[]): Future<number> | void {
    const [position, rest] = splitPosition(args);
    if (position === undefined) return super.write(source, ...(rest as []));
    return callAsJava(this[LIFECYCLE], rest, () => this.#writeAt(source, position));
  }

  /** @internal */
  protected override implCloseChannel(handler: CompletionHandler<void>): void {
    this.#lastPlace = this[CONTEXT].core.input.mark();
    super.implCloseChannel(handler);
  }

  async #resume(from: Checkpoint): Promise<void> {
    checkSeekable(this[CONTEXT], this.#file);
    const place = await placeOf(from, this.#file, this[CONTEXT].core.settings);
    seek(this[CONTEXT], place.offset, place);
  }

  #locking(region: RegionArguments): Operation<FileLock> {
    return new Locking(this, this.#file, region, (claim) => FileLock.of(this, claim));
  }

  #writeAt(data: WritableData, position: number): Operation<number> {
    return writeAt(this[CONTEXT], this.#file, data, position, this.#access.appends, true);
  }

  #call$<T>(check: () => void, options: OperationOptions | undefined, work: () => Promise<T>): Observable<T> {
    const prepare = (): Operation<T> => {
      check();
      return fileCall(this[CONTEXT], work);
    };
    return observe(this[LIFECYCLE], prepare, options);
  }
}

// FileLock and FileChannel refer to each other, so they share a file to avoid an import cycle.
/** A lock on a region of a file. It is advisory: it keeps out other programs' locks, not their reads and writes. */
export class FileLock extends RegionLock {
  readonly #channel: FileChannel;

  private constructor(channel: FileChannel, claim: LockClaim) {
    super(channel[LIFECYCLE], claim);
    this.#channel = channel;
  }

  /** @internal */
  static of(channel: FileChannel, claim: LockClaim): FileLock {
    return new FileLock(channel, claim);
  }

  /** The channel that took the lock. */
  channel(): FileChannel {
    return this.#channel;
  }

  /** The same as `channel`. */
  acquiredBy(): FileChannel {
    return this.#channel;
  }
}
