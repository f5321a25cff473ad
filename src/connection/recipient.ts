import { EOFException } from '../errors/io.js';
import type { CodecSession } from '../protocol/codec-session.js';
import type { Frame } from '../protocol/pending-replies.js';
import type { BoundedQueue } from '../stream/bounded-queue.js';
import type { CallTable } from './call-table.js';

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

/** Keeps the items without an id for a framed channel's `values$`, which reads for itself while no call waits. */
export class KeptValues<In> implements Recipient<In> {
  readonly ownsInput = false;
  readonly wantsInput = false;
  readonly #session: CodecSession<In, unknown>;
  readonly #table: CallTable<In>;

  constructor(session: CodecSession<In, unknown>, table: CallTable<In>) {
    this.#session = session;
    this.#table = table;
  }

  get isFull(): boolean {
    return this.#session.kept.isFull && this.#session.hasSubscriber;
  }

  add({ item, length }: Frame<In>, hasId: boolean): void {
    if (hasId) return;
    this.#makeRoom();
    this.#session.kept.push(item, length);
  }

  addFault(error: unknown, length: number): void {
    this.#makeRoom();
    this.#session.kept.pushError(error, length);
  }

  onInputEnd(error: unknown): void {
    this.#table.failUnanswered(error ?? new EOFException('The input ended before the reply.'));
  }

  #makeRoom(): void {
    if (!this.#session.hasSubscriber) makeRoom(this.#session.kept);
  }
}
