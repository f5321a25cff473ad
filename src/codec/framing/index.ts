export { contentLength } from './content-length.js';
export { lengthField, type LengthFieldFrame, type LengthFieldOptions } from './length-field.js';
