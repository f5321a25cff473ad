import { Exception } from './exception.js';

/** Something went wrong in the outside world, or in the data that came from it. */
export class IOException extends Exception {
  override readonly name: string = 'IOException';
}

/** The operation began after its channel had been closed. */
export class ClosedChannelException extends IOException {
  override readonly name: string = 'ClosedChannelException';
}

/** The channel was closed while the operation was in flight or queued. */
export class AsynchronousCloseException extends ClosedChannelException {
  override readonly name: string = 'AsynchronousCloseException';
}

/** The channel's `interruptSignal` aborted it. */
export class ClosedByInterruptException extends AsynchronousCloseException {
  override readonly name: string = 'ClosedByInterruptException';
}

/** A `timeout` or `idleTimeout` ran out. The channel stays open. */
export class InterruptedByTimeoutException extends IOException {
  override readonly name: string = 'InterruptedByTimeoutException';
}

/** The input ended before what was asked for. */
export class EOFException extends IOException {
  override readonly name: string = 'EOFException';
  /** Where the unfinished item starts in the whole input, if there is one. */
  readonly offset: number | undefined;

  constructor(message?: string, offset?: number) {
    super(message);
    this.offset = offset;
  }
}

/** A line or a frame is longer than its limit. */
export class LineTooLongException extends IOException {
  override readonly name: string = 'LineTooLongException';
  /** The limit, in bytes. */
  readonly limit: number;
  /** Where the line or frame starts, in the whole input. */
  readonly offset: number;

  constructor(limit: number, offset: number, kind: 'line' | 'frame' = 'line') {
    super(
      `The ${kind} at offset ${offset} is longer than ${limit} bytes. ` +
        `Raise ${kind === 'line' ? 'maxLineLength' : 'maxLength'}, or use read$() if the input is not made of ${kind}s.`,
    );
    this.limit = limit;
    this.offset = offset;
  }
}

/** Text could not be decoded or encoded. */
export class CharacterCodingException extends IOException {
  override readonly name: string = 'CharacterCodingException';
  /** Reading: where the fault is in the whole input, in bytes. Writing: its index in the text. */
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

/** Bytes that are not legal in the charset, or text with half a surrogate pair. */
export class MalformedInputException extends CharacterCodingException {
  override readonly name: string = 'MalformedInputException';
  /** What the failed read consumed, such as the whole line without its terminator. Empty for a write. */
  readonly bytes: Uint8Array<ArrayBuffer>;

  constructor(message: string, offset: number, bytes: Uint8Array<ArrayBuffer> = new Uint8Array(0)) {
    super(message, offset);
    this.bytes = bytes;
  }
}

/** Text has a character that the charset lacks. */
export class UnmappableCharacterException extends CharacterCodingException {
  override readonly name: string = 'UnmappableCharacterException';
}

/** An exchange timed out after it had written, so its reply may still come. `resync$` mends that. */
export class OutOfStepException extends IOException {
  override readonly name: string = 'OutOfStepException';
}
