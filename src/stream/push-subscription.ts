import type { DrainControl, Reader } from '../buffer/reader.js';
import { STEPS_PER_CHECK } from '../operation/dispatcher.js';
import { Operation } from '../operation/operation.js';
import type { MulticastMember } from './multicast.js';
import type { StreamSource } from './read-context.js';

/** A plain subscription to a stream. It gets each item as soon as there is one. */
export class PushSubscription<T> extends Operation<T> implements MulticastMember {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  readonly #source: StreamSource<unknown>;

  constructor(source: StreamSource<unknown>, isBatched: boolean) {
    super(source.context.scope);
    this.reader = source.reader;
    this.isBatched = isBatched;
    this.#source = source;
  }

  /** Unsubscribing sets `shouldStop`, so this never emits to an ended subscription. */
  drain(control: DrainControl): number {
    return this.reader.drain?.(this.observer!, STEPS_PER_CHECK, control) ?? 0;
  }

  protected enqueue(): void {
    const { context, isAlwaysReady } = this.#source;
    if (!isAlwaysReady) context.checkReadable();
    context.reads.multicast.add(this);
  }

  protected override onEnd(): void {
    this.#source.context.reads.multicast.remove(this);
    this.#source.release?.();
  }
}
