export { FileChannel as AsynchronousFileChannel, FileChannel } from './file-channel.js';
export type { FileOptions } from './open-options.js';
export { FileLock } from './file-lock.js';
export { MapMode } from './map-file.js';
export { MappedByteBuffer } from './mapped-byte-buffer.js';
