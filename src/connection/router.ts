import { END, isItem, NEED_MORE, type Taken } from '../buffer/reader.js';
import type { ChannelContext } from '../core/channel-context.js';
import { BufferOverflowException } from '../errors/state.js';
import type { CodecSession } from '../protocol/codec-session.js';
import type { Frame, ReplyRouter } from '../protocol/pending-replies.js';
import type { Consumer } from '../stream/consumer.js';
import type { CallTable } from './call-table.js';
import type { CallOptions } from './interfaces.js';
import { KeptValues, type Recipient } from './recipient.js';

/** An error that is kept counts for this many bytes besides its input, since it holds a message and a stack. */
const ERROR_SIZE = 1024;

/** Decodes a channel's input while calls wait. Each item goes to the call that has its id, or else to a `Recipient`. */
export class Router<In> implements ReplyRouter<In> {
  readonly #context: ChannelContext;
  readonly #session: CodecSession<In, unknown>;
  readonly #table: CallTable<In>;
  readonly #options: Partial<Pick<CallOptions<In>, 'replyId'>>;
  #recipient: Recipient<In>;

  constructor(
    context: ChannelContext,
    session: CodecSession<In, unknown>,
    table: CallTable<In>,
    options: Partial<Pick<CallOptions<In>, 'replyId'>>,
  ) {
    this.#context = context;
    this.#session = session;
    this.#table = table;
    this.#options = options;
    this.#recipient = new KeptValues(session, table);
  }

  get hasSentCalls(): boolean {
    return this.#table.hasSentCalls;
  }

  get isFull(): boolean {
    return this.#recipient.isFull;
  }

  /** A call that is made during an exchange waits unsent, and must not take the exchange's input meanwhile. */
  get isWaiting(): boolean {
    const { readLoop, reads } = this.#context;
    return (this.#table.hasCalls || this.#recipient.ownsInput) && (!readLoop.isExclusive || reads.outer !== undefined);
  }

  /** From now on `recipient` gets the items that are no reply, starting with those that were kept for `values$`. */
  handOver(recipient: Recipient<In>): void {
    const { kept } = this.#session;
    this.#recipient = recipient;
    for (let entry = kept.shift(); entry; entry = kept.shift()) {
      if ('error' in entry) recipient.addFault(entry.error, entry.size);
      else recipient.add({ item: entry.item, length: entry.size }, false);
    }
    this.#context.readLoop.wake();
  }

  choose(next: Consumer | undefined): Consumer | undefined {
    if (!this.isWaiting) return next;
    return this.#table.hasCalls || this.#recipient.wantsInput ? this : undefined;
  }

  serve(): boolean {
    if (this.isFull) {
      this.#table.failWaiting(overflow());
      return true;
    }
    const frame = this.#decode();
    if (frame === NEED_MORE) this.#recipient.onWaiting?.();
    else if (frame === END) this.#recipient.onInputEnd(undefined);
    else if (frame) this.route(frame);
    return frame !== NEED_MORE;
  }

  deliverError(error: unknown): void {
    this.#recipient.onInputEnd(error);
  }

  failAll(error: Error): void {
    this.deliverError(error);
  }

  isReply(item: In): boolean {
    try {
      const id = this.#options.replyId?.(item);
      return id != null && this.#table.find(id) !== undefined;
    } catch {
      // The error is reported if the item gets as far as `route`.
      return false;
    }
  }

  route(frame: Frame<In>): void {
    if (this.#isLeftOver(frame)) this.#recipient.add(frame, false);
  }

  take(deferErrors: boolean): Taken<In> {
    while (!this.#session.hasKept) {
      const frame = this.#session.decode(deferErrors);
      if (!isItem(frame)) return frame;
      if (this.#isLeftOver(frame)) return frame.item;
    }
    return this.#session.take(deferErrors);
  }

  reset(): void {
    this.#table.forgetAll();
  }

  /** Passes on an item that has an id, or for which `replyId` throws. Returns true for any other. */
  #isLeftOver(frame: Frame<In>): boolean {
    let id: number | string | null | undefined;
    try {
      id = this.#options.replyId?.(frame.item);
    } catch (error) {
      this.#recipient.addFault(error, frame.length + ERROR_SIZE);
      return false;
    }
    if (id == null) return true;
    const reply = this.#table.find(id);
    if (reply) {
      this.#recipient.beforeReply?.(frame.item);
      this.#table.answer(reply, frame.item);
    } else {
      this.#recipient.add(frame, true);
    }
    return false;
  }

  /** Returns `undefined` if the decoder threw. Reading can go on after that only if the decoder took the bad item. */
  #decode(): Taken<Frame<In>> | undefined {
    const { input } = this.#context.core;
    const { offset } = input;
    const { messagesPassed } = input.queue;
    try {
      return this.#session.decode();
    } catch (error) {
      const length = input.offset - offset;
      const isConsumed = length > 0 || input.queue.messagesPassed !== messagesPassed;
      if (isConsumed) this.#recipient.addFault(error, length + ERROR_SIZE);
      else this.deliverError(error);
      return undefined;
    }
  }
}

function overflow(): Error {
  return new BufferOverflowException(
    'The reply is behind 16 MiB, or a million items, that a busy or paused stream has not taken. Let that stream go on.',
  );
}
