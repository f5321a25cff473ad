/**
 * Why following could not go on exactly where it was.
 *
 * - `'replaced'`: the checkpoint's file was not found.
 * - `'truncated'`: the file was truncated or rewritten, as by logrotate's `copytruncate`.
 * - `'missed'`: a file that had the name in between is gone.
 * - `'unreadable'`: a rotated file, or the rest of one, could not be read.
 * - `'abandoned'`: a renamed file was left while it was still being written.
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

export function replaced(name: string, hasSearched: boolean): Gap {
  const message = hasSearched
    ? `The checkpoint's file is neither ${name} nor among its rotated files, so its unread lines are lost. ` +
      'Reading starts at the oldest file that is left. Keep more rotations, or check the pattern given as rotated.'
    : `${name} is no longer the checkpoint's file, whose unread lines are skipped. Set rotated to look for them.`;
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
    `The file that was ${name} is still being written, long after it was rotated. Its later lines are skipped. ` +
    'Have every writer reopen the log, or raise rotationGrace.';
  return { reason: 'abandoned', message };
}
