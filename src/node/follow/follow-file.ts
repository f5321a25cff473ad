import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Observable } from 'rxjs';
import { ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import { type Settings, settingsOf } from '../../core/options.js';
import { checkCount, checkDuration } from '../../errors/checks.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import {
  checkCheckpoint,
  type Checkpoint,
  checkpointOf,
  placeOf,
  startOfFile,
  withCharsetOf,
} from '../file/checkpoint.js';
import { checkPath } from '../file/open-options.js';
import { FileGeneration } from './file-generation.js';
import { FollowTransport } from './follow-transport.js';
import { RotationWatcher } from './rotation-watcher.js';

export interface FollowOptions extends OpenOptions {
  /**
   * By default `'start'`. `'end'` is after the last whole line, and `{ lastLines }` that many lines before it. A file
   * that appears later is read from its start.
   */
  from?: 'start' | 'end' | { readonly lastLines: number } | Checkpoint | undefined;
  /** How often the file is looked at, besides when its folder reports a change. By default every 250 ms. */
  pollInterval?: number | undefined;
  /** How long a renamed file must be quiet, once the new one has content, before it is left. By default 500 ms. */
  rotationGrace?: number | undefined;
}

/** Whichever file has a certain name, as input that never ends. */
export class FollowedFile extends ByteChannel {
  readonly #watcher: RotationWatcher;
  #lastCheckpoint: Checkpoint | undefined;

  /** @internal */
  constructor(watcher: RotationWatcher, place: ReadPosition, options: FollowOptions) {
    super(new FollowTransport(watcher, () => this[CONTEXT].core.input), options);
    this.#watcher = watcher;
    this[CONTEXT].core.input.restart(place.offset, place);
  }

  /** The place after all that has been delivered, to be stored and given as `from`. It works after closing too. */
  checkpoint(): Checkpoint {
    return this.#lastCheckpoint ?? checkpointOf(this[CONTEXT].core.input.mark(), this.#watcher.generations.at(0)?.file);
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

    const generation = await FileGeneration.open(fullPath, name);
    try {
      const channel = new FollowedFile(watcher, await seek(generation, from, settings, signal), channelOptions);
      watcher.start(generation);
      return channel;
    } catch (error) {
      await generation?.file.close();
      throw error;
    }
  });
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

async function seek(
  generation: FileGeneration | undefined,
  from: Start,
  settings: Settings,
  signal: AbortSignal,
): Promise<ReadPosition> {
  if (!generation || from === 'start') return startOfFile(settings);
  const place = await (typeof from === 'number'
    ? generation.findLastLines(from, settings, signal)
    : placeOf(from, generation.file, settings));
  await generation.moveTo(place.offset);
  return place;
}
