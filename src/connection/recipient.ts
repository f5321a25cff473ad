import type { Frame } from '../protocol/pending-replies.js';
import type { BoundedQueue } from '../stream/bounded-queue.js';

/** Gets all that a `Router` reads and no call takes. It is a channel's `values$`, or the streams of a connection. */
export interface Recipient<In> {
  /** Whether only the router may read the channel, even while no call waits. */
  readonly ownsInput: boolean;
  /** Whether the router is to read even while no call waits. It is false while `isFull` is true. */
  readonly wantsInput: boolean;
  /** Whether a subscriber has left as many items untaken as may be kept. */
  readonly isFull: boolean;
  add(frame: Frame<In>, hasId: boolean): void;
  /** Takes the error of an item that was consumed and could not be decoded. */
  addFault(error: unknown, length: number): void;
  /** @param error Why reading has failed. There is none if the input has ended. */
  onInputEnd(error: unknown): void;
  /** Called with a reply, before it is delivered. */
  beforeReply?(item: In): void;
  /** Called when the router has to wait for more input. */
  onWaiting?(): void;
}

/** Drops the oldest items of a queue that has no subscriber, until another fits. */
export function makeRoom(queue: BoundedQueue<unknown>): void {
  while (queue.isFull) queue.shift();
}
