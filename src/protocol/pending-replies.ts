import { MAX_BACKLOG } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import { checkChoice } from '../errors/checks.js';
import { EOFException, OutOfStepException } from '../errors/io.js';
import { BufferOverflowException, IllegalStateException } from '../errors/state.js';
import type { InputBuffer } from '../input/input-buffer.js';
import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import type { Consumer } from '../stream/read-loop.js';
import type { Transport } from '../transport/transport.js';

/** Says whether an item is no part of a request's reply, a part with more to come, or its last part. */
export type Claim<T> = (item: T) => 'no' | 'more' | 'last';

/** An item, and how many bytes of input it was. */
export interface Frame<T> {
  readonly item: T;
  readonly length: number;
}

/** Where replies come from, and where the items between them go. */
export interface ReplySource<T> {
  decode(): Taken<Frame<T>>;
  keep(frame: Frame<T>): void;
  readonly isFull: boolean;
}

/** A request's place in line. It outlives an operation that gives up, to swallow the reply. */
export interface Reply<T> {
  readonly source: ReplySource<T>;
  readonly claim: Claim<T> | undefined;
  readonly operation: Operation<T[]>;
  /** Where the request ends in the output. */
  readonly end: number;
  readonly items: T[];
  size: number;
}

interface RequestsHost extends Waker {
  readonly transport: Transport;
  readonly input: InputBuffer;
  readonly settings: { readonly maxLineLength: number };
}

const MAX_WAITING = 1_048_576;

/** The requests that have been sent and not answered. While there are any, the input is theirs, oldest first. */
export class PendingReplies implements Consumer {
  /** Whether input may come that belongs to nobody who is left, and so cannot be told from a later reply. */
  isOutOfStep = false;
  /** How many of the requests have not given up. */
  live = 0;
  /** Where the items that were no reply are kept, one for each codec. They are unread input, though no longer bytes. */
  readonly backlogs = new Set<{ readonly isEmpty: boolean; clear(): void }>();
  readonly #replies = new LinkedQueue<Reply<unknown>>();
  readonly #engine: RequestsHost;
  #count = 0;

  constructor(engine: RequestsHost) {
    this.#engine = engine;
  }

  get isWaiting(): boolean {
    return this.#count > 0;
  }

  check(): void {
    if (this.isOutOfStep) throw outOfStep();
    if (this.#count >= MAX_WAITING)
      throw new BufferOverflowException('A million requests have no reply. Use resync$().');
  }

  add<T>(reply: Reply<T>): void {
    this.#replies.add(reply as Reply<unknown>);
    this.#count++;
    this.live++;
    this.#engine.wake();
  }

  /** A request has ended, with its reply or without. */
  onEnded(): void {
    if (--this.live === 0) this.#engine.wake();
  }

  /** Whose turn it is, given that it would be `next`'s without requests. */
  goBefore(next: Consumer | undefined): Consumer | undefined {
    const reply = this.#replies.first;
    if (!reply || next?.reader?.hasKept) return next;
    return reply.source.isFull && this.live === 0 ? undefined : this;
  }

  serve(): boolean {
    const reply = this.#replies.first!;
    if (reply.source.isFull) {
      this.failAll(
        new BufferOverflowException('16 MiB of items that are no reply are unread. Subscribe to values$().'),
      );
      return true;
    }
    try {
      const frame = reply.source.decode();
      if (frame === NEED_MORE) return false;
      if (frame === END) this.#shift().operation.deliverError(new EOFException('The input ended before the reply.'));
      else this.#offer(reply, frame);
    } catch (fault) {
      this.#shift();
      reply.operation.fail(fault);
      if (this.#isEnd(fault)) this.failAll(fault);
      // Without a claim, the faulty item was the whole reply. With one, nobody knows whose it was.
      else if (reply.claim) this.fallOutOfStep(fault);
    }
    return true;
  }

  deliverError(error: unknown): void {
    this.#shift().operation.fail(error);
    // The input goes on with a gap in it, which may have been any number of replies, or none.
    if (this.#engine.transport.isTransient?.(error as Error)) this.fallOutOfStep(error);
  }

  /** The requests keep their places. */
  failAll(error: Error): void {
    for (const { operation } of this.#replies.toArray()) operation.fail(error);
  }

  /** The output has broken after `sent` bytes. The requests within those may still get their replies. */
  failUnsent(error: Error, sent: number): void {
    for (const { operation, end } of this.#replies.toArray()) if (end > sent) operation.fail(error);
  }

  /** Drops every place in line, and refuses requests and exchanges from now on. */
  fallOutOfStep(cause?: unknown): void {
    this.isOutOfStep = true;
    this.failAll(outOfStep(cause));
    while (this.isWaiting) this.#shift();
  }

  #offer(reply: Reply<unknown>, frame: Frame<unknown>): void {
    const { operation, items, claim } = reply;
    const limit = Math.max(MAX_BACKLOG, this.#engine.settings.maxLineLength);
    let answer = 'no';
    try {
      answer = claim ? checkChoice("A claim's answer", claim(frame.item), ['no', 'more', 'last']) : 'last';
    } finally {
      if (answer === 'no') reply.source.keep(frame);
    }
    if (answer !== 'no' && !operation.hasEnded) items.push(frame.item);
    if (answer === 'last') {
      this.#shift().operation.deliverResult(items);
    } else if (answer === 'more' && (reply.size += frame.length + 1) > limit && !operation.hasEnded) {
      operation.deliverError(
        new BufferOverflowException(`The reply is over ${limit} bytes. Check its claim, or raise maxLineLength.`),
      );
    }
  }

  /** Whether the input has ended in mid-frame, so that no later request can get its reply either. */
  #isEnd(fault: unknown): fault is Error {
    const { input, transport } = this.#engine;
    return fault instanceof EOFException && input.queue.ended && !transport.messages;
  }

  #shift(): Reply<unknown> {
    this.#count--;
    return this.#replies.shift()!;
  }
}

/** Throws if input that belongs to the channel would be left behind by a layer. */
export function checkNothingOwed({ isWaiting, backlogs }: PendingReplies): void {
  if (!isWaiting && [...backlogs].every((backlog) => backlog.isEmpty)) return;
  throw new IllegalStateException('A reply has not come, or values are unread. Read them first, or use resync$().');
}

function outOfStep(cause?: unknown): Error {
  return new OutOfStepException(
    'An earlier reply is missing or was damaged, so replies cannot be matched. Use resync$().',
    { cause },
  );
}
