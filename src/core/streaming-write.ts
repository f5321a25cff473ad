import { CHUNK_SIZE } from '../buffer/bytes.js';
import { END, isItem, NEED_MORE } from '../buffer/reader.js';
import type { Ending } from '../operation/operation.js';
import { type PullSource, pullSourceOf, type Source } from '../stream/pull-source.js';
import type { QueuedOperation } from '../stream/read-queue.js';
import type { ChannelContext, Feeder } from './channel-core.js';
import { detach, isSafeText, type Payload, payloadOf } from './payload.js';
import { WriteOperation } from './write-operation.js';

/** What stopped a batch: its size, or what the supply said. */
type Stop = 'full' | typeof NEED_MORE | typeof END | { readonly error: unknown };

/** Writes a source's items, a batch at each turn. It gives the number of bytes. */
export class StreamingWrite<T> extends WriteOperation<number> implements Feeder {
  goesFirst = false;
  readonly #supply: PullSource<Payload | string>;
  /** The text of this turn that has not been put. It is encoded in one piece, which is several times as fast. */
  #text = '';
  #total = 0;
  #stop: Stop = 'full';
  /** While this holds it takes no turn: the source is being subscribed to, or the dispatcher is given its due. */
  #isResting = true;

  constructor(context: ChannelContext, source: Source<T>, dataOf: (item: T) => unknown) {
    super(context);
    this.#supply = pullSourceOf(source, {
      prepare: (item, mustWait) => {
        const { settings, transport } = context.core;
        const data = dataOf(item);
        // A file's position must count each item at once, since the source may look at it.
        if (!mustWait && !transport.messages && !transport.seek && isSafeText(data, settings)) return data;
        const payload = detach(payloadOf(data, settings));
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
    if (this.isQueued) this.output.wake();
    else this.join<QueuedOperation>(this.context.writes, this.goesFirst);
  }

  override advance(): boolean {
    return !this.#isResting && super.advance();
  }

  protected enqueue(): void {
    this.output.checkAdmission();
    (this.context.streamingWrites ??= new Set()).add(this);
    this.#supply.open?.();
    this.#resume();
  }

  protected onTurn(): void {
    try {
      this.#stop = this.#takeBatch();
    } catch (error) {
      this.#stop = { error };
    }
    this.#putText();
  }

  protected onSent(): void {
    const stop = this.#stop;
    if (stop === END) return this.succeed(this.#total);
    if (typeof stop === 'object') return this.fail(stop.error);
    if (stop === NEED_MORE && this.scope.dispatcher.spend(1)) return this.leave();
    // Other writes may go between the batches. On a file they may not, since they could move the position.
    this.#isResting = true;
    if (!this.context.core.transport.seek) this.leave();
    this.scope.dispatcher.spend(16);
    this.scope.dispatcher.post({ run: () => this.#resume() });
  }

  protected override onEnd(ending: Ending): void {
    this.#putText();
    super.onEnd(ending);
    this.context.streamingWrites?.delete(this);
    this.#supply.cancel();
    if (this.goesFirst) this.output.wake();
  }

  #takeBatch(): Stop {
    const limit = this.#total + CHUNK_SIZE;
    const most = this.context.core.transport.failsSingly ? 1 : CHUNK_SIZE;
    for (let count = 0; count < most && this.#total + this.#text.length < limit; count++) {
      const item = this.#supply.take();
      if (!isItem(item)) return item;
      if (this.hasEnded) return NEED_MORE;
      if (typeof item === 'string') {
        this.#text += item;
        this.queue(item.length);
      } else {
        this.#putText();
        this.#total += this.put(item);
      }
      this.scope.dispatcher.spend(1);
    }
    return 'full';
  }

  #putText(): void {
    const text = this.#text;
    if (text === '') return;
    this.#text = '';
    const payload = payloadOf(text, this.context.core.settings);
    this.queue(payload.length - text.length);
    this.#total += this.put(payload);
  }

  #resume(): void {
    this.#isResting = false;
    this.wake();
  }
}
