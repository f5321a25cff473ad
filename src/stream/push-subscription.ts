import type { Reader, Tap } from '../buffer/reader.js';
import { STEPS_PER_CHECK } from '../operation/dispatcher.js';
import { Operation } from '../operation/operation.js';
import type { Listener } from './multicast.js';
import type { StreamSource } from './read-operation.js';

/** A plain subscription to a stream. */
export class Listening<T> extends Operation<T> implements Listener {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  readonly #source: StreamSource<unknown>;

  constructor(source: StreamSource<unknown>, isBatched: boolean) {
    super(source.queue.scope);
    this.reader = source.reader;
    this.isBatched = isBatched;
    this.#source = source;
  }

  /** Its ending disturbs the pump, so nothing is poured after that. */
  deliverRun(tap: Tap): number {
    return this.reader.pour?.(this.observer!, STEPS_PER_CHECK, tap) ?? 0;
  }

  protected enqueue(): void {
    if (!this.#source.isAlwaysReady) this.#source.queue.check();
    this.#source.queue.broadcast.add(this);
  }

  protected override onEnd(): void {
    this.#source.queue.broadcast.remove(this);
    this.#source.release?.();
  }
}
