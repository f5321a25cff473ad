export { contentLength } from './content-length.js';
export { lengthField, type LengthFieldFrame, type LengthFieldOptions } from './length-field.js';
export { type StepInput, stepwise } from './stepwise.js';
export { until, type UntilMatch, type UntilOptions } from './until.js';
