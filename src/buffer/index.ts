export { InvalidMarkException } from './buffer.js';
export { ByteBuffer } from './byte-buffer.js';
export { CharBuffer } from './char-buffer.js';
