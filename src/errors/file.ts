import { IOException } from './io.js';
import { IllegalStateException } from './state.js';

/** A file could not be opened, read or written. The message names it. */
export class FileSystemException extends IOException {
  override readonly name: string = 'FileSystemException';
}

/** The file, or a folder on its path, does not exist. */
export class NoSuchFileException extends FileSystemException {
  override readonly name: string = 'NoSuchFileException';
}

/** A file that was to be new exists. */
export class FileAlreadyExistsException extends FileSystemException {
  override readonly name: string = 'FileAlreadyExistsException';
}

/** The file's permissions forbid this use. */
export class AccessDeniedException extends FileSystemException {
  override readonly name: string = 'AccessDeniedException';
}

/** This program holds, or waits for, a lock on part of the same region. Locks keep out other programs only. */
export class OverlappingFileLockException extends IllegalStateException {
  override readonly name: string = 'OverlappingFileLockException';
}
