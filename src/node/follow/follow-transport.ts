import { noop } from 'rxjs';
import { ByteQueue } from '../../buffer/byte-queue.js';
import { CHUNK_SIZE, NO_BYTES } from '../../buffer/bytes.js';
import { FileSystemException } from '../../errors/file.js';
import { EOFException } from '../../errors/io.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { type CompletionHandler, settle } from '../../operation/completion-handler.js';
import type { ReadHandler } from '../../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../../transport/traits.js';
import type { Charset } from '../../text/charset.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { type Checkpoint, checkpointOf, startOfFile } from '../file/checkpoint.js';
import { SAMPLE_SIZE } from '../file/fingerprint.js';
import { type FileGeneration, markOf } from './file-generation.js';
import { abandoned, type Gap, type GapReason, truncated, unreadable } from './gap.js';
import type { RotatedFiles } from './rotated-files.js';
import type { RotationWatcher } from './rotation-watcher.js';

export interface FollowParts {
  readonly watcher: RotationWatcher;
  readonly rotated: RotatedFiles | undefined;
  readonly onGap: ((reason: GapReason, message: string) => void) | undefined;
  /** The gaps that the opening found, and had no `onGap` to tell. */
  readonly gaps: Gap[];
}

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
  readonly #rotated: RotatedFiles | undefined;
  readonly #onGap: FollowParts['onGap'];
  readonly #buffer = new Uint8Array(SAMPLE_SIZE + CHUNK_SIZE);
  readonly #closing = new AbortController();
  #reading: Promise<unknown> | undefined;
  /** Why the input will get no more of the present file. */
  #ending: 'replaced' | 'truncated' | undefined;
  /** Whether the present file was given up before its end, so that its last bytes are no whole line. */
  #isCutShort = false;
  /** Copies that are to be read before the truncated file is read again. */
  #laterCopies: FileGeneration[] = [];
  /** The gaps that are yet to be reported. */
  #gaps: Gap[];
  /**
   * Only reads of lines are kept from NULs that are not yet written. To learn what kind is waiting, the transport clears
   * the input's `isLineAwaited` and gives an empty chunk, which makes the read try again. This is true until it has waited.
   */
  #hasAsked = false;
  /** The end of the last file that had content. Unlike the start of an empty one, it can be found after more rotations. */
  #lastEnd: Checkpoint | undefined;

  /** @param input Gives the channel's input, which is made after this transport. */
  constructor({ watcher, rotated, onGap, gaps }: FollowParts, input: () => InputBuffer) {
    this.#input = input;
    this.#watcher = watcher;
    this.#rotated = rotated;
    this.#onGap = onGap;
    this.#gaps = gaps;
  }

  checkpoint(): Checkpoint {
    const here = checkpointOf(this.#input().mark(), this.#watcher.generations.at(0)?.file);
    return here.file?.samples.length ? here : (this.#lastEnd ?? here);
  }

  read(handler: ReadHandler): void {
    const reading = this.#next();
    this.#reading = reading.catch(noop);
    settle(reading, handler);
  }

  /** The file may yet be mended, or replaced. */
  isTransient(): boolean {
    return true;
  }

  shutdownInput(): void {
    this.#closing.abort();
    this.#watcher.notify();
  }

  close(handler: CompletionHandler<void>): void {
    this.shutdownInput();
    settle(this.#close(), handler);
  }

  async #close(): Promise<void> {
    // A search of the rotated files may be about to open more of them.
    if (this.#rotated) await this.#reading;
    await Promise.all([this.#watcher.close(), ...this.#laterCopies.map((copy) => copy.close())]);
  }

  async #next(): Promise<Uint8Array> {
    const watcher = this.#watcher;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      if (this.#ending) this.#startNextFile();
      this.#reportGaps();
      // Before the read, so that a change during it is not missed.
      const changed = watcher.nextChange();
      const generation = watcher.generations.at(0);
      const chunk = generation && !signal.aborted ? await this.#readFrom(generation) : undefined;
      if (chunk || signal.aborted) return chunk ?? NO_BYTES;
      if (this.#ending && this.#finishLastItem()) break;
      if (this.#ending) continue;
      watcher.checkFailure();
      await changed;
    }
    return NO_BYTES;
  }

  /** Gives `undefined` at the end of the file, and an empty chunk to have the waiting read try again. */
  async #readFrom(generation: FileGeneration): Promise<Uint8Array | undefined> {
    const { isSuperseded, isOverdue, isCaughtUp } = generation;
    const { name } = this.#watcher;
    // A busy writer may never let a read come back empty, so it is enough to have caught up with a whole item.
    if (isOverdue && isCaughtUp && this.#input().available === 0) return this.#leave(generation, abandoned(name));
    let chunk: Uint8Array | 'end' | 'truncated';
    try {
      chunk = await this.#take(generation);
    } catch (error) {
      // A stale handle never recovers, and the file that takes its name may be given its inode too.
      if (isSuperseded || (error as FileSystemException).code === 'ESTALE')
        return this.#leave(generation, unreadable(error as Error));
      if (!(await this.#watcher.hasSuccessor(generation))) throw error;
      // One that has a successor is tried again until its grace runs out.
      return undefined;
    }
    if (chunk === 'truncated') return this.#onTruncated(generation);
    if (chunk !== 'end') return chunk;
    return isSuperseded || isOverdue ? this.#leave(generation, isOverdue ? abandoned(name) : undefined) : undefined;
  }

  async #take(generation: FileGeneration): Promise<Uint8Array | 'end' | 'truncated'> {
    const input = this.#input();
    const wantsLines = this.#hasAsked ? input.isLineAwaited : undefined;
    this.#hasAsked = false;
    let chunk = await generation.peek(this.#buffer);
    if (!chunk) return 'truncated';
    const { width } = this.#charsetOf(generation, chunk);
    if (wantsLines !== false && generation.hasDoubtfulNuls(chunk, width)) {
      if (wantsLines === undefined) {
        this.#hasAsked = true;
        input.isLineAwaited = false;
        return NO_BYTES;
      }
      const text = await generation.textOf(chunk, width, this.#closing.signal);
      if (typeof text === 'number') return this.#skipTo(text, generation);
      chunk = text;
      // NULs can be overwritten without a change of size or time, and another kind of read may come for them.
      this.#watcher.expectChange();
    }
    generation.pass(chunk);
    return chunk.length > 0 ? chunk : 'end';
  }

  /** The input learns of a byte order mark only with the first line. */
  #charsetOf({ position, file }: FileGeneration, chunk: Uint8Array): Charset {
    const { offset, charset, settings } = this.#input();
    if (offset > 0) return charset;
    return markOf(ByteQueue.of(position > 0 ? file.fingerprint.samples[0].bytes : chunk), settings) ?? charset;
  }

  async #skipTo(offset: number, generation: FileGeneration): Promise<Uint8Array> {
    if (offset > generation.position) {
      await generation.moveTo(offset);
      if (!this.#closing.signal.aborted) this.#input().restart(offset);
    }
    return NO_BYTES;
  }

  /** Ends the reading of a file that has lost its name. With a `gap`, that is before its end. */
  async #leave(generation: FileGeneration, gap: Gap | undefined): Promise<undefined> {
    const next = this.#watcher.generations.at(1);
    const backlog = next && (await this.#rotated?.between(generation, next, this.#closing.signal));
    if (backlog) this.#watcher.insert(1, backlog.files);
    this.#gaps = [...(gap ? [gap] : []), ...(backlog?.gaps ?? generation.gapsAfter)];
    this.#isCutShort = !!gap;
    this.#ending = 'replaced';
  }

  async #onTruncated(generation: FileGeneration): Promise<Uint8Array | undefined> {
    const watcher = this.#watcher;
    const backlog = await this.#rotated?.copiesOf(generation, this.#closing.signal);
    this.#gaps = [truncated(watcher.name, !!backlog?.resumes), ...(backlog?.gaps ?? [])];
    if (backlog?.resumes) {
      // The copy has the same offsets, so the input goes on as it is, even in the middle of a line.
      generation.rewind();
      watcher.insert(0, backlog.files);
      return NO_BYTES;
    }
    this.#laterCopies = backlog?.files ?? [];
    // If the truncation overtook the reading, the line stops where a chunk did, and would pass for one that was written.
    this.#isCutShort = !generation.isCaughtUp;
    this.#ending = 'truncated';
    return undefined;
  }

  /** Makes an item of what the file left unterminated. Returns whether there is such a thing to deliver. */
  #finishLastItem(): boolean {
    const input = this.#input();
    const { offset, queue, pendingSurrogate } = input;
    const isOnlyMark = offset === 0 && markOf(queue, input.settings)?.mark!.length === queue.size;
    if (isOnlyMark || this.#isCutShort) {
      input.skip(queue.size);
    } else if (queue.size > 0 || pendingSurrogate) {
      // This resets a decoder that has paused behind the last line, where it would take the end for an empty one.
      input.skip(0);
      queue.endMessage();
    }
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
    if (this.#rotated && this.#ending === 'replaced') this.#lastEnd = this.checkpoint();
    if (this.#ending === 'replaced') void generations.shift()!.close();
    else generations[0].rewind();
    this.#watcher.insert(0, this.#laterCopies.splice(0));
    this.#ending = undefined;
    input.restart(0, startOfFile(input.settings));
  }

  /** Without `onGap`, a file that was lost in part or whole fails one read. */
  #reportGaps(): void {
    if (this.#gaps.length === 0) return;
    const onGap = this.#onGap;
    if (onGap) {
      for (let gap; !this.#closing.signal.aborted && (gap = this.#gaps.shift());) onGap(gap.reason, gap.message);
      return;
    }
    const losses = this.#gaps.splice(0).filter(({ reason }) => reason === 'missed' || reason === 'unreadable');
    if (losses.length === 0) return;
    const [{ cause }] = losses;
    const messages = losses.map(({ message }) => message).join(' ');
    throw new FileSystemException(`${messages} Read again to go on with the next.`, cause ? { cause } : undefined);
  }
}
