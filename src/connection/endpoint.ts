import { noop } from 'rxjs';
import { FRAMING, type FramedChannel } from '../channel/framed-channel.js';
import type { ChannelContext } from '../core/channel-context.js';
import { payloadOf } from '../core/payload.js';
import { IllegalStateException } from '../errors/state.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import type { CodecSession } from '../protocol/codec-session.js';
import { PendingReplies } from '../protocol/pending-replies.js';
import { CallTable } from './call-table.js';
import type { IdPool } from './id-pool.js';
import type { CallOptions } from './interfaces.js';
import { MessageWrite, type WriteListener } from './message-write.js';
import { Router } from './router.js';

/** A framed channel that has been set up for calls. It holds what the messages on that channel share. */
export class Endpoint<In, Out> {
  readonly context: ChannelContext;
  readonly ids: IdPool;
  readonly options: Partial<CallOptions<In, Out>>;
  readonly table: CallTable<In>;
  readonly router: Router<In>;
  readonly #session: CodecSession<In, Out>;
  readonly #onWriteFailed: () => void;

  /** @param onBroken Called when the output proves to have failed, possibly several times. */
  constructor(
    wire: FramedChannel<In, Out>,
    ids: IdPool,
    options: Partial<CallOptions<In, Out>>,
    onBroken: (error: Error) => void,
  ) {
    const { context, session } = wire[FRAMING];
    if (PendingReplies.of(context.core).hasRouter) {
      throw new IllegalStateException('This channel has its calls already. Keep the object that calls() returned.');
    }
    this.context = context;
    this.ids = ids;
    this.options = options;
    this.table = new CallTable(ids, context.core);
    this.router = new Router(context, session, this.table, options);
    this.#session = session;
    // A transport may refuse a write before it starts. The output's listeners do not hear of that.
    this.#onWriteFailed = () => {
      const error = this.outputError;
      if (error && context.scope.isOpen) onBroken(error);
    };
    session.setRouter(this.router);
    const { outbound } = context.core;
    outbound.listen({ onProgress: () => outbound.failure && onBroken(outbound.failure.error) });
  }

  /** Why the output takes no more writes, if that is so. */
  get outputError(): Error | undefined {
    try {
      this.context.core.outbound.check();
      return undefined;
    } catch (error) {
      return error as Error;
    }
  }

  /** Whether no write can start any more. */
  get isBroken(): boolean {
    return !this.context.scope.isOpen || this.outputError !== undefined;
  }

  /** Encodes `message`, and throws if that fails. The caller must `send` the result. */
  prepare(message: Out, listener: WriteListener): MessageWrite {
    const { context } = this;
    const payload = payloadOf(this.#session.encode(message), context.core.settings);
    return new MessageWrite(context, payload, listener, this.#onWriteFailed);
  }

  /**
   * Sends a message whose outcome nobody waits for, such as a cancellation. What making it throws is the application's
   * mistake and has no subscriber, so it is reported as unhandled.
   */
  post(message: () => Out, listener?: Partial<WriteListener>): void {
    const { onWriteStarted = noop, onWriteSent = noop, onWriteFailed = noop } = listener ?? {};
    if (!this.context.scope.isOpen) return;
    try {
      this.prepare(message(), { onWriteStarted, onWriteSent, onWriteFailed }).send();
    } catch (error) {
      onWriteFailed(error);
      reportUnhandled(error);
    }
  }
}
