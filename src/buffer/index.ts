export { ByteBuffer } from './byte-buffer.js';
export { ByteOrder } from './byte-order.js';
export { CharBuffer } from './char-buffer.js';
export * from './exceptions.js';
