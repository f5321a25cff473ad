export { completeOnClose } from './complete-on-close.js';
export { withChannel } from './with-channel.js';
