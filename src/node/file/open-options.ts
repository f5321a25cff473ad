import { constants } from 'node:fs';
import type { ChannelOptions } from '../../core/options.js';
import { badArgument } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { checkCheckpoint, type Checkpoint } from './checkpoint.js';

/** How to open a file. As in Java, `create`, `createNew` and `truncate` count only with `write` or `append`. */
export interface FileOptions extends ChannelOptions {
  /** By default true, unless `write` or `append` is set. */
  read?: boolean | undefined;
  write?: boolean | undefined;
  /** Every write goes to the end of the file. It cannot be combined with `read` or `truncate`. */
  append?: boolean | undefined;
  /** Creates the file if it is missing. */
  create?: boolean | undefined;
  /** Creates the file, and fails with `FileAlreadyExistsException` if it exists. */
  createNew?: boolean | undefined;
  /** Empties the file. */
  truncate?: boolean | undefined;
  /** Goes on from a `checkpoint()`, or from the start if the file has been replaced or truncated since. */
  from?: 'start' | Checkpoint | undefined;
}

/** What may be done with an open file. */
export interface Access {
  readonly canRead: boolean;
  readonly canWrite: boolean;
  readonly appends: boolean;
}

export function checkPath(path: string | URL): string | URL {
  if (typeof path === 'string' || path?.protocol === 'file:') return path;
  throw badArgument('path', path, 'a string or a file URL');
}

export function checkFrom({ from }: FileOptions, { canRead }: Access): Checkpoint | undefined {
  if (from == null || from === 'start') return undefined;
  if (!canRead)
    throw new IllegalArgumentException('from is a place to go on reading at. Add read: true, or leave it out.');
  return checkCheckpoint(from, "'start' or a checkpoint");
}

export function accessOf({ read, write, append = false, truncate }: FileOptions): Access {
  if (append && (read || truncate)) {
    throw new IllegalArgumentException(
      `append cannot be combined with ${read ? 'read' : 'truncate'}. Use write instead.`,
    );
  }
  const canWrite = Boolean(write || append);
  if (read === false && !canWrite) throw badArgument('read', read, 'true when neither write nor append is set');
  return { canRead: read ?? !canWrite, canWrite, appends: append };
}

/** Without `O_TRUNC`: a file's maps must be made safe before it is emptied, and which file it is shows only once it is open. */
export function flagsOf({ canRead, canWrite, appends }: Access, { create, createNew }: FileOptions): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL } = constants;
  if (!canWrite) return O_RDONLY;
  const creation = createNew ? O_CREAT | O_EXCL : create ? O_CREAT : 0;
  return (canRead ? O_RDWR : O_WRONLY) | (appends ? O_APPEND : 0) | creation;
}
