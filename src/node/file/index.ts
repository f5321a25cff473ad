export { FileChannel as AsynchronousFileChannel, FileChannel } from './file-channel.js';
export type { FileOptions } from './open-options.js';
