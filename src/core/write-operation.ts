import { BufferOverflowException } from '../errors/state.js';
import { type Ending, Operation } from '../operation/operation.js';
import { MAX_ITEMS } from '../stream/bounded-queue.js';
import type { QueuedOperation } from '../stream/consumer.js';
import type { ChannelContext } from './channel-context.js';
import type { Outbound } from './outbound.js';
import { type Payload, payloadOf } from './payload.js';

/**
 * A write, in two steps. It starts when it is first in the queue and the output has room, and puts its bytes there.
 * It succeeds when the output has room again, though some of its bytes may still be buffered.
 */
export abstract class WriteOperation<T> extends Operation<T> implements QueuedOperation {
  /** Whether it makes a write in one of Java's forms throw `WritePendingException`. */
  readonly isOverlap: boolean = true;
  protected readonly context: ChannelContext;
  protected readonly outbound: Outbound;
  #reserved = 0;
  #isSending = false;
  #hasStarted = false;

  constructor(context: ChannelContext) {
    super(context.scope);
    this.context = context;
    this.outbound = context.core.outbound;
    if (context.scope.isOpen) this.checkWritable();
  }

  advance(): boolean {
    if (this.#isSending) this.outbound.checkSent();
    else this.outbound.check();
    if (!this.hasRoom()) return false;
    this.#isSending = !this.#isSending;
    if (this.#isSending) this.onStart();
    else this.onSent();
    return true;
  }

  /** Throws for a caller's mistake. The constructor calls it, so that Java's forms can throw at once. */
  protected checkWritable(): void {
    this.context.checkWritable();
    this.outbound.checkNotInDoubt();
  }

  protected hasRoom(): boolean {
    return this.outbound.hasRoom;
  }

  /** Puts the bytes in the output. */
  protected abstract onStart(): void;

  /** Called when the transport has taken enough of what `onStart` put. */
  protected abstract onSent(): void;

  /** Counts bytes as unsent, until they are put or the operation ends. */
  protected reserve(count: number): void {
    this.#reserved += count;
    this.outbound.reserve(count);
  }

  /** Notes that `count` of the reserved bytes are about to enter the output. */
  protected markStarted(count: number): void {
    this.#hasStarted = true;
    this.reserve(-Math.min(count, this.#reserved));
  }

  protected put(payload: Payload): number {
    this.markStarted(payload.length);
    return this.outbound.put(payload);
  }

  protected override onEnd(ending: Ending): void {
    this.reserve(-this.#reserved);
    if (ending === 'interrupted' && this.#hasStarted) this.onCutOff();
  }

  /** Called if it timed out or was cancelled after it had started. Its subscriber cannot know what went out. */
  protected onCutOff(): void {
    this.outbound.markInDoubt();
  }
}

/** A write of one payload, whose result is a `T`. */
export abstract class SingleWrite<T> extends WriteOperation<T> {
  protected payload: Payload;

  constructor(context: ChannelContext, payload: Payload) {
    super(context);
    this.payload = payload;
  }

  protected enqueue(): void {
    const { operations } = this.context.writes;
    this.checkAdmission();
    if (operations.size >= MAX_ITEMS) {
      throw new BufferOverflowException(`${MAX_ITEMS} writes are waiting. Wait for earlier ones, or use writeAll$().`);
    }
    this.reserve(this.payload.length);
    this.join<QueuedOperation>(operations);
  }

  protected checkAdmission(): void {
    this.outbound.checkAdmission();
  }
}

/** A write whose result is its number of bytes. */
export class Write extends SingleWrite<number> {
  #count = 0;

  protected onStart(): void {
    this.#count = this.put(this.payload);
  }

  protected onSent(): void {
    this.succeed(this.#count);
  }
}

export function write(context: ChannelContext, data: unknown): Operation<number> {
  return new Write(context, payloadOf(data, context.core.settings));
}
