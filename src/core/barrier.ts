import { UnsupportedOperationException } from '../errors/state.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import { Operation } from '../operation/operation.js';
import type { QueuedOperation } from '../stream/read-queue.js';
import type { ChannelContext } from './channel-core.js';
import type { Outbound } from './outbound.js';

/**
 * Takes a turn among the writes, and has the transport to itself once all before it has been taken. Whatever follows
 * waits until `action` has answered, even if the operation is abandoned.
 */
export class Barrier<T> extends Operation<T> implements QueuedOperation {
  protected readonly context: ChannelContext;
  readonly #action: (handler: CompletionHandler<T>) => void;
  #isDue: (() => boolean) | undefined;

  constructor(context: ChannelContext, action: (handler: CompletionHandler<T>) => void) {
    super(context.scope);
    this.context = context;
    this.#action = action;
  }

  advance(): boolean {
    const { outbound } = this.context.core;
    if (!outbound.isIdle || this.#isDue?.() === false) return false;
    outbound.perform(
      'lent',
      this.#action,
      (result) => this.succeed(result),
      (error) => this.fail(error),
    );
    return true;
  }

  /** Makes it follow the writes before it to their last item, even those that still wait for their sources. */
  protected awaitFeeders(): void {
    this.#isDue = this.context.awaitStreamingWrites();
  }

  protected enqueue(): void {
    this.join<QueuedOperation>(this.context.writes);
  }
}

export function flush(context: ChannelContext): Operation<void> {
  const { transport, outbound } = context.core;
  context.checkWritable();
  return new Barrier(context, (handler) => {
    outbound.checkFailure();
    if (transport.flush && !outbound.isShutDown) callTransport(outbound, (done) => transport.flush!(done), handler);
    else handler.completed();
  });
}

/** Ends the output after all the writes before it, including those that still wait for their sources. */
export class Shutdown extends Barrier<void> {
  constructor(context: ChannelContext) {
    const { transport, outbound } = context.core;
    super(context, (handler) => {
      outbound.checkFailure();
      if (outbound.isShutDown) return handler.completed();
      outbound.isShutDown = true;
      callTransport(outbound, (done) => transport.shutdownOutput!(done), handler);
    });
    context.checkWritable();
    this.awaitFeeders();
    if (transport.shutdownOutput || !context.scope.isOpen) return;
    throw new UnsupportedOperationException('This channel cannot end its output alone. Close it instead.');
  }
}

type Done = CompletionHandler<void>;

/** A failure of the transport's breaks the output, whether it is reported or thrown. */
function callTransport(output: Outbound, call: (done: Done) => void, handler: Done): void {
  const failed = (error: Error): void => {
    output.fail(error);
    handler.failed(error);
  };
  attempt(call, () => handler.completed(), failed);
}
