import { CHUNK_SIZE } from '../buffer/bytes.js';
import { END, NEED_MORE } from '../buffer/reader.js';
import type { Ending } from '../operation/operation.js';
import type { Turn } from '../operation/read-queue.js';
import { type Source, type Supply, supplyOf } from '../operation/supply.js';
import type { Feeder, Port } from './engine.js';
import { detach, type Payload } from './payload.js';
import { Writing } from './writes.js';

/** Writes a source's items, a batch at each turn. It gives the number of bytes. */
export class WriteAll<T> extends Writing<number> implements Feeder {
  goesFirst = false;
  readonly #supply: Supply<Payload>;
  #total = 0;
  /** What stopped the last batch: its size, or what the supply said. */
  #stop: 'full' | typeof NEED_MORE | typeof END | { readonly error: unknown } = 'full';
  /** While this holds it takes no turn: the source is being subscribed to, or the dispatcher is given its due. */
  #isResting = true;

  constructor(port: Port, source: Source<T>, payloadOf: (item: T) => Payload) {
    super(port);
    this.#supply = supplyOf(source, {
      prepare: (item) => {
        const payload = detach(payloadOf(item));
        if (!this.hasEnded) this.queue(payload.length);
        return payload;
      },
      wake: () => this.wake(),
      overflow: (error) => this.fail(error),
      readAhead: CHUNK_SIZE,
    });
  }

  wake(): void {
    if (this.#stop === NEED_MORE) this.#stop = 'full';
    if (this.#isResting || this.hasEnded) return;
    if (this.isInLane) this.output.wake();
    else this.join<Turn>(this.port.writes, this.goesFirst);
  }

  override advance(): boolean {
    return !this.#isResting && super.advance();
  }

  protected enqueue(): void {
    this.output.checkAdmission();
    (this.port.feeders ??= new Set()).add(this);
    this.#supply.open?.();
    this.#resume();
  }

  protected onTurn(): void {
    const limit = this.#total + CHUNK_SIZE;
    const most = this.port.engine.transport.failsSingly ? 1 : CHUNK_SIZE;
    try {
      for (let count = 0; count < most && this.#total < limit; count++) {
        const payload = this.#supply.take();
        if (payload === NEED_MORE || payload === END || this.hasEnded) {
          this.#stop = payload === END ? END : NEED_MORE;
          return;
        }
        this.#total += this.put(payload);
        this.scope.dispatcher.spend(1);
      }
      this.#stop = 'full';
    } catch (error) {
      this.#stop = { error };
    }
  }

  protected onSent(): void {
    const stop = this.#stop;
    if (stop === END) return this.succeed(this.#total);
    if (typeof stop === 'object') return this.fail(stop.error);
    if (stop === NEED_MORE && this.scope.dispatcher.spend(1)) return this.leave();
    // Other writes may go between the batches. On a file they may not, since they could move the position.
    this.#isResting = true;
    if (!this.port.engine.transport.seek) this.leave();
    this.scope.dispatcher.spend(16);
    this.scope.dispatcher.post({ run: () => this.#resume() });
  }

  protected override onEnd(ending: Ending): void {
    super.onEnd(ending);
    this.port.feeders?.delete(this);
    this.#supply.cancel();
    if (this.goesFirst) this.output.wake();
  }

  #resume(): void {
    this.#isResting = false;
    this.wake();
  }
}
