import { Exception } from '../errors/exception.js';
import { IllegalStateException, UnsupportedOperationException } from '../errors/state.js';

/** A relative get wants more than remains in the buffer. */
export class BufferUnderflowException extends Exception {
  override readonly name: string = 'BufferUnderflowException';
}

/** `reset` was called on a buffer that has no mark. */
export class InvalidMarkException extends IllegalStateException {
  override readonly name: string = 'InvalidMarkException';
}

/** The call would change a read-only buffer, or expose its array. */
export class ReadOnlyBufferException extends UnsupportedOperationException {
  override readonly name: string = 'ReadOnlyBufferException';
}
