import type { BigIntStats } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { noop } from 'rxjs';
import { FileSystemException } from '../../errors/file.js';
import type { TextSettings } from '../../input/input-buffer.js';
import { fileError } from '../errno.js';
import {
  type Checkpoint,
  checkpointOf,
  hasContentOf,
  isEarlierCopy,
  reaches,
  startOfFile,
} from '../file/checkpoint.js';
import { FileGeneration } from './file-generation.js';
import { type Gap, MAX_FILES, missed, missingBetween, replaced, truncated, unreadable } from './gap.js';
import { GzippedFile } from './gzipped-file.js';
import { listRotated, type RotatedName, skipsNumber } from './rotated-names.js';

/** The most rotated files that one search opens. The search at the end of the last of them finds the rest. */
const MAX_FOUND = MAX_FILES / 2;

/** A rotation renames one file after another. A search that meets one is made again, this often and this much later. */
const MAX_SEARCHES = 20;
const SEARCH_PAUSE = 25;

/** The open files that are to be read next, oldest first. */
export interface Backlog {
  readonly files: FileGeneration[];
  /** Whether the first of them holds what was being read, and has been moved to that place. */
  readonly resumes: boolean;
  /** What is lost before the first of them. */
  readonly gaps: Gap[];
}

/** Finds what a log held earlier among the files in its folder. */
export class RotatedFiles {
  readonly #path: string;
  readonly #name: string;
  readonly #pattern: true | RegExp;
  readonly #settings: TextSettings;

  constructor(path: string, name: string, pattern: true | RegExp, settings: TextSettings) {
    this.#path = path;
    this.#name = name;
    this.#pattern = pattern;
    this.#settings = settings;
  }

  /** The checkpoint's file and those after it, up to `live`, which is open under the log's name. */
  since(from: Checkpoint, live: FileGeneration | undefined, signal: AbortSignal): Promise<Backlog> {
    return this.#search(signal, async (names, backlog) => {
      const at = await indexOf(from, names, signal);
      const end = await this.#indexOfOpen(live, names, signal);
      if (at < 0) {
        if (from.file) backlog.gaps.push(replaced(this.#name, true));
        return this.#open(names.slice(0, end < 0 ? undefined : end), backlog);
      }
      const stats = live && (await live.stats());
      if (stats && isCopyOf(stats, names[at], from)) backlog.gaps.push(truncated(this.#name, true));
      return this.#resume(from, names.slice(at, end > at ? end : undefined), backlog);
    });
  }

  /** The files that were last written at or after `time`, for a checkpoint that has no content to find its file by. */
  writtenSince(time: bigint, from: Checkpoint, live: FileGeneration, signal: AbortSignal): Promise<Backlog> {
    return this.#search(signal, async (names, backlog) => {
      const end = await this.#indexOfOpen(live, names, signal);
      const earlier = names.slice(0, end < 0 ? undefined : end);
      const at = earlier.findIndex(({ isInSeries, stats }) => isInSeries && stats.mtimeNs >= time);
      if (at < 0) return;
      const stats = await live.stats();
      if (stats && isCopyOf(stats, earlier[at], from)) backlog.gaps.push(truncated(this.#name, true));
      await this.#open(earlier.slice(at), backlog);
    });
  }

  /** The file of each checkpoint, moved to that place, or `undefined` if it is not found. */
  async filesOf(checkpoints: readonly Checkpoint[], signal: AbortSignal): Promise<(FileGeneration | undefined)[]> {
    const found: (FileGeneration | undefined)[] = [];
    await this.#search(signal, async (names, backlog) => {
      for (const [index, from] of checkpoints.entries()) {
        const at = await indexOf(from, names, signal);
        found[index] = at < 0 ? undefined : await openAt(from, names[at], backlog);
      }
    });
    return found;
  }

  /** The copy that was made of a file before it was truncated, and the files after that. None if there is no copy. */
  copiesOf(file: FileGeneration, signal: AbortSignal): Promise<Backlog> {
    const from = this.#checkpointAt(file);
    return this.#search(signal, async (names, backlog) => {
      const at = await indexOf(from, names, signal);
      if (at >= 0) await this.#resume(from, names.slice(at), backlog);
    });
  }

  /** The files that had the name after `older` and before `newer`. `undefined` if the folder does not tell. */
  async between(older: FileGeneration, newer: FileGeneration, signal: AbortSignal): Promise<Backlog | undefined> {
    let isKnown = false;
    const found = await this.#search(signal, async (names, backlog, live) => {
      const at = await this.#indexOfOpen(older, names, signal);
      const isLive = live && (await newer.isSameAs(live));
      const end = isLive ? names.length : await this.#indexOfOpen(newer, names, signal);
      isKnown = at >= 0 && end > at;
      if (isKnown) {
        const later = names.slice(at + 1, end);
        const stats = isLive ? await newer.stats() : undefined;
        if (stats && later.some((name) => name.isInSeries && isCopyOf(stats, name)))
          backlog.gaps.push(truncated(this.#name, true));
        await this.#open(later, backlog, names[at]);
        if (!isLive) noteSkippedNumber(names[end - 1], names[end], backlog);
        return;
      }
      // The older file is gone, but its descriptor still tells which files were written after it.
      const mtimeNs = (await older.stats())?.mtimeNs ?? Infinity;
      const later = names.slice(0, Math.max(end, 0)).filter(({ stats }) => stats.mtimeNs > mtimeNs);
      if (later.some(({ isInSeries }) => isInSeries)) backlog.gaps.push(missed(this.#name));
      return this.#open(later, backlog);
    });
    return isKnown || found.gaps.length > 0 ? found : undefined;
  }

  /** Runs `fill` until the folder has stayed as it was meanwhile. */
  async #search(
    signal: AbortSignal,
    fill: (names: RotatedName[], backlog: Draft, live: FileGeneration | undefined) => Promise<void>,
  ): Promise<Backlog> {
    for (let searches = 1; ; searches++) {
      const backlog: Draft = { files: [], resumes: false, gaps: [], hasSkippedNumber: false };
      let live: FileGeneration | undefined;
      let isDone = false;
      try {
        const names = await listRotated(this.#path, this.#pattern, signal);
        live = await FileGeneration.open(this.#path, this.#name).catch(() => undefined);
        await fill(names, backlog, live);
        const isSteady = layoutOf(names) === layoutOf(await listRotated(this.#path, this.#pattern, signal));
        // A number is also missing for a moment in the middle of a rotation.
        isDone = isSteady && (!backlog.hasSkippedNumber || searches >= MAX_SEARCHES / 4);
        if (isDone) return backlog;
        if (searches === MAX_SEARCHES) throw new Error('they keep changing. Give rotated a pattern for them alone');
      } catch (cause) {
        throw fileError(cause, `search the rotated files of ${this.#name}`);
      } finally {
        await live?.close();
        if (!isDone) await Promise.all(backlog.files.map((file) => file.close()));
      }
      await delay(SEARCH_PAUSE, undefined, { signal });
    }
  }

  async #resume(from: Checkpoint, [first, ...later]: RotatedName[], backlog: Draft): Promise<void> {
    backlog.resumes = !!(await openAt(from, first, backlog));
    await this.#open(later, backlog, first);
  }

  async #open(names: RotatedName[], backlog: Draft, previous?: RotatedName): Promise<void> {
    const { files } = backlog;
    for (const name of names.filter(({ isInSeries }) => isInSeries)) {
      const gaps = files.at(-1)?.gapsAfter ?? backlog.gaps;
      if (files.length === MAX_FOUND) return void gaps.push(missed(this.#name));
      if (previous) noteSkippedNumber(previous, name, backlog);
      previous = name;
      try {
        const generation = await openRotated(name);
        if (!generation) continue;
        if (files.length > 0) files.at(-1)!.isNextKnown = true;
        files.push(generation);
      } catch (error) {
        // Skipping a file for want of descriptors would lose what a later try can read.
        if (/^E[MN]FILE$/.test((error as FileSystemException).code ?? '')) throw error;
        gaps.push(unreadable(error as Error));
      }
    }
  }

  /** Where a file that is open is among `names`, as itself or compressed, or -1. */
  async #indexOfOpen(
    generation: FileGeneration | undefined,
    names: RotatedName[],
    signal: AbortSignal,
  ): Promise<number> {
    if (!generation) return -1;
    const { file } = generation;
    // No other file can have been given the inode of one that is open.
    const at = names.findIndex(({ stats }) => stats.ino !== 0n && String(stats.ino) === file.inode);
    // Only a file that has been deleted can have become a compressed one.
    if (at >= 0 || (file.inode !== '0' && (await generation.stats())?.nlink)) return at;
    if (generation.position > 0) return indexOf(this.#checkpointAt(generation), names, signal);
    await file.sample(1).catch(noop);
    const start = this.#checkpointAt(generation);
    file.fingerprint.forget();
    return indexOf(start, names, signal);
  }

  #checkpointAt({ file, position }: FileGeneration): Checkpoint {
    return checkpointOf({ ...startOfFile(this.#settings), offset: position }, file);
  }
}

/** A backlog during its search. */
interface Draft extends Backlog {
  resumes: boolean;
  hasSkippedNumber: boolean;
}

/** Adds a file to the backlog, moved to the checkpoint. A copy that ends before that has nothing more to give. */
async function openAt(from: Checkpoint, name: RotatedName, backlog: Draft): Promise<FileGeneration | undefined> {
  const generation = await openRotated(name);
  if (!generation) return undefined;
  // It is added at once, so that a search that fails closes it.
  backlog.files.push(generation);
  if (!(await reaches(generation.file, from.offset))) return void (await backlog.files.pop()!.close());
  await generation.moveTo(from.offset);
  return generation;
}

function noteSkippedNumber(older: RotatedName, newer: RotatedName, backlog: Draft): void {
  if (!skipsNumber(older, newer)) return;
  (backlog.files.at(-1)?.gapsAfter ?? backlog.gaps).push(missingBetween(older.name, newer.name));
  backlog.hasSkippedNumber = true;
}

/** Where the checkpoint's file is among `names`, or -1. Of several with its content the oldest counts, which loses nothing. */
async function indexOf(from: Checkpoint, names: RotatedName[], signal: AbortSignal): Promise<number> {
  const withInode = names.filter(({ stats }) => String(stats.ino) === from.file?.inode);
  const all = from.file?.samples.length ? names : [];
  for (const [candidates, matches] of [
    [withInode, hasContentOf],
    [all, hasContentOf],
    [all, isEarlierCopy],
  ] as const) {
    for (const name of candidates) {
      signal.throwIfAborted();
      const generation = await openRotated(name).catch(() => undefined);
      const isMatch = generation && (await matches(from, generation.file).catch(() => false));
      await generation?.close();
      if (isMatch) return names.indexOf(name);
    }
  }
  return -1;
}

async function openRotated({ path, compression }: RotatedName): Promise<FileGeneration | undefined> {
  if (compression === '') return FileGeneration.open(path, `"${path}"`);
  if (compression === '.gz') return FileGeneration.open(path, `"${path}"`, GzippedFile);
  throw new FileSystemException(`Cannot read "${path}": only gzip is decompressed. Compress rotated logs with that.`);
}

/** Whether `found` was copied from the live file, rather than renamed before the live file was made. */
function isCopyOf(live: BigIntStats, found: RotatedName, from?: Checkpoint): boolean {
  const hasInode = live.ino !== 0n && String(live.ino) === from?.file?.inode;
  const isLiveOlder = live.birthtimeNs < found.stats.birthtimeNs;
  // Compressing makes a new file too, and frees an inode that the next live file may get.
  return found.compression ? hasInode && (isLiveOlder || live.birthtimeNs === 0n) : hasInode || isLiveOlder;
}

function layoutOf(names: RotatedName[]): string {
  return names
    .flatMap(({ name, stats, isInSeries }) => (isInSeries ? [`${name}/${stats.ino}`] : []))
    .sort()
    .join('/');
}
