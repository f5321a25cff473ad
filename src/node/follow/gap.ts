import { FileSystemException } from '../../errors/file.js';
import { MAX_OLD_FILES } from '../file/checkpoint.js';

/**
 * Why following could not go on exactly where it was.
 *
 * - `'replaced'`: the checkpoint's file was not found.
 * - `'truncated'`: the file was truncated or rewritten, as by logrotate's `copytruncate`.
 * - `'missed'`: a file that had the name in between is gone.
 * - `'unreadable'`: a rotated file, or the rest of one, could not be read.
 * - `'abandoned'`: a renamed file was closed while it was still being written, since too many were.
 */
export type GapReason = 'replaced' | 'truncated' | 'missed' | 'unreadable' | 'abandoned';

export interface Gap {
  readonly reason: GapReason;
  readonly message: string;
  /** The system's error, if there was one. */
  readonly cause?: unknown;
}

/** The most files that are held open for a reader that has fallen behind. */
export const MAX_FILES = 64;

export type OnGap = (reason: GapReason, message: string) => void;

/** The gaps that have been found, until they are reported. */
export class Gaps {
  readonly #onGap: OnGap | undefined;
  readonly #pending: Gap[] = [];

  constructor(onGap: OnGap | undefined) {
    this.#onGap = onGap;
  }

  add(...gaps: Gap[]): void {
    this.#pending.push(...gaps);
  }

  /** Tells `onGap`. Without one, a file that was lost in part or whole is an error, for one read to fail with. */
  report(signal: AbortSignal): void {
    const onGap = this.#onGap;
    if (onGap) {
      for (let gap; !signal.aborted && (gap = this.#pending.shift());) onGap(gap.reason, gap.message);
      return;
    }
    const losses = this.#pending.splice(0).filter(({ reason }) => reason !== 'replaced' && reason !== 'truncated');
    if (losses.length === 0) return;
    const [{ cause }] = losses;
    const messages = losses.map(({ message }) => message).join(' ');
    throw new FileSystemException(`${messages} Read again to go on with the next.`, cause ? { cause } : undefined);
  }
}

export function replaced(name: string, hasSearched: boolean): Gap {
  const message = hasSearched
    ? `The checkpoint's file is neither ${name} nor among its rotated files, so its unread lines are lost. ` +
      'Reading starts at the oldest file that is left. Keep more rotations, or check the pattern given as rotated.'
    : `${name} is no longer the checkpoint's file, whose unread lines are skipped. Set rotated to look for them.`;
  return { reason: 'replaced', message };
}

export function oldFileLost(name: string, hasSearched: boolean): Gap {
  const message =
    `A file that was once ${name} was still being written at the checkpoint. ` +
    (hasSearched
      ? 'It is not among the rotated files, so its later lines are lost. Have every writer reopen the log.'
      : 'Its later lines are skipped. Set rotated to look for them.');
  return { reason: 'replaced', message };
}

export function truncated(name: string, hasCopy: boolean): Gap {
  const message = hasCopy
    ? `${name} was copied and truncated. The copy is read, but what was written between the two steps is lost. ` +
      'Rotate by renaming to avoid that.'
    : `${name} was truncated or rewritten, so any lines that had not been read are lost.`;
  return { reason: 'truncated', message };
}

export function missed(name: string): Gap {
  const message =
    `A file was missed while following ${name}: it was rotated away while it could not be opened, or while ` +
    `${MAX_FILES} others were waiting to be read.`;
  return { reason: 'missed', message };
}

export function missingBetween(older: string, newer: string): Gap {
  return { reason: 'missed', message: `A rotated file between "${older}" and "${newer}" is gone, with its lines.` };
}

export function unreadable({ message, cause }: Error): Gap {
  return { reason: 'unreadable', message: `${message} The rest of that file is skipped.`, cause };
}

export function abandoned(name: string): Gap {
  const message =
    `More than ${MAX_OLD_FILES} files that were once ${name} are still being written. The later lines of one of them ` +
    'are skipped. Have every writer reopen the log.';
  return { reason: 'abandoned', message };
}
