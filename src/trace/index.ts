export { printTrace } from './print-trace.js';
export type { TraceEvent } from './tracer.js';
