import type { CompletionHandler } from '../operation/completion-handler.js';

/**
 * Moves bytes, and nothing else: queueing, timeouts, text and closing are done by the `ByteChannel` above it.
 * A handler may be answered at once or later. There is never more than one read outstanding, nor more than one of
 * `write`, `flush` and `shutdownOutput`.
 */
export interface Transport {
  /** Gives the next chunk, which the channel keeps, or `null` at the end. Leave it out if there is no input. */
  read?(handler: CompletionHandler<Uint8Array | null>): void;
  /**
   * Takes all of `bytes`, which are its to keep: at most 64 KiB, or one whole message. Leave it out if there is no output.
   *
   * @param isText Whether a message was written as a string.
   */
  write?(bytes: Uint8Array, handler: CompletionHandler<void>, isText: boolean): void;
  flush?(handler: CompletionHandler<void>): void;
  /** Ends the output, and leaves the input open. */
  shutdownOutput?(handler: CompletionHandler<void>): void;
  /** Nothing more will be read, so a peer need not be kept waiting. Called when closing begins, if not before. */
  shutdownInput?(): void;
  /**
   * Waits for the peer to end its side, after the last write and before `close`. If `closeTimeout` runs out first,
   * closing goes on, and that is no failure.
   */
  linger?(handler: CompletionHandler<void>): void;
  /** Releases the resource. Called once, possibly with a read or a write outstanding. */
  close(handler: CompletionHandler<void>): void;
  /** Discards what is unsent. Called at most once, before or during `close`. */
  abort?(): void;
  /** Whether reading can go on after this failure of `read`, which is then reported only once. */
  isTransient?(error: Error): boolean;
  /** Each chunk and each write is one message. */
  readonly messages?: true;
}
