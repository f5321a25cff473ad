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
  readonly generations: FileGeneration[] = [];
  readonly name: string;

  readonly #path: string;
  readonly #timing: Timing;
  #folderWatcher: FSWatcher | undefined;
  #poll: Unsubscribable | undefined;
  #looking: Promise<void> | undefined;
  #mustLookAgain = false;
  /** The identity of a file that has been seen under the name, but not opened. */
  #unopened: string | undefined;
  #failure: { readonly error: Error; polls: number } | undefined;
  #isClosed = false;
  #onChange: () => void = noop;

  constructor(path: string, name: string, timing: Timing) {
    this.#path = path;
    this.name = name;
    this.#timing = timing;
  }

  start(first: FileGeneration | undefined): void {
    if (first) this.generations.push(first);
    this.#onPoll();
  }

  /** Resolves when there may be something new to read. Only the latest promise does. */
  nextChange(): Promise<void> {
    return new Promise((resolve) => (this.#onChange = resolve));
  }

  notify(): void {
    this.#onChange();
  }

  /** Throws if what has the name has been impossible to open for some time. */
  checkFailure(): void {
    const failure = this.#failure;
    if (!failure || failure.polls < PATIENCE) return;
    this.#failure = undefined;
    throw failure.error;
  }

  /** Whether another file has taken the name from `generation`, though no look may have found it yet. */
  async hasSuccessor(generation: FileGeneration): Promise<boolean> {
    const stats = await stat(this.#path, { bigint: true }).catch(() => undefined);
    return stats ? identityOf(stats) !== generation.file.identity : generation !== this.generations.at(-1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#poll?.unsubscribe();
    this.#unwatch();
    for (const generation of this.generations) generation.cancelGrace();
    await this.#looking;
    await Promise.all(this.generations.map((generation) => generation.file.close()));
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
    if (this.#folderWatcher || this.#isClosed) return;
    const [folder, file] = [dirname(this.#path), basename(this.#path)];
    try {
      this.#folderWatcher = watch(folder, (_, changed) => {
        if (changed === null || changed === file) this.#onHint();
        // This is how the folder's own removal is told. The next poll watches the one that has taken its place.
        else if (changed === basename(folder)) this.#unwatch();
      }).on('error', () => this.#unwatch());
    } catch {
      // Polling does the work until a later try succeeds.
    }
  }

  #unwatch(): void {
    this.#folderWatcher?.close();
    this.#folderWatcher = undefined;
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
      this.notify();
    } while (this.#mustLookAgain && !this.#isClosed);
    this.#looking = undefined;
  }

  async #look(): Promise<void> {
    const { generations } = this;
    const stats = await stat(this.#path, { bigint: true });
    const identity = identityOf(stats);
    await this.#undoRotation(identity);
    if (identity !== generations.at(-1)?.file.identity) {
      this.#noteGapBefore(identity);
      if (generations.length < MAX_FILES) await this.#openNext();
    }
    // While the newest file is empty, the writer may not have left the one before it.
    const { dispatcher, rotationGrace } = this.#timing;
    for (const generation of generations.slice(0, stats.size > 0 ? -1 : -2)) {
      if (!this.#isClosed) generation.startGrace(dispatcher, rotationGrace, () => this.notify());
    }
  }

  /** A file that gets its name back from empty ones is read on. Opened as a new one, all its lines would come again. */
  async #undoRotation(identity: string): Promise<void> {
    const { generations } = this;
    const at = generations.map(({ file }) => file.identity).lastIndexOf(identity);
    if (at < 0 || at === generations.length - 1) return;
    const [generation, ...later] = generations.slice(at);
    const sizes = await Promise.all(later.map(({ file }) => file.size()));
    // The reader may have left it meanwhile.
    if (sizes.some((size) => size > 0) || !generations.includes(generation)) return;
    generations.length -= later.length;
    for (const each of [generation, ...later]) each.cancelGrace();
    await Promise.all(later.map(({ file }) => file.close()));
  }

  async #openNext(): Promise<void> {
    const generation = await FileGeneration.open(this.#path, this.name);
    if (!generation) return;
    this.#noteGapBefore(generation.file.identity);
    this.#unopened = undefined;
    if (generation.file.identity === this.generations.at(-1)?.file.identity) await generation.file.close();
    else this.generations.push(generation);
  }

  #noteGapBefore(identity: string): void {
    const last = this.generations.at(-1);
    if (last && (this.#unopened ?? identity) !== identity) last.markGap();
    this.#unopened = identity;
  }
}
