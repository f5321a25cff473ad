import { fstatSync, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import type { Observable } from 'rxjs';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { ByteChannel, PORT, type Writable } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { callAsJava, type HandlerArguments } from '../../channel/java-forms.js';
import { openChannel$ } from '../../channel/opener.js';
import { unbuffered } from '../../channel/options.js';
import { badArgument, checkCount } from '../../errors/checks.js';
import type { Future } from '../../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import { fileError } from '../errno.js';
import { checkSeekable, fileChore, moveTo, readAt, truncate, writeAt } from './file-operations.js';
import { fileTransport } from './file-transport.js';
import { OpenFile } from './open-file.js';
import { type Access, accessOf, type FileOptions, flagsOf } from './open-options.js';

type Target = ByteBuffer | readonly ByteBuffer[];

/**
 * A file. Its reads and writes share one position and one order. Its end is not final: a later read sees what was
 * appended. The end does finish a line, though, so a file that is still growing wants `followFile$`.
 */
export class FileChannel extends ByteChannel {
  readonly #file: OpenFile;
  readonly #access: Access;

  private constructor(file: OpenFile, access: Access, isSeekable: boolean, options: FileOptions | undefined) {
    super(fileTransport(file, access, isSeekable), unbuffered(options));
    this.#file = file;
    this.#access = access;
  }

  /**
   * Opens a file, by default for reading, and emits the channel.
   *
   * **Cancellation.** The file is closed again. It may have been created or truncated by then.
   */
  static open$(path: string | URL, options: FileOptions & OperationOptions = {}): Observable<FileChannel> {
    return openChannel$(options, async () => {
      if (typeof path !== 'string' && typeof path?.href !== 'string')
        throw badArgument('path', path, 'a string or a file URL');
      const access = accessOf(options);
      const name = `"${String(path)}"`;
      let handle: FileHandle | undefined;
      try {
        handle = await open(path, flagsOf(access, options));
        return FileChannel.#of(new OpenFile(handle, name), await handle.stat(), access, options);
      } catch (cause) {
        await handle?.close();
        throw fileError(cause, `open ${name}`);
      }
    });
  }

  /**
   * Takes over a handle from `node:fs/promises`, and closes it on closing. The position starts at 0.
   * Node does not tell how a handle was opened, so both directions are offered unless `read` or `write` is given.
   */
  static from(handle: FileHandle, options: Omit<FileOptions, 'create' | 'createNew' | 'truncate'> = {}): FileChannel {
    if (typeof handle?.stat !== 'function') throw badArgument('handle', handle, 'a FileHandle from node:fs/promises');
    const isOpenEnded = options.read === undefined && options.write === undefined && !options.append;
    const access = accessOf(isOpenEnded ? { read: true, write: true } : options);
    const name = `file descriptor ${handle.fd}`;
    let stats: Stats;
    try {
      stats = fstatSync(handle.fd);
    } catch (cause) {
      throw fileError(cause, `use ${name}`);
    }
    return FileChannel.#of(new OpenFile(handle, name), stats, access, options);
  }

  static #of(file: OpenFile, stats: Stats, access: Access, options: FileOptions): FileChannel {
    // Linux opens a directory for reading, and objects only at the first read.
    if (stats.isDirectory()) throw fileError({ code: 'EISDIR' }, `open ${file.name}`);
    const isSeekable = stats.isFile() || stats.isBlockDevice();
    const channel = new FileChannel(file, access, isSeekable, options);
    if (access.appends && isSeekable) moveTo(channel[PORT], stats.size);
    return channel;
  }

  /** Where the next read or write is: after the bytes that have been delivered, and those of writes that have started. */
  position(): number {
    this[LIFECYCLE].checkOpen();
    return this[PORT].engine.input.offset;
  }

  /**
   * Moves the position, which may lie past the end, and emits the channel. In append mode it stays at the end.
   *
   * **Cancellation.** Once its turn has come, it takes effect.
   */
  position$(to: number, options?: OperationOptions): Observable<this> {
    const check = (): void => {
      checkCount('position', to);
      checkSeekable(this[PORT], this.#file);
    };
    return this.#chore$(check, options, async () => {
      moveTo(this[PORT], this.#access.appends ? await this.#file.size() : to);
      return this;
    });
  }

  /**
   * Emits the size in bytes, after all that was written before.
   *
   * **Cancellation.** It only stops the waiting.
   */
  size$(options?: OperationOptions): Observable<number> {
    return this.#chore$(undefined, options, () => this.#file.size());
  }

  /**
   * Cuts the file down to `size` if it is larger, moves the position back to `size` if it is beyond, and emits the channel.
   *
   * **Cancellation.** Once its turn has come, it takes effect.
   */
  truncate$(size: number, options?: OperationOptions): Observable<this> {
    const check = (): void => {
      checkCount('size', size);
      this[PORT].checkWritable();
      checkSeekable(this[PORT], this.#file);
    };
    return this.#chore$(check, options, () => truncate(this[PORT], this.#file, size).then(() => this));
  }

  /**
   * Emits once all that was written before is on the storage device.
   *
   * **Cancellation.** It only stops the waiting.
   *
   * @param metaData Whether the file's times must be there too.
   */
  force$(metaData = true, options?: OperationOptions): Observable<void> {
    const { handle } = this.#file;
    return this.#chore$(undefined, options, () => {
      this[PORT].engine.output.checkFailure();
      return this.#file.call('sync', () => (metaData ? handle.sync() : handle.datasync()));
    });
  }

  override read$(options?: OperationOptions): Observable<Uint8Array<ArrayBuffer> | null>;
  override read$(target: Target, options?: OperationOptions): Observable<number>;
  /** Reads at `position`, and leaves the file's own position alone. */
  override read$(target: Target, position: number, options?: OperationOptions): Observable<number>;
  override read$(
    target?: Target | OperationOptions,
    at?: number | OperationOptions,
    options?: OperationOptions,
  ): Observable<unknown> {
    if (typeof at !== 'number') return super.read$(target as Target, at);
    return observe(this[LIFECYCLE], () => readAt(this[PORT], this.#file, target as Target, at), options);
  }

  override write$(data: Writable, options?: OperationOptions): Observable<number>;
  /** Writes at `position`, and leaves the file's own position alone. */
  override write$(data: Writable, position: number, options?: OperationOptions): Observable<number>;
  override write$(data: Writable, at?: number | OperationOptions, options?: OperationOptions): Observable<number> {
    if (typeof at !== 'number') return super.write$(data, at);
    return observe(this[LIFECYCLE], () => writeAt(this[PORT], this.#file, data, at, this.#access.appends), options);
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
    if (args.length % 2 === 0) return super.read(target, ...(args as []));
    return callAsJava(this[LIFECYCLE], args.slice(1), () => readAt(this[PORT], this.#file, target, args[0] as number));
  }

  override write(source: Writable, position?: number): Future<number>;
  override write(sources: readonly ByteBuffer[], offset: number, length: number): Future<number>;
  override write<A>(source: Writable, ...rest: HandlerArguments<number, A>): void;
  override write<A>(
    sources: readonly ByteBuffer[],
    offset: number,
    length: number,
    ...rest: HandlerArguments<number, A>
  ): void;
  /** Writes at `position`. As in Java, any number of these may wait at once. */
  override write<A>(source: Writable, position: number, ...rest: HandlerArguments<number, A>): void;
  override write(source: Writable, ...args: unknown[]): Future<number> | void {
    if (args.length % 2 === 0) return super.write(source, ...(args as []));
    const prepare = (): Operation<number> =>
      writeAt(this[PORT], this.#file, source, args[0] as number, this.#access.appends);
    return callAsJava(this[LIFECYCLE], args.slice(1), prepare);
  }

  #chore$<T>(
    check: (() => void) | undefined,
    options: OperationOptions | undefined,
    work: () => Promise<T>,
  ): Observable<T> {
    const prepare = (): Operation<T> => {
      check?.();
      return fileChore(this[PORT], work);
    };
    return observe(this[LIFECYCLE], prepare, options);
  }
}
