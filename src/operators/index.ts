export { completeOnClose } from './complete-on-close.js';
export { eachValueFrom, pauseWhile, pullMap } from './gates.js';
export { scrollback } from './scrollback.js';
export { textScrollback } from './text-scrollback.js';
export { withChannel, type WithChannelOptions } from './with-channel.js';
export type { PullMapOptions } from '../stream/pull-map.js';
