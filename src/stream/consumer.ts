import type { Reader } from '../buffer/reader.js';
import type { Operation } from '../operation/operation.js';

/** Something that waits for input: a one-shot read, a stream's subscribers, or the requests that await replies. */
export interface Consumer {
  readonly reader?: Reader<unknown>;
  /**
   * Takes an item, an error or the end from the buffered input, and delivers it in the same call.
   * Returns false, having consumed nothing, if it needs more input.
   */
  serve(): boolean;
  deliverError(error: unknown): void;
}

/** A consumer that is served before the read queue. Requests are one, since their replies must reach no other read. */
export interface PriorityConsumer extends Consumer {
  /** While this is true, no other consumer may take from the input. */
  readonly isWaiting: boolean;
  /** Returns the consumer to serve, given the one that the read queue would choose. */
  choose(next: Consumer | undefined): Consumer | undefined;
  failAll(error: Error): void;
}

/** An operation in a channel's read queue or write queue. A file has one queue for both, so it may hold either kind. */
export interface QueuedOperation extends Operation<unknown> {
  /** Present on reads. See `Consumer.serve`. */
  serve?(): boolean;
  /** Present on writes and barriers. Takes the next step and returns true, or false if it must wait. May throw. */
  advance?(): boolean;
}
