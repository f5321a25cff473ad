import type { InputBuffer, ReadPosition } from '../../input/input-buffer.js';
import { type Checkpoint, checkpointOf, MAX_OLD_FILES } from '../file/checkpoint.js';
import type { FileGeneration } from './file-generation.js';

/** How long an old file stays open without growing, in milliseconds. */
const MAX_QUIET_TIME = 5 * 60_000;

/** What the channel's input held of one file, when the reader turned to another. */
export interface Bookmark {
  readonly place: ReadPosition;
  /** The start of an item whose rest had not been read. */
  readonly unread: Uint8Array;
}

export interface OldFile {
  readonly generation: FileGeneration;
  bookmark: Bookmark;
  /** Whether a writer is known to have stayed with it. */
  isStillWritten: boolean;
  /** Its size at the last look. A visit reads no further, so that a fast writer cannot hold up the other files. */
  size: number;
  /** When it was left, or last seen to grow. */
  activeAt: number;
  /** Whether nothing more is expected of it. */
  isFinished: boolean;
}

/**
 * The renamed files that the reader has left for newer ones. They stay open for a while, since a writer may not have
 * reopened the log. Once for each poll the reader goes round them, and visits those that have grown.
 */
export class OldFiles {
  readonly #files: OldFile[] = [];
  /** Those that this round has yet to look at. */
  #round: OldFile[] = [];
  #roundPoll = -1;
  /** The file whose bytes the input holds for the moment, and the way back to the current file. */
  #visit: { readonly file: OldFile; readonly back: Bookmark } | undefined;

  get isEmpty(): boolean {
    return this.#files.length === 0;
  }

  /** Whether `next` may find a file to visit. */
  get isDue(): boolean {
    return this.#round.length > 0 || this.surplus !== undefined;
  }

  get visited(): OldFile | undefined {
    return this.#visit?.file;
  }

  /** During a visit, where the reader was in the current file. */
  get placeBeforeVisit(): ReadPosition | undefined {
    return this.#visit?.back.place;
  }

  /** The file that must be closed, if there are too many. */
  get surplus(): OldFile | undefined {
    const files = this.#files;
    if (files.length <= MAX_OLD_FILES) return undefined;
    return files.find((file) => !file.isStillWritten) ?? files.reduce((a, b) => (b.activeAt < a.activeAt ? b : a));
  }

  add(generation: FileGeneration, bookmark: Bookmark, isStillWritten: boolean, activeAt = Date.now()): void {
    generation.cancelGrace();
    this.#files.push({ generation, bookmark, isStillWritten, size: generation.position, activeAt, isFinished: false });
  }

  /** @param poll The number of the latest poll. */
  startRound(poll: number): void {
    if (poll !== this.#roundPoll) this.#round = [...this.#files];
    this.#roundPoll = poll;
  }

  /**
   * The next file to visit. Those that are done with are closed on the way.
   *
   * @param newer The files that the reader has not left yet.
   */
  async next(newer: readonly FileGeneration[]): Promise<OldFile | undefined> {
    for (let file; (file = this.surplus ?? this.#round.shift());) {
      await measure(file);
      const { generation, bookmark, isFinished, isStillWritten } = file;
      const isToBeClosed = isFinished || file === this.surplus;
      const hasChanged = file.size !== generation.position;
      if (!hasChanged && !isToBeClosed) continue;
      // A visit resets the decoders, so there is none without bytes to read or a gap to report.
      const needsVisit = hasChanged || bookmark.unread.length > 0 || (isStillWritten && !isFinished);
      // A file that got its name back has been opened again, and its lines must not come from both.
      const others = [...newer, ...this.#files.slice(this.#files.indexOf(file) + 1).map((each) => each.generation)];
      if (needsVisit && !(await generation.findIn(others))) return file;
      await this.remove(file);
    }
    return undefined;
  }

  beginVisit(file: OldFile, input: InputBuffer): void {
    this.#visit = { file, back: bookmarkOf(input) };
    restore(input, file.bookmark);
  }

  endVisit(input: InputBuffer): void {
    const { file, back } = this.#visit!;
    file.bookmark = bookmarkOf(input);
    restore(input, back);
    this.#visit = undefined;
  }

  remove(file: OldFile): Promise<void> {
    this.#files.splice(this.#files.indexOf(file), 1);
    this.#round = this.#round.filter((each) => each !== file);
    return file.generation.close();
  }

  /** @param listsQuiet Whether to list those without late writes too, if they have content to be found by. */
  checkpoints(input: InputBuffer, listsQuiet: boolean): NonNullable<Checkpoint['oldFiles']> {
    return this.#files
      .filter(({ isStillWritten, generation }) => isStillWritten || (listsQuiet && generation.position > 0))
      .map((file) => ({
        ...checkpointOf(file === this.visited ? input.mark() : file.bookmark.place, file.generation.file),
        lateWrites: file.isStillWritten,
      }));
  }

  async close(): Promise<void> {
    await Promise.all(this.#files.map(({ generation }) => generation.close()));
  }
}

export function bookmarkOf(input: InputBuffer): Bookmark {
  const place = input.mark();
  return { place, unread: input.queue.copy(input.queue.size) };
}

function restore(input: InputBuffer, { place, unread }: Bookmark): void {
  input.restart(place.offset, place);
  input.queue.append(unread, false);
}

async function measure(file: OldFile): Promise<void> {
  const stats = await file.generation.stats();
  const { isCompressed } = file.generation;
  // Nothing more will come of a stale handle or a compressed file, but what a writer has added is read to the end.
  if (!stats || isCompressed) {
    if (file.isStillWritten || isCompressed) file.size = Infinity;
    file.isFinished = true;
    return;
  }
  if (Number(stats.size) !== file.size) file.activeAt = Date.now();
  file.size = Number(stats.size);
  const quietTime = Date.now() - Math.max(file.activeAt, Number(stats.mtimeMs));
  // A deleted file takes up its space on the disk for as long as it is open.
  const isUnwanted = stats.nlink === 0n && !file.isStillWritten && file.size === file.generation.position;
  file.isFinished = isUnwanted || quietTime >= MAX_QUIET_TIME;
}
