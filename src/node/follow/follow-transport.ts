import { noop } from 'rxjs';
import { CHUNK_SIZE, NO_BYTES } from '../../buffer/bytes.js';
import { FileSystemException } from '../../errors/file.js';
import { EOFException } from '../../errors/io.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { type CompletionHandler, settle } from '../../operation/completion-handler.js';
import type { ReadHandler } from '../../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../../transport/traits.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { startOfFile } from '../file/checkpoint.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import { type FileGeneration, markOf } from './file-generation.js';
import { MAX_FILES, type RotationWatcher } from './rotation-watcher.js';

/**
 * Reads the files that a watcher finds one after another, and never ends.
 *
 * The channel's input holds the bytes of one file at a time, at that file's offsets: it is restarted for the next only
 * once it is empty. That is what keeps lines apart, gives each file its byte order mark, and makes checkpoints right.
 */
export class FollowTransport implements InternalTransport {
  readonly [TRAITS]: Traits = { charsets: NODE_CHARSETS, chunkLifetime: 'until-next-read' };
  readonly #input: () => InputBuffer;
  readonly #watcher: RotationWatcher;
  readonly #buffer = new Uint8Array(SAMPLE_SIZE + CHUNK_SIZE);
  /** Why the input will get no more of the present file. */
  #ending: 'replaced' | 'truncated' | undefined;
  /** Why the rest of the present file was given up. */
  #failure: Error | undefined;
  #isClosed = false;

  /** @param input Gives the channel's input, which is made after this transport. */
  constructor(watcher: RotationWatcher, input: () => InputBuffer) {
    this.#input = input;
    this.#watcher = watcher;
  }

  read(handler: ReadHandler): void {
    settle(this.#next(), handler);
  }

  /** The file may yet be mended, or replaced. */
  isTransient(): boolean {
    return true;
  }

  shutdownInput(): void {
    this.#isClosed = true;
    this.#watcher.notify();
  }

  close(handler: CompletionHandler<void>): void {
    settle(this.#watcher.close(), handler);
  }

  async #next(): Promise<Uint8Array> {
    const watcher = this.#watcher;
    while (!this.#isClosed) {
      if (this.#ending) this.#startNextFile();
      // Before the read, so that a change during it is not missed.
      const changed = watcher.nextChange();
      const generation = watcher.generations.at(0);
      const chunk = generation ? await this.#readFrom(generation) : NO_BYTES;
      if (chunk.length > 0 || this.#isClosed) return chunk;
      if (this.#ending && this.#finishLastLine(generation!)) break;
      if (this.#ending) continue;
      watcher.checkFailure();
      await changed;
    }
    return NO_BYTES;
  }

  async #readFrom(generation: FileGeneration): Promise<Uint8Array> {
    const { isSuperseded } = generation;
    let chunk: Uint8Array | undefined;
    try {
      chunk = await generation.read(this.#buffer);
    } catch (error) {
      // A stale handle never recovers, and the file that takes its name may be given its inode too.
      if (isSuperseded || (error as FileSystemException).code === 'ESTALE') {
        this.#failure = error as Error;
        this.#ending = 'replaced';
      } else if (!(await this.#watcher.hasSuccessor(generation))) {
        throw error;
      }
      // One that has a successor is tried again until its grace runs out.
      return NO_BYTES;
    }
    if (!chunk) this.#ending = 'truncated';
    else if (chunk.length === 0 && isSuperseded) this.#ending = 'replaced';
    return chunk ?? NO_BYTES;
  }

  /** Makes a line of what the file left unterminated. Returns whether there is such a thing to deliver. */
  #finishLastLine(generation: FileGeneration): boolean {
    const input = this.#input();
    const { offset, queue, pendingSurrogate } = input;
    const isOnlyMark = offset === 0 && markOf(queue, input.settings)?.mark!.length === queue.size;
    // If a truncation or a fault overtook the reading, the line stops where a chunk did, and would pass for one that was written.
    if (isOnlyMark || !generation.isCaughtUp || this.#failure) input.skip(queue.size);
    else if (queue.size > 0 || pendingSurrogate) queue.endMessage();
    return queue.hasMessage;
  }

  #startNextFile(): void {
    const input = this.#input();
    const { generations, name } = this.#watcher;
    const { available, offset } = input;
    if (available > 0) {
      const message = `${name} was ${this.#ending} ${available} bytes into an item at offset ${offset}. Take those bytes with read$() to go on to the new file.`;
      throw new EOFException(message, offset);
    }
    const left = this.#ending === 'replaced' ? generations.shift() : void generations[0].rewind();
    const failure = this.#failure;
    this.#ending = this.#failure = undefined;
    input.restart(0, startOfFile(input.settings));
    left?.cancelGrace();
    left?.file.close().catch(noop);
    if (!failure && !left?.isBeforeGap) return;
    const fault = failure ? `${failure.message} The rest of that file is skipped. ` : '';
    const gap = left?.isBeforeGap
      ? `A file was missed while following ${name}: it was rotated away while it could not be opened, or while ` +
        `${MAX_FILES} others were waiting to be read. `
      : '';
    throw new FileSystemException(
      `${fault}${gap}Read again to go on with the next.`,
      failure && { cause: failure.cause },
    );
  }
}
