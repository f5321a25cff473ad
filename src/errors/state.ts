import { Exception } from './exception.js';

/** An argument or an option has a value that cannot be used. */
export class IllegalArgumentException extends Exception {
  override readonly name: string = 'IllegalArgumentException';
}

/** A required argument is `null` or `undefined`. */
export class NullPointerException extends Exception {
  override readonly name: string = 'NullPointerException';
}

/** An index, offset or length lies outside its array or buffer. */
export class IndexOutOfBoundsException extends Exception {
  override readonly name: string = 'IndexOutOfBoundsException';
}

/** This channel, buffer or platform cannot do what was asked. */
export class UnsupportedOperationException extends Exception {
  override readonly name: string = 'UnsupportedOperationException';
}

/** No charset of that name is known. */
export class UnsupportedCharsetException extends IllegalArgumentException {
  override readonly name: string = 'UnsupportedCharsetException';
}

/** There is no room for more: in a buffer, in a write queue, or behind a source that cannot be slowed. */
export class BufferOverflowException extends Exception {
  override readonly name: string = 'BufferOverflowException';
}

/** The call is not allowed in the present state. */
export class IllegalStateException extends Exception {
  override readonly name: string = 'IllegalStateException';
}

/** The operation was cancelled, by its `signal` or through its Future. */
export class CancellationException extends IllegalStateException {
  override readonly name: string = 'CancellationException';
}

/** The channel has no input. */
export class NonReadableChannelException extends IllegalStateException {
  override readonly name: string = 'NonReadableChannelException';
}

/** The channel has no output. */
export class NonWritableChannelException extends IllegalStateException {
  override readonly name: string = 'NonWritableChannelException';
}

/** A read in one of Java's forms overlaps another, or a second kind of stream competes with the first. */
export class ReadPendingException extends IllegalStateException {
  override readonly name: string = 'ReadPendingException';
}

/** A write in one of Java's forms overlaps another. */
export class WritePendingException extends IllegalStateException {
  override readonly name: string = 'WritePendingException';
}

/** The channel's group has been shut down. */
export class ShutdownChannelGroupException extends IllegalStateException {
  override readonly name: string = 'ShutdownChannelGroupException';
}

/** What `Future.get` rejects with when the operation failed. The failure is its `cause`. */
export class ExecutionException extends Exception {
  override readonly name: string = 'ExecutionException';
}

/** `Future.get` stopped waiting. The operation goes on. */
export class TimeoutException extends Exception {
  override readonly name: string = 'TimeoutException';
}
