export { FileChannel, FileChannel as AsynchronousFileChannel, FileLock } from './file-channel.js';
export type { FileOptions } from './open-options.js';
export { MapMode } from './map-file.js';
export { MappedByteBuffer } from './mapped-byte-buffer.js';
