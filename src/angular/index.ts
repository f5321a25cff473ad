export { injectLines, type LinesOptions, type LinesRef } from './inject-lines.js';
export { type ChannelsConfig, provideChannels } from './provide-channels.js';
export type { LinesStatus } from './reading.js';
