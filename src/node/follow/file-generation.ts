import { type FileHandle, open } from 'node:fs/promises';
import { noop, type Unsubscribable } from 'rxjs';
import { ByteQueue } from '../../buffer/byte-queue.js';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import type { Settings } from '../../core/options.js';
import { FileSystemException } from '../../errors/file.js';
import type { ReadPosition, TextSettings } from '../../input/input-buffer.js';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { markedCharset } from '../../text/byte-order-mark.js';
import type { Charset } from '../../text/charset.js';
import { CR, isUnit, lastBreak } from '../../text/line-breaks.js';
import { fileError } from '../errno.js';
import { startOfFile } from '../file/checkpoint.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import { OpenFile } from '../file/open-file.js';
import { WITHOUT_BLOCKING } from '../file/special-file.js';

/** One file that has had the followed name, and how far it has been read. */
export class FileGeneration {
  readonly file: OpenFile;
  /** Whether the last chunk reached the end of the file as it was then. */
  isCaughtUp = false;

  /** Whether `rotationGrace` has run out, so that the reader leaves this file when it next reaches the end. */
  isSuperseded = false;
  /** Whether the next file to have the name could not be opened in time. */
  isBeforeGap = false;
  /** Runs while a writer may still add to the file, though a later one has its name. */
  #grace: Unsubscribable | undefined;
  #position = 0;

  private constructor(file: OpenFile) {
    this.file = file;
  }

  /** @returns `undefined` if there is no such file. */
  static async open(path: string, name: string): Promise<FileGeneration | undefined> {
    let handle: FileHandle | undefined;
    try {
      handle = await open(path, WITHOUT_BLOCKING);
      const stats = await handle.stat({ bigint: true });
      if (stats.isFile()) return new FileGeneration(new OpenFile(handle, name, stats));
      throw new FileSystemException(
        `Cannot follow ${name}: it is not a regular file. Name one, or use FileChannel.open$ for a FIFO or a device.`,
      );
    } catch (cause) {
      await handle?.close();
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw fileError(cause, `follow ${name}`);
    }
  }

  /**
   * Gives the next bytes, which are none at the end, or `undefined` if the file was truncated.
   *
   * The size is no evidence of that: the file may grow between a `stat` and a read, or be cut and grow past the position
   * again. So the one call that reads the new bytes reads the last of the old ones too, and they must still be there.
   */
  async read(buffer: Uint8Array): Promise<Uint8Array | undefined> {
    const { fingerprint } = this.file;
    const { offset, bytes: known } = fingerprint.latest;
    const bytes = await this.file.read(buffer, offset);
    const overlap = this.#position - offset;
    if (bytes.length < overlap || Buffer.compare(bytes.subarray(0, known.length), known) !== 0) return undefined;
    const chunk = bytes.subarray(overlap);
    if (chunk.length > 0) fingerprint.note(chunk, this.#position);
    this.isCaughtUp = bytes.length < buffer.length;
    this.#position += chunk.length;
    return chunk;
  }

  moveTo(position: number): Promise<void> {
    this.#position = position;
    return this.file.sample(position);
  }

  markGap(): void {
    this.isBeforeGap = true;
  }

  /** Waits for `delay` again and again until the size stays the same, since the reader may be too far behind to tell. */
  startGrace(dispatcher: Dispatcher, delay: number, onSuperseded: () => void): void {
    if (this.#grace) return;
    const measure = (): Promise<number | void> => this.file.size().catch(noop);
    const before = measure();
    const decide = async (): Promise<void> => {
      const isQuiet = (await before) === (await measure());
      if (this.#grace !== grace) return;
      this.isSuperseded = isQuiet;
      if (isQuiet) return onSuperseded();
      this.#grace = undefined;
      this.startGrace(dispatcher, delay, onSuperseded);
    };
    const grace = (this.#grace = dispatcher.after(delay, () => void decide()));
  }

  cancelGrace(): void {
    this.#grace?.unsubscribe();
    this.#grace = undefined;
    this.isSuperseded = false;
  }

  rewind(): void {
    this.#position = 0;
    this.file.fingerprint.forget();
  }

  /** The place before the last `count` whole lines. A line far over `maxLineLength` ends the search. */
  async findLastLines(count: number, settings: Settings, signal: AbortSignal): Promise<ReadPosition> {
    const { file } = this;
    const { lineEnding } = settings;
    const head = await file.read(new Uint8Array(SAMPLE_SIZE), 0);
    const charset = markOf(ByteQueue.of(head), settings) ?? settings.charset;
    const { width } = charset;
    const size = await file.size();
    // Each block ends with the last break that was found, so that no CRLF is cut in two.
    for (let end = size - (size % width), passed = 0, reach = CHUNK_SIZE; ;) {
      signal.throwIfAborted();
      const start = Math.max(0, end - reach);
      const queue = ByteQueue.of(await file.read(new Uint8Array(end - start), start));
      const isCr = (at: number): boolean => isUnit(queue.bytes, at, CR, charset);
      let to = end - start - (passed > 0 ? width : 0);
      for (let at; (at = lastBreak(queue, 0, to, charset, lineEnding)) >= 0; to = at) {
        const expectsLf = lineEnding === 'any' && isCr(at);
        const isHalfOfLast = expectsLf && passed > 0 && at + width === to && !isCr(to);
        if (!isHalfOfLast && passed++ === count)
          return { offset: start + at + width, charset, expectsLf, isDiscarding: false };
      }
      if (start === 0) return startOfFile(settings);
      // A block must hold a whole line, with a CRLF on either side.
      if (start + to + width < end) end = start + to + width;
      else if (reach < settings.maxLineLength + 4 * width) reach *= 2;
      else return { offset: start, charset, expectsLf: false, isDiscarding: true };
    }
  }
}

/** The charset whose whole byte order mark starts the queue. */
export function markOf(queue: ByteQueue, { charset, isCharsetChosen }: TextSettings): Charset | undefined {
  const marked = markedCharset(queue, charset, isCharsetChosen);
  return typeof marked === 'object' ? marked : undefined;
}
