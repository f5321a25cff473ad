export { injectLines, type LinesOptions, type LinesRef } from './inject-lines.js';
export { injectStream, type StreamRef } from './inject-stream.js';
export { type ChannelsConfig, provideChannels } from './provide-channels.js';
export type { LinesStatus, StreamOptions } from './reading.js';
