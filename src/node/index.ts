export * from './file/index.js';
export type { Checkpoint } from './file/checkpoint.js';
export { type FollowedFile, followFile$, type FollowOptions } from './follow/follow-file.js';
export type { GapReason } from './follow/gap.js';

export { type ProcessChannel, type ProcessExit, spawnChannel$, type SpawnOptions } from './process/spawn-channel.js';

export * from './socket/index.js';

export { streamChannel } from './stream-channel.js';
export type { NodeStreams } from './stream-transport.js';
export { toNodeStream } from './to-node-stream.js';

export { gunzip, gzip, type GzipOptions } from './gzip.js';

export * from './datagram/index.js';
