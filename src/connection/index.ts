export { calls } from './calls.js';
export { reconnecting } from './reconnecting.js';
export type * from './interfaces.js';
