export { Exception } from './exception.js';
export * from './file.js';
export * from './io.js';
export * from './network.js';
export * from './state.js';
