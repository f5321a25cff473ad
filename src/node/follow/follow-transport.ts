import { noop } from 'rxjs';
import { isBytes, NO_BYTES } from '../../buffer/bytes.js';
import type { FileSystemException } from '../../errors/file.js';
import { EOFException } from '../../errors/io.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { type CompletionHandler, settle } from '../../operation/completion-handler.js';
import type { ReadHandler } from '../../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../../transport/traits.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { type Checkpoint, checkpointOf, startOfFile } from '../file/checkpoint.js';
import { ChunkReader } from './chunk-reader.js';
import { type FileGeneration, markOf } from './file-generation.js';
import { abandoned, type Gap, type Gaps, truncated, unreadable } from './gap.js';
import { bookmarkOf, type OldFile, type OldFiles } from './old-files.js';
import type { RotatedFiles } from './rotated-files.js';
import type { RotationWatcher } from './rotation-watcher.js';

export interface FollowParts {
  readonly watcher: RotationWatcher;
  readonly oldFiles: OldFiles;
  readonly rotated: RotatedFiles | undefined;
  readonly gaps: Gaps;
}

/** Why the input gets no more of the file that it holds, and what follows from that. */
interface Ending {
  readonly cause: 'replaced' | 'truncated';
  /** What becomes of an unterminated last item. It is dropped if the file had more of it, and kept if more may come. */
  readonly rest: 'deliver' | 'drop' | 'keep';
  /** Turns to what is to be read next, once the last item has been dealt with. */
  readonly goOn: () => void;
}

/** A chunk, which is empty to have the waiting read try again; or the end of the file; or nothing for now. */
type Step = Uint8Array | Ending | undefined;

/**
 * Reads the files that a watcher finds one after another, and never ends. The first of them is the current file. Between
 * reads of that, it visits the old files that have grown since it left them.
 *
 * The channel's input holds the bytes of one file at a time, at that file's offsets, and is restarted for another. That
 * is what keeps lines apart, gives each file its byte order mark, and makes checkpoints right.
 */
export class FollowTransport implements InternalTransport {
  readonly [TRAITS]: Traits = { charsets: NODE_CHARSETS, chunkLifetime: 'until-next-read' };
  readonly #input: () => InputBuffer;
  readonly #watcher: RotationWatcher;
  readonly #oldFiles: OldFiles;
  readonly #rotated: RotatedFiles | undefined;
  readonly #gaps: Gaps;
  readonly #closing = new AbortController();
  readonly #chunks = new ChunkReader(this.#closing.signal, () => this.#watcher.expectChange());
  #reading: Promise<unknown> | undefined;
  #ending: Ending | undefined;
  /** Copies that are to be read before the truncated file is read again. */
  #laterCopies: FileGeneration[] = [];
  /** The end of the last file that had content. Unlike the start of an empty one, it can be found after more rotations. */
  #lastEnd: Checkpoint | undefined;

  /** @param input Gives the channel's input, which is made after this transport. */
  constructor({ watcher, oldFiles, rotated, gaps }: FollowParts, input: () => InputBuffer) {
    this.#input = input;
    this.#watcher = watcher;
    this.#oldFiles = oldFiles;
    this.#rotated = rotated;
    this.#gaps = gaps;
  }

  checkpoint(): Checkpoint {
    const current = this.#currentCheckpoint();
    // Only a search of the rotated files can tell later whether a quiet one has grown.
    const oldFiles = this.#oldFiles.checkpoints(this.#input(), !!this.#rotated);
    return oldFiles.length > 0 ? { ...current, oldFiles } : current;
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
    const copies = this.#laterCopies.map((copy) => copy.close());
    await Promise.all([this.#watcher.close(), this.#oldFiles.close(), ...copies]);
  }

  #currentCheckpoint(): Checkpoint {
    const place = this.#oldFiles.placeBeforeVisit ?? this.#input().mark();
    const generation = this.#watcher.generations.at(0);
    const here = checkpointOf(place, generation?.file);
    if (here.file?.samples.length) return here;
    return (
      this.#lastEnd ?? (generation && this.#rotated ? { ...here, writtenSince: String(generation.writtenSince) } : here)
    );
  }

  async #next(): Promise<Uint8Array> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      if (this.#ending) this.#passEnding(this.#ending);
      this.#gaps.report(signal);
      if (signal.aborted) break;
      // Before the read, so that a change during it is not missed.
      const changed = this.#watcher.nextChange();
      const step = await this.#step();
      if (signal.aborted) break;
      if (isBytes(step)) return step;
      if (step) {
        this.#ending = step;
        if (this.#finishLastItem(step)) break;
        continue;
      }
      this.#watcher.checkFailure();
      // The watcher knows nothing of the old files, so each poll must wake the reader for them.
      if (!this.#oldFiles.isEmpty) this.#watcher.expectChange();
      if (!this.#oldFiles.isDue) await changed;
    }
    return NO_BYTES;
  }

  async #step(): Promise<Step> {
    const [watcher, oldFiles] = [this.#watcher, this.#oldFiles];
    if (oldFiles.visited) return this.#readOld(oldFiles.visited);
    if (oldFiles.isDue) {
      const old = await oldFiles.next(watcher.generations);
      if (this.#closing.signal.aborted) return undefined;
      if (old) {
        oldFiles.beginVisit(old, this.#input());
        return NO_BYTES;
      }
    }
    const current = watcher.generations.at(0);
    const step = current && (await this.#readCurrent(current));
    // Where a write ended, even a read of bytes is likely to be between two items.
    if (current?.isCaughtUp !== false) oldFiles.startRound(watcher.polls);
    return step;
  }

  async #readCurrent(generation: FileGeneration): Promise<Step> {
    const { isSuperseded, overdueSize } = generation;
    let chunk: Uint8Array | 'end' | 'truncated';
    try {
      chunk = await this.#chunks.read(generation, this.#input(), overdueSize ?? Infinity);
    } catch (error) {
      // A stale handle never recovers, and the file that takes its name may be given its inode too.
      if (isSuperseded || (error as FileSystemException).code === 'ESTALE')
        return this.#leave(generation, 'drop', unreadable(error as Error));
      if (!(await this.#watcher.hasSuccessor(generation))) throw error;
      // One that has a successor is tried again until its grace runs out.
      return undefined;
    }
    if (chunk === 'truncated') return this.#onTruncated(generation);
    if (chunk !== 'end') return chunk;
    if (isSuperseded) return this.#leave(generation, 'deliver');
    if (overdueSize !== undefined) return this.#leave(generation, 'keep');
    // It is not left while the newest file is empty, but files in between must not wait for that.
    if (!generation.hasBeenSearchedFrom) await this.#findFilesAfter(generation);
    return undefined;
  }

  /** Ends the reading of a file that has lost its name. Unless there is a `gap`, one that can grow becomes an old file. */
  async #leave(generation: FileGeneration, rest: Ending['rest'], gap?: Gap): Promise<Ending> {
    await this.#findFilesAfter(generation);
    this.#gaps.add(...(gap ? [gap] : []), ...generation.gapsAfter);
    const goOn = (): void => {
      if (this.#rotated) this.#lastEnd = this.#currentCheckpoint();
      this.#watcher.generations.shift();
      if (gap || generation.isCompressed) void generation.close();
      else this.#oldFiles.add(generation, bookmarkOf(this.#input()), rest === 'keep');
      this.#restartInput();
    };
    return { cause: 'replaced', rest, goOn };
  }

  /** Looks among the rotated files for those between this one and the next that is open. */
  async #findFilesAfter(generation: FileGeneration): Promise<void> {
    const next = this.#watcher.generations.at(1);
    if (!this.#rotated || !next || generation.isNextKnown) return;
    const backlog = await this.#rotated.between(generation, next, this.#closing.signal);
    generation.hasBeenSearchedFrom = true;
    if (!backlog) return;
    generation.isNextKnown = backlog.files.length > 0;
    generation.gapsAfter = backlog.gaps;
    this.#watcher.insert(1, backlog.files);
  }

  async #onTruncated(generation: FileGeneration): Promise<Step> {
    const watcher = this.#watcher;
    const backlog = await this.#rotated?.copiesOf(generation, this.#closing.signal);
    this.#gaps.add(truncated(watcher.name, !!backlog?.resumes), ...(backlog?.gaps ?? []));
    if (!backlog?.resumes) {
      this.#laterCopies = backlog?.files ?? [];
      return this.#startAgain(generation);
    }
    // The copy has the same offsets, so the input goes on as it is, even in the middle of a line.
    generation.rewind();
    watcher.insert(0, backlog.files);
    return NO_BYTES;
  }

  #startAgain(generation: FileGeneration): Ending {
    const goOn = (): void => {
      generation.rewind();
      this.#watcher.insert(0, this.#laterCopies.splice(0));
      this.#restartInput();
    };
    // If the truncation overtook the reading, the line stops where a chunk did, and would pass for one that was written.
    return { cause: 'truncated', rest: generation.isCaughtUp ? 'deliver' : 'drop', goOn };
  }

  async #readOld(old: OldFile): Promise<Step> {
    const { name } = this.#watcher;
    let chunk: Uint8Array | 'end' | 'truncated';
    try {
      chunk = await this.#chunks.read(old.generation, this.#input(), old.size);
    } catch (error) {
      return this.#closeOld(old, unreadable(error as Error));
    }
    if (typeof chunk !== 'string') {
      old.isStillWritten ||= chunk.length > 0;
      return chunk;
    }
    if (chunk === 'truncated') {
      // Without a writer, it has been emptied or overwritten by a later rotation.
      if (!old.isStillWritten) return this.#closeOld(old);
      this.#gaps.add(truncated(`The file that was ${name}`, false));
      return this.#startAgain(old.generation);
    }
    if (old.isFinished) return this.#closeOld(old);
    if (old === this.#oldFiles.surplus) return this.#closeOld(old, old.isStillWritten ? abandoned(name) : undefined);
    if (!this.#closing.signal.aborted) this.#oldFiles.endVisit(this.#input());
    return NO_BYTES;
  }

  #closeOld(old: OldFile, gap?: Gap): Ending {
    if (gap) this.#gaps.add(gap);
    const goOn = (): void => {
      this.#oldFiles.endVisit(this.#input());
      void this.#oldFiles.remove(old);
    };
    return { cause: 'replaced', rest: gap ? 'drop' : 'deliver', goOn };
  }

  /** Makes an item of what the file left unterminated. Returns whether there is such a thing to deliver. */
  #finishLastItem({ rest }: Ending): boolean {
    if (rest === 'keep') return false;
    const input = this.#input();
    const { offset, queue, pendingSurrogate } = input;
    const isOnlyMark = offset === 0 && markOf(queue, input.settings)?.mark!.length === queue.size;
    if (isOnlyMark || rest === 'drop') {
      input.skip(queue.size);
    } else if (queue.size > 0 || pendingSurrogate) {
      // This resets a decoder that has paused behind the last line, where it would take the end for an empty one.
      input.skip(0);
      queue.endMessage();
    }
    return queue.hasMessage;
  }

  #passEnding({ cause, rest, goOn }: Ending): void {
    const { available, offset } = this.#input();
    if (available > 0 && rest !== 'keep') {
      const message = `${this.#watcher.name} was ${cause} ${available} bytes into an item at offset ${offset}. Take those bytes with read$() to go on to the new file.`;
      throw new EOFException(message, offset);
    }
    this.#ending = undefined;
    goOn();
  }

  #restartInput(): void {
    const input = this.#input();
    input.restart(0, startOfFile(input.settings));
  }
}
