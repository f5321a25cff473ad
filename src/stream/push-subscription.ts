import type { DrainControl, Reader } from '../buffer/reader.js';
import { STEPS_PER_CHECK } from '../operation/dispatcher.js';
import { Operation } from '../operation/operation.js';
import type { Listener } from './multicast.js';
import type { StreamSource } from './read-operation.js';

/** A plain subscription to a stream. */
export class PushSubscription<T> extends Operation<T> implements Listener {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  readonly #source: StreamSource<unknown>;

  constructor(source: StreamSource<unknown>, isBatched: boolean) {
    super(source.queue.scope);
    this.reader = source.reader;
    this.isBatched = isBatched;
    this.#source = source;
  }

  /** Its ending disturbs the pump, so nothing is delivered after that. */
  deliverRun(control: DrainControl): number {
    return this.reader.drain?.(this.observer!, STEPS_PER_CHECK, control) ?? 0;
  }

  protected enqueue(): void {
    if (!this.#source.isAlwaysReady) this.#source.queue.check();
    this.#source.queue.multicast.add(this);
  }

  protected override onEnd(): void {
    this.#source.queue.multicast.remove(this);
    this.#source.release?.();
  }
}
