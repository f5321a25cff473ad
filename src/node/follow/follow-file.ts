import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import type { Observable } from 'rxjs';
import { NO_BYTES } from '../../buffer/bytes.js';
import { ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import { type Settings, settingsOf } from '../../core/options.js';
import { badArgument, checkCount, checkDuration, checkFunction } from '../../errors/checks.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import {
  checkCheckpoint,
  type Checkpoint,
  hasContentOf,
  positionOf,
  startOfFile,
  withCharsetOf,
} from '../file/checkpoint.js';
import { checkPath } from '../file/open-options.js';
import { FileGeneration } from './file-generation.js';
import { type FollowParts, FollowTransport } from './follow-transport.js';
import { type Gap, type GapReason, Gaps, oldFileLost, replaced, truncated } from './gap.js';
import { findLastLines } from './last-lines.js';
import { OldFiles } from './old-files.js';
import { RotatedFiles } from './rotated-files.js';
import { RotationWatcher } from './rotation-watcher.js';

export interface FollowOptions extends OpenOptions {
  /**
   * By default `'start'`. `'end'` is after the last whole line, and `{ lastLines }` that many lines before it. A file
   * that appears later is read from its start.
   */
  from?: 'start' | 'end' | { readonly lastLines: number } | Checkpoint | undefined;
  /**
   * Looks for unread lines in the log's rotated files, plain or gzipped, and reads those first. With `true` they are the
   * files in its folder whose names begin with the log's. A pattern picks the names itself. By default `false`.
   */
  rotated?: boolean | RegExp | undefined;
  /**
   * Called whenever following cannot go on exactly where it was, so that lines may be lost. Following then goes on,
   * unless this throws, which fails the opening or the read.
   */
  onGap?: ((reason: GapReason, message: string) => void) | undefined;
  /** How often the file is looked at, besides when its folder reports a change. By default every 250 ms. */
  pollInterval?: number | undefined;
  /**
   * How long a renamed file must be quiet, once the new one has content, before that is read. By default 500 ms. The
   * new file waits at most ten times as long. What is added to the renamed one later comes between its lines.
   */
  rotationGrace?: number | undefined;
}

/** Whichever file has a certain name, as input that never ends. */
export class FollowedFile extends ByteChannel {
  readonly #transport: FollowTransport;
  #lastCheckpoint: Checkpoint | undefined;

  /** @internal */
  constructor(parts: FollowParts, place: ReadPosition, options: FollowOptions) {
    const transport = new FollowTransport(parts, () => this[CONTEXT].core.input);
    super(transport, options);
    this.#transport = transport;
    this[CONTEXT].core.input.restart(place.offset, place);
  }

  /** The place after all that has been delivered, to be stored and given as `from`. It works after closing too. */
  checkpoint(): Checkpoint {
    return this.#lastCheckpoint ?? this.#transport.checkpoint();
  }

  /** @internal */
  protected override implCloseChannel(handler: CompletionHandler<void>): void {
    this.#lastCheckpoint = this.checkpoint();
    super.implCloseChannel(handler);
  }
}

/**
 * Follows a file by its name, as `tail -F` does, and emits the channel. The file may be truncated, renamed, deleted or
 * not there yet. The old file is finished first, and no line is ever made of two files.
 *
 * **Cancellation.** The file is closed again.
 */
export function followFile$(path: string | URL, options: FollowOptions = {}): Observable<FollowedFile> {
  return openChannel$(options, async (signal) => {
    const name = `"${String(checkPath(path))}"`;
    const fullPath = typeof path === 'string' ? resolve(path) : fileURLToPath(path);
    const from = checkStart(options.from ?? 'start');
    const channelOptions = typeof from === 'object' ? withCharsetOf(from, options) : options;
    const settings = settingsOf(channelOptions, NODE_CHARSETS);
    const watcher = new RotationWatcher(fullPath, name, {
      dispatcher: new Dispatcher(settings.scheduler),
      pollInterval: checkCount('pollInterval', options.pollInterval ?? 250, 1),
      rotationGrace: checkDuration('rotationGrace', options.rotationGrace ?? 500),
    });

    const pattern = checkRotated(options.rotated ?? false);
    const rotated = pattern ? new RotatedFiles(fullPath, name, pattern, settings) : undefined;
    const onGap = options.onGap == null ? undefined : checkFunction('onGap', options.onGap);

    const live = await FileGeneration.open(fullPath, name);
    const files = live ? [live] : [];
    const oldFiles = new OldFiles();
    const gaps = new Gaps(onGap);
    try {
      const opening = { live, name, rotated, settings, signal };
      const found = await seek(from, opening);
      files.unshift(...(found.earlier ?? []));
      gaps.add(...(found.gaps ?? []));
      if (typeof from === 'object') gaps.add(...(await reopenOldFiles(from, oldFiles, opening)));
      signal.throwIfAborted();
      // Without onGap, a gap fails the first read and not the opening.
      if (onGap) gaps.report(signal);
      const channel = new FollowedFile({ watcher, oldFiles, rotated, gaps }, found.place, channelOptions);
      watcher.start(files);
      return channel;
    } catch (error) {
      await Promise.all([oldFiles.close(), ...files.map((file) => file.close())]);
      throw error;
    }
  });
}

function checkRotated(rotated: boolean | RegExp): boolean | RegExp {
  if (typeof rotated === 'boolean' || types.isRegExp(rotated)) return rotated;
  throw badArgument('rotated', rotated, 'true, false or a RegExp');
}

/** A number counts lines back from the end. */
type Start = 'start' | number | Checkpoint;

function checkStart(from: NonNullable<FollowOptions['from']>): Start {
  if (from === 'start') return from;
  if (from === 'end') return 0;
  if (typeof from === 'object' && 'lastLines' in from && !('version' in from))
    return checkCount('from.lastLines', from.lastLines);
  return checkCheckpoint(from, "'start', 'end' or { lastLines }, or a checkpoint");
}

interface Opening {
  readonly live: FileGeneration | undefined;
  readonly name: string;
  readonly rotated: RotatedFiles | undefined;
  readonly settings: Settings;
  readonly signal: AbortSignal;
}

interface Found {
  /** Where reading starts in the first file. */
  readonly place: ReadPosition;
  /** The rotated files that come before the live one. */
  readonly earlier?: FileGeneration[];
  readonly gaps?: Gap[];
}

async function seek(from: Start, opening: Opening): Promise<Found> {
  const { live, settings, signal } = opening;
  if (typeof from === 'object') return resume(from, opening);
  if (!live || from === 'start') return { place: startOfFile(settings) };
  const place = await findLastLines(live.file, from, settings, signal);
  await live.moveTo(place.offset);
  return { place };
}

async function resume(from: Checkpoint, { live, name, rotated, settings, signal }: Opening): Promise<Found> {
  const [start, place] = [startOfFile(settings), positionOf(from, settings)];
  const hasInode = !!live && live.file.inode === from.file?.inode;
  if (hasInode && rotated && from.writtenSince !== undefined) {
    // The inode proves nothing: a truncated file keeps it, and a new file may be given that of a compressed one.
    const { files, gaps } = await rotated.writtenSince(BigInt(from.writtenSince), from, live, signal);
    return { place: start, earlier: files, gaps };
  }
  if (hasInode && (await resumesIn(live, from))) return { place };
  if (!rotated) return { place: start, gaps: from.file ? [(hasInode ? truncated : replaced)(name, false)] : [] };

  const { files, resumes, gaps } = await rotated.since(from, live, signal);
  // A log that was moved to another disk has its content, but not its inode.
  const mayHaveMoved = live && gaps.at(0)?.reason === 'replaced' && from.file?.samples.length;
  if (mayHaveMoved && (await resumesIn(live, from).catch(() => false))) {
    await Promise.all(files.map((file) => file.close()));
    return { place };
  }
  return { place: resumes ? place : start, earlier: files, gaps };
}

/** Adds the checkpoint's old files to `oldFiles`. Returns a gap for each that had a writer, and is not found. */
async function reopenOldFiles({ oldFiles: stored }: Checkpoint, oldFiles: OldFiles, opening: Opening): Promise<Gap[]> {
  if (!stored) return [];
  const { name, rotated, settings, signal } = opening;
  const found = (await rotated?.filesOf(stored, signal)) ?? [];
  const gaps: Gap[] = [];
  for (const [index, old] of stored.entries()) {
    const bookmark = { place: positionOf(old, settings), unread: NO_BYTES };
    // It has not been seen to grow in this run, so the time of its last write tells how long it has been quiet.
    if (found[index]) oldFiles.add(found[index], bookmark, old.lateWrites, 0);
    else if (old.lateWrites) gaps.push(oldFileLost(name, !!rotated));
  }
  return gaps;
}

/** Moves to the checkpoint if the file has the content for it. */
async function resumesIn(generation: FileGeneration, from: Checkpoint): Promise<boolean> {
  const hasContent = await hasContentOf(from, generation.file);
  if (hasContent) await generation.moveTo(from.offset);
  return hasContent;
}
