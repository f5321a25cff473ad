import { type Ending, Operation } from '../operation/operation.js';
import type { QueuedOperation } from '../stream/read-queue.js';
import type { ChannelContext } from './channel-core.js';
import type { Outbound } from './outbound.js';
import { type Payload, payloadOf } from './payload.js';

/** An operation that puts bytes in the output when its turn comes and there is room, then waits for room again. */
export abstract class WriteOperation<T> extends Operation<T> implements QueuedOperation {
  protected readonly context: ChannelContext;
  protected readonly output: Outbound;
  #queued = 0;
  #isSending = false;
  #hasStarted = false;

  constructor(context: ChannelContext) {
    super(context.scope);
    this.context = context;
    this.output = context.core.outbound;
    this.checkWritable();
    if (context.scope.isOpen) this.output.checkNotInDoubt();
  }

  advance(): boolean {
    const { output } = this;
    if (this.#isSending) output.checkSent();
    else output.check();
    if (!output.hasRoom) return false;
    this.#isSending = !this.#isSending;
    if (this.#isSending) this.onTurn();
    else this.onSent();
    return true;
  }

  protected checkWritable(): void {
    this.context.checkWritable();
  }

  /** It is first in line, and there is room. */
  protected abstract onTurn(): void;

  /** The transport has taken enough of what `onTurn` put. */
  protected abstract onSent(): void;

  /** Counts bytes as waiting, until they are put or the operation ends. */
  protected queue(count: number): void {
    this.#queued += count;
    this.output.queued += count;
  }

  protected put(payload: Payload): number {
    this.#hasStarted = true;
    this.queue(-Math.min(payload.length, this.#queued));
    return this.output.put(payload);
  }

  protected override onEnd(ending: Ending): void {
    this.queue(-this.#queued);
    if (ending === 'interrupted' && this.#hasStarted) this.onCutOff();
  }

  /** It timed out or was cancelled after it had started, so its subscriber cannot know what went out. */
  protected onCutOff(): void {
    this.output.isInDoubt = true;
  }
}

/** A write of one payload. `T` is what it gives in the end. */
export abstract class SingleWrite<T> extends WriteOperation<T> {
  protected readonly payload: Payload;

  constructor(context: ChannelContext, payload: Payload) {
    super(context);
    this.payload = payload;
  }

  protected enqueue(): void {
    this.output.checkAdmission();
    this.queue(this.payload.length);
    this.join<QueuedOperation>(this.context.writes);
  }
}

export class Write extends SingleWrite<number> {
  #count = 0;

  protected onTurn(): void {
    this.#count = this.put(this.payload);
  }

  protected onSent(): void {
    this.succeed(this.#count);
  }
}

export function write(context: ChannelContext, data: unknown): Operation<number> {
  return new Write(context, payloadOf(data, context.core.settings));
}
