import { checkCount } from '../errors/checks.js';
import { Buffer } from './buffer.js';

/** Bytes with a position and a limit, as in `java.nio.ByteBuffer`. */
export class ByteBuffer extends Buffer<Uint8Array> {
  static allocate(capacity: number): ByteBuffer {
    return new ByteBuffer(new Uint8Array(checkCount('capacity', capacity)), false);
  }

  static wrap(array: Uint8Array): ByteBuffer {
    return new ByteBuffer(array, false);
  }

  array(): Uint8Array {
    return this.elements;
  }
}
