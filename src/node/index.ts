export * from './file/index.js';

export * from './socket/index.js';

export { streamChannel } from './stream-channel.js';
export { toNodeStream } from './to-node-stream.js';

export { gunzip, gzip, type GzipOptions } from './gzip.js';
