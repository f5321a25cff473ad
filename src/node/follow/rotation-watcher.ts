import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { noop, type Unsubscribable } from 'rxjs';
import type { Dispatcher } from '../../operation/dispatcher.js';
import { fileError } from '../errno.js';
import { FileGeneration } from './file-generation.js';
import { MAX_FILES, missed } from './gap.js';
import { unlessMissing } from './rotated-names.js';
import { type NameListener, watchName } from './shared-watch.js';

/** A new log may get its owner and mode a moment after its name, so a failure counts only after this many polls. */
const PATIENCE = 4;

/** A file whose size and times stay the same is read at only one in this many polls, in case those are out of date. */
const IDLE_POLLS = 8;

interface Timing {
  readonly dispatcher: Dispatcher;
  readonly pollInterval: number;
  readonly rotationGrace: number;
}

/**
 * The files that have had one name, oldest first. Each is opened as soon as it is seen, whether or not anybody is
 * reading, since it may have been renamed or deleted by the time its turn comes.
 */
export class RotationWatcher implements NameListener {
  readonly generations: FileGeneration[] = [];
  readonly name: string;

  readonly #path: string;
  readonly #timing: Timing;
  #watch: Unsubscribable | undefined;
  #looking: Promise<void> | undefined;
  #mustLookAgain = false;
  #polls = 0;
  /** What the last look saw, and how many in a row have seen just that. */
  #seen: BigIntStats | undefined;
  #idleLooks = 0;
  /** The inode of a file that has been seen under the name, but not opened. */
  #unopened: bigint | undefined;
  #failure: { readonly error: Error; polls: number } | undefined;
  #isClosed = false;
  #onChange: () => void = noop;

  constructor(path: string, name: string, timing: Timing) {
    this.#path = path;
    this.name = name;
    this.#timing = timing;
  }

  /** How many polls there have been. */
  get polls(): number {
    return this.#polls;
  }

  start(generations: readonly FileGeneration[]): void {
    const { pollInterval, dispatcher } = this.#timing;
    this.#watch = watchName(this.#path, pollInterval, dispatcher.scheduler, this);
    this.insert(0, generations);
  }

  /** Adds files that were found under other names. */
  insert(index: number, generations: readonly FileGeneration[]): void {
    this.generations.splice(index, 0, ...generations);
    this.onEvent();
  }

  onEvent(): void {
    this.expectChange();
    this.#lookSoon();
  }

  onPoll(): void {
    this.#polls++;
    if (this.#failure) this.#failure.polls++;
    this.#lookSoon();
  }

  /** Has the next look wake the reader, whatever it sees. */
  expectChange(): void {
    this.#seen = undefined;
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
    return stats?.ino ? String(stats.ino) !== generation.file.inode : generation !== this.generations.at(-1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#watch?.unsubscribe();
    for (const generation of this.generations) generation.cancelGrace();
    await this.#looking;
    await Promise.all(this.generations.map((generation) => generation.close()));
  }

  #lookSoon(): void {
    if (this.#isClosed) return;
    this.#mustLookAgain = true;
    this.#looking ??= this.#lookWhileAsked();
  }

  async #lookWhileAsked(): Promise<void> {
    do {
      this.#mustLookAgain = false;
      let stats: BigIntStats | undefined;
      try {
        stats = await stat(this.#path, { bigint: true }).catch(unlessMissing);
        if (stats && !this.generations.at(-1)?.isKnownAs(stats)) await this.#open(stats);
        this.#failure = undefined;
      } catch (cause) {
        this.#failure ??= { error: fileError(cause, `follow ${this.name}`), polls: 0 };
      }
      if (this.generations.length > 1) await this.#startGraces();
      if (!this.#isIdle(stats)) this.notify();
    } while (this.#mustLookAgain && !this.#isClosed);
    this.#looking = undefined;
  }

  #isIdle(stats: BigIntStats | undefined): boolean {
    const seen = this.#seen;
    this.#seen = stats;
    const isSame =
      stats && seen && stats.ino === seen.ino && stats.size === seen.size && stats.ctimeNs === seen.ctimeNs;
    this.#idleLooks = isSame && !this.#failure && this.generations.length === 1 ? this.#idleLooks + 1 : 0;
    return this.#idleLooks % IDLE_POLLS > 0;
  }

  /** While the newest file is empty, the writer may not have left the one before it. */
  async #startGraces(): Promise<void> {
    const { generations } = this;
    const { dispatcher, rotationGrace } = this.#timing;
    const isEmpty = (await generations.at(-1)!.file.size().catch(noop)) === 0;
    for (const generation of generations.slice(0, isEmpty ? -2 : -1)) {
      if (!this.#isClosed) generation.startGrace(dispatcher, rotationGrace, () => this.notify());
    }
  }

  /** Opens what has the name, which `stats` describe, and keeps it unless it is open already. */
  async #open(stats: BigIntStats): Promise<void> {
    this.#noteUnopened(stats.ino);
    if (this.generations.length >= MAX_FILES) return;
    const opened = await FileGeneration.open(this.#path, this.name);
    if (!opened) return;
    this.#noteUnopened(BigInt(opened.file.inode));
    this.#unopened = undefined;
    const known = await opened.findIn(this.generations);
    (known ?? opened).learn(stats);
    if (known && (await this.#undoRotation(known))) await opened.close();
    else this.generations.push(opened);
  }

  /**
   * A file that gets its name back from empty ones is read on. Opened as a new one, all its lines would come again.
   * Returns whether `generation` is the newest now.
   */
  async #undoRotation(generation: FileGeneration): Promise<boolean> {
    const { generations } = this;
    const later = generations.slice(generations.indexOf(generation) + 1);
    const sizes = await Promise.all(later.map(({ file }) => file.size().catch(noop)));
    // The reader may have left it meanwhile.
    if (sizes.some((size) => size !== 0) || !generations.includes(generation)) return false;
    generations.length -= later.length;
    generation.cancelGrace();
    await Promise.all(later.map((each) => each.close()));
    return true;
  }

  #noteUnopened(inode: bigint): void {
    const last = this.generations.at(-1);
    const isMissed = (this.#unopened ?? inode) !== inode;
    if (isMissed && last?.gapsAfter.length === 0) last.gapsAfter.push(missed(this.name));
    this.#unopened = String(inode) === last?.file.inode ? undefined : inode;
  }
}
