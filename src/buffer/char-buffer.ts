import { checkCount } from '../errors/checks.js';
import { Buffer } from './buffer.js';

/** UTF-16 units with a position and a limit, as in `java.nio.CharBuffer`. */
export class CharBuffer extends Buffer<Uint16Array> {
  static allocate(capacity: number): CharBuffer {
    return new CharBuffer(new Uint16Array(checkCount('capacity', capacity)), false);
  }
}
