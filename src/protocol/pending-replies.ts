import { MAX_BACKLOG } from '../buffer/bytes.js';
import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import type { ChannelCore } from '../core/channel-core.js';
import { checkChoice } from '../errors/checks.js';
import { EOFException, OutOfStepException } from '../errors/io.js';
import { BufferOverflowException } from '../errors/state.js';
import { LinkedQueue } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import type { BoundedQueue } from '../stream/bounded-queue.js';
import type { Consumer, PriorityConsumer } from '../stream/consumer.js';

/** Says whether an item is no part of a request's reply, a part with more to come, or its last part. */
export type Claim<T> = (item: T) => 'no' | 'more' | 'last';

/** A decoded item, and how many bytes of input it took. */
export interface Frame<T> {
  readonly item: T;
  readonly length: number;
}

/** Decodes replies, and keeps the items between them for `values$`. `CodecSession` is the one implementation. */
export interface ReplySource<T> {
  decode(): Taken<Frame<T>>;
  keep(frame: Frame<T>): void;
  readonly isFull: boolean;
  readonly router: ReplyRouter<T> | undefined;
}

/** Gives replies to calls by their ids. A channel has one only after `calls` has been applied to it. */
export interface ReplyRouter<T> extends PriorityConsumer {
  /** Whether a call that has been sent, and has not given up, is waiting. */
  readonly hasSentCalls: boolean;
  /** As `ReplySource.isFull`, for the place where it keeps items. */
  readonly isFull: boolean;
  /** Whether `item` answers a call. */
  isReply(item: T): boolean;
  /** Gives the item to its call, keeps it for a stream, or drops it. */
  route(frame: Frame<T>): void;
  /** As `Reader.take`, while no call is waiting. It skips the items that have an id. */
  take(deferErrors: boolean): Taken<T>;
  /** Forgets the replies that are owed. */
  reset(): void;
}

/** A reply that is owed. It stays in the queue if its request gives up, so that no later request gets it. */
export interface Reply<T> {
  readonly source: ReplySource<T>;
  readonly claim: Claim<T> | undefined;
  readonly operation: Operation<T[]>;
  /** Where the request ends in the output. */
  readonly end: number;
  readonly items: T[];
  size: number;
}

const MAX_WAITING = 1_048_576;

const instances = /* @__PURE__ */ new WeakMap<ChannelCore, PendingReplies>();

/** The replies that a channel's requests are waiting for. While there are any, each item is offered to the oldest. */
export class PendingReplies implements PriorityConsumer {
  readonly #core: ChannelCore;
  readonly #replies = new LinkedQueue<Reply<unknown>>();
  /** The items that were no reply, in one queue for each codec. They are unread input, though no longer bytes. */
  readonly #keptItems = new Set<BoundedQueue<unknown>>();
  #router: ReplyRouter<unknown> | undefined;
  #count = 0;
  #liveCount = 0;
  /** Whether input may come that no request is waiting for, and that cannot be told from a later reply. */
  #isDesynchronized = false;

  private constructor(core: ChannelCore) {
    this.#core = core;
    core.inbound.readLoop.setPriority(this);
    core.outbound.listen({ onProgress: () => this.#failUnsent() });
  }

  static of(core: ChannelCore): PendingReplies {
    if (!instances.has(core)) instances.set(core, new PendingReplies(core));
    return instances.get(core)!;
  }

  /** Whether a request or a call that has not given up is waiting. */
  get hasLiveRequests(): boolean {
    return this.#liveCount > 0 || this.#router?.hasSentCalls === true;
  }

  /** Whether a reply is owed, even if only to a request that has given up, or the router needs the input. */
  get isWaiting(): boolean {
    return this.#count > 0 || this.#router?.isWaiting === true;
  }

  /** Whether a reply is owed, or items that were no reply are unread. */
  get holdsInput(): boolean {
    return this.isWaiting || [...this.#keptItems].some((items) => !items.isEmpty);
  }

  get hasRouter(): boolean {
    return this.#router !== undefined;
  }

  /** `router` is served whenever no request is. */
  setRouter(router: ReplyRouter<unknown>): void {
    this.#router = router;
  }

  /** Throws if no request or exchange may begin. */
  check(): void {
    if (this.#isDesynchronized) throw outOfStep();
    if (this.#count >= MAX_WAITING)
      throw new BufferOverflowException('A million requests have no reply. Use resync$().');
  }

  trackKeptItems(items: BoundedQueue<unknown>): void {
    this.#keptItems.add(items);
  }

  add<T>(reply: Reply<T>): void {
    this.#replies.add(reply as Reply<unknown>);
    this.#count++;
    this.#liveCount++;
    this.#core.wake();
  }

  /** A request has ended, with its reply or without. */
  onEnded(): void {
    if (--this.#liveCount === 0) this.#core.wake();
  }

  /** Kept items go first, since they came earlier. At their limit, reading pauses if every request has given up. */
  choose(next: Consumer | undefined): Consumer | undefined {
    const reply = this.#replies.first;
    if (next?.reader?.hasKept) return next;
    if (!reply) return this.#router ? this.#router.choose(next) : next;
    return reply.source.isFull && this.#liveCount === 0 ? this.#router?.choose(undefined) : this;
  }

  serve(): boolean {
    const reply = this.#replies.first!;
    if (reply.source.isFull) {
      this.#failRequests(
        new BufferOverflowException('16 MiB of items that are no reply are unread. Subscribe to values$().'),
      );
      return true;
    }
    try {
      const frame = reply.source.decode();
      if (frame === NEED_MORE) return false;
      if (frame === END) this.#shift().operation.deliverError(new EOFException('The input ended before the reply.'));
      else if (reply.source.router?.isReply(frame.item)) reply.source.router.route(frame);
      else this.#offer(reply, frame);
    } catch (fault) {
      this.#shift();
      reply.operation.fail(fault);
      if (this.#isEnd(fault)) this.#failRequests(fault);
      // Without a claim, the faulty item was the whole reply. With one, nobody knows whose it was.
      else if (reply.claim) this.#abandonReplies(fault);
    }
    return true;
  }

  deliverError(error: unknown): void {
    this.#shift().operation.fail(error);
    // The input goes on with a gap in it, which may have been any number of replies, or none.
    if (this.#core.transport.isTransient?.(error as Error)) this.#abandonReplies(error);
  }

  /** Fails the requests and the calls. Their replies are still owed. */
  failAll(error: Error): void {
    this.#failRequests(error);
    this.#router?.failAll(error);
  }

  /** Refuses requests and exchanges until `markSynchronized`. */
  markDesynchronized(): void {
    this.#isDesynchronized = true;
  }

  markSynchronized(): void {
    this.#isDesynchronized = false;
  }

  /** Forgets all the replies that are owed and all the items that were kept. */
  reset(): void {
    this.#abandonReplies(undefined);
    this.#router?.reset();
    for (const items of this.#keptItems) items.clear();
  }

  #failRequests(error: Error): void {
    for (const { operation } of this.#replies.toArray()) operation.fail(error);
  }

  #abandonReplies(cause: unknown): void {
    this.markDesynchronized();
    this.#failRequests(outOfStep(cause));
    while (this.#count > 0) this.#shift();
  }

  /** Once the output has failed, only the requests that were sent whole can still get their replies. */
  #failUnsent(): void {
    const { failure, bytesStarted } = this.#core.outbound;
    if (!failure) return;
    for (const { operation, end } of this.#replies.toArray())
      if (end > bytesStarted - failure.lost) operation.fail(failure.error);
  }

  #offer(reply: Reply<unknown>, frame: Frame<unknown>): void {
    const { operation, items, claim } = reply;
    const limit = Math.max(MAX_BACKLOG, this.#core.settings.maxLineLength);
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
    const { input, transport } = this.#core;
    return fault instanceof EOFException && input.queue.ended && !transport.messages;
  }

  #shift(): Reply<unknown> {
    this.#count--;
    return this.#replies.shift()!;
  }
}

function outOfStep(cause?: unknown): Error {
  return new OutOfStepException(
    'An earlier reply is missing or was damaged, so replies cannot be matched. Use resync$().',
    { cause },
  );
}
