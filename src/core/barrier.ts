import { UnsupportedOperationException } from '../errors/state.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import type { QueueNode } from '../operation/linked-queue.js';
import { type Ending, Operation } from '../operation/operation.js';
import type { QueuedOperation } from '../stream/consumer.js';
import type { ChannelContext } from './channel-context.js';
import type { OpenWrite } from './write-queue.js';

/** What a barrier waits for, besides being first in the write queue. */
export interface BarrierOptions {
  /** It waits for earlier one-shot reads too, and holds up later ones. Streams go on while it only waits. */
  readonly holdsReads?: boolean;
  /** It waits until the transport has taken every byte of the earlier writes. */
  readonly awaitsEmptyOutput?: boolean;
  /** It waits for the last item of each earlier `writeAll$`, even of one whose source is silent at present. */
  readonly awaitsOpenWrites?: boolean;
}

/** An operation that begins once the operations before it are done, and holds up those after it until it ends. */
export abstract class Barrier<T> extends Operation<T> implements QueuedOperation {
  protected readonly context: ChannelContext;
  readonly #options: BarrierOptions;
  #openWrites: readonly OpenWrite[] = [];
  #readNode: QueueNode<QueuedOperation> | undefined;
  #hasBegun = false;

  constructor(context: ChannelContext, options: BarrierOptions) {
    super(context.scope);
    this.context = context;
    this.#options = options;
  }

  advance(): boolean {
    if (this.#hasBegun || !this.isReady()) return false;
    this.#hasBegun = true;
    this.begin();
    return true;
  }

  protected isReady(): boolean {
    const { reads, core } = this.context;
    return (
      (!this.#options.holdsReads || reads.operations.first === this) &&
      (!this.#options.awaitsEmptyOutput || core.outbound.isIdle) &&
      this.#openWrites.every((write) => write.hasEnded)
    );
  }

  /** Starts the work. What it throws fails the operation. */
  protected abstract begin(): void;

  protected enqueue(): void {
    const { reads, writes } = this.context;
    if (this.#options.awaitsOpenWrites) this.#openWrites = [...writes.openWrites];
    for (const write of this.#openWrites) write.takePrecedence();
    if (this.#options.holdsReads && reads.operations !== writes.operations) this.#readNode = reads.operations.add(this);
    this.join<QueuedOperation>(writes.operations);
  }

  protected override onEnd(_ending: Ending, _outcome: unknown): void {
    this.#readNode?.queue.remove(this.#readNode);
    if (this.#options.holdsReads) this.context.core.inbound.wake();
  }
}

/** A barrier that has the transport to itself for one call. Later writes wait for the call even if this is cancelled. */
export class TransportCall<T> extends Barrier<T> {
  readonly #call: (handler: CompletionHandler<T>) => void;

  constructor(context: ChannelContext, call: (handler: CompletionHandler<T>) => void, awaitsOpenWrites = false) {
    super(context, { awaitsEmptyOutput: true, awaitsOpenWrites });
    this.#call = call;
  }

  protected begin(): void {
    this.context.core.outbound.lend(
      this.#call,
      (result) => this.succeed(result),
      (error) => this.fail(error),
    );
  }
}

export function flush(context: ChannelContext): Operation<void> {
  context.checkWritable();
  return new TransportCall(context, (handler) => context.core.outbound.flush(handler));
}

export function shutdownOutput(context: ChannelContext): Operation<void> {
  const { transport, outbound } = context.core;
  context.checkWritable();
  if (!transport.shutdownOutput && context.scope.isOpen) {
    throw new UnsupportedOperationException('This channel cannot end its output alone. Close it instead.');
  }
  return new TransportCall(context, (handler) => outbound.shutDown(handler), true);
}
