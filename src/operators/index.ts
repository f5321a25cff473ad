export { completeOnClose } from './complete-on-close.js';
export { scrollback } from './scrollback.js';
export { withChannel } from './with-channel.js';
