import { type FSWatcher, watch } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { noop, type Unsubscribable } from 'rxjs';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { fileError } from '../errno.js';
import { identityOf } from '../file/open-file.js';
import { FileGeneration } from './file-generation.js';

/** The most files that are held open for a reader that has fallen behind. */
export const MAX_FILES = 64;

/** A new log may get its owner and mode a moment after its name, so a failure counts only after this many polls. */
const PATIENCE = 4;

interface Timing {
  readonly dispatcher: Dispatcher;
  readonly pollInterval: number;
  readonly rotationGrace: number;
}

/**
 * The files that have had one name, oldest first. Each is opened as soon as it is seen, whether or not anybody is
 * reading, since it may have been renamed or deleted by the time its turn comes.
 */
export class RotationWatcher {
  readonly tails: FileGeneration[] = [];
  readonly name: string;
  /** Called whenever there may be something new to read. */
  onChange: () => void = noop;
  readonly #path: string;
  readonly #timing: Timing;
  #watcher: FSWatcher | undefined;
  #poll: Unsubscribable | undefined;
  #looking: Promise<void> | undefined;
  #mustLookAgain = false;
  /** The identity of a file that has been seen under the name, but not opened. */
  #unopened: string | undefined;
  #failure: { readonly error: Error; polls: number } | undefined;
  #isClosed = false;

  constructor(path: string, name: string, timing: Timing) {
    this.#path = path;
    this.name = name;
    this.#timing = timing;
  }

  start(first: FileGeneration | undefined): void {
    if (first) this.tails.push(first);
    this.#onPoll();
  }

  /** Throws if what has the name has been impossible to open for some time. */
  checkFailure(): void {
    const failure = this.#failure;
    if (!failure || failure.polls < PATIENCE) return;
    this.#failure = undefined;
    throw failure.error;
  }

  /** Whether another file has taken the name from `tail`, though no look may have found it yet. */
  async hasSuccessor(tail: FileGeneration): Promise<boolean> {
    const stats = await stat(this.#path, { bigint: true }).catch(() => undefined);
    return stats ? identityOf(stats) !== tail.file.identity : tail !== this.tails.at(-1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#poll?.unsubscribe();
    this.#unwatch();
    for (const tail of this.tails) tail.cancelGrace();
    await this.#looking;
    await Promise.all(this.tails.map((tail) => tail.file.close()));
  }

  /** Watching is quicker, but is deaf on some mounts, behind a symbolic link, and while the folder is missing. */
  #onPoll(): void {
    this.#poll = this.#timing.dispatcher.after(this.#timing.pollInterval, () => this.#onPoll());
    if (this.#failure) this.#failure.polls++;
    this.#watch();
    this.#onHint();
  }

  /** The folder is watched, since a watch on the file would go with it when it is renamed. */
  #watch(): void {
    if (this.#watcher || this.#isClosed) return;
    const [folder, file] = [dirname(this.#path), basename(this.#path)];
    try {
      this.#watcher = watch(folder, (_, changed) => {
        if (changed === null || changed === file) this.#onHint();
        // This is how the folder's own removal is told. The next poll watches the one that has taken its place.
        else if (changed === basename(folder)) this.#unwatch();
      }).on('error', () => this.#unwatch());
    } catch {
      // Polling does the work until a later try succeeds.
    }
  }

  #unwatch(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }

  #onHint(): void {
    this.#mustLookAgain = true;
    this.#looking ??= this.#lookWhileHinted();
  }

  async #lookWhileHinted(): Promise<void> {
    do {
      this.#mustLookAgain = false;
      try {
        await this.#look();
        this.#failure = undefined;
      } catch (cause) {
        const isMissing = (cause as NodeJS.ErrnoException).code === 'ENOENT';
        this.#failure = isMissing
          ? undefined
          : (this.#failure ?? { error: fileError(cause, `follow ${this.name}`), polls: 0 });
      }
      this.onChange();
    } while (this.#mustLookAgain && !this.#isClosed);
    this.#looking = undefined;
  }

  async #look(): Promise<void> {
    const { tails } = this;
    const stats = await stat(this.#path, { bigint: true });
    const identity = identityOf(stats);
    await this.#undoRotation(identity);
    if (identity !== tails.at(-1)?.file.identity) {
      this.#noteGapBefore(identity);
      if (tails.length < MAX_FILES) await this.#openNext();
    }
    // While the newest file is empty, the writer may not have left the one before it.
    for (const tail of tails.slice(0, stats.size > 0 ? -1 : -2)) if (!tail.grace) this.#awaitQuiet(tail);
  }

  /** Gives a replaced file one grace after another, until its size stays the same. Its reader may be too far behind to tell. */
  #awaitQuiet(tail: FileGeneration): void {
    if (this.#isClosed) return;
    const measure = (): Promise<number | void> => tail.file.size().catch(noop);
    const before = measure();
    const decide = async (): Promise<void> => {
      const isQuiet = (await before) === (await measure());
      if (tail.grace !== grace) return;
      if (!isQuiet) return this.#awaitQuiet(tail);
      tail.isSuperseded = true;
      this.onChange();
    };
    const grace = this.#timing.dispatcher.after(this.#timing.rotationGrace, () => void decide());
    tail.grace = grace;
  }

  /** A file that gets its name back from empty ones is read on. Opened as a new one, all its lines would come again. */
  async #undoRotation(identity: string): Promise<void> {
    const { tails } = this;
    const at = tails.map(({ file }) => file.identity).lastIndexOf(identity);
    if (at < 0 || at === tails.length - 1) return;
    const [tail, ...later] = tails.slice(at);
    const sizes = await Promise.all(later.map(({ file }) => file.size()));
    // The reader may have left it meanwhile.
    if (sizes.some((size) => size > 0) || !tails.includes(tail)) return;
    tails.length -= later.length;
    for (const each of [tail, ...later]) each.cancelGrace();
    await Promise.all(later.map(({ file }) => file.close()));
  }

  async #openNext(): Promise<void> {
    const tail = await FileGeneration.open(this.#path, this.name);
    if (!tail) return;
    this.#noteGapBefore(tail.file.identity);
    this.#unopened = undefined;
    if (tail.file.identity === this.tails.at(-1)?.file.identity) await tail.file.close();
    else this.tails.push(tail);
  }

  #noteGapBefore(identity: string): void {
    const last = this.tails.at(-1);
    if (last && (this.#unopened ?? identity) !== identity) last.isBeforeGap = true;
    this.#unopened = identity;
  }
}
