import { noop } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { END, isItem, NEED_MORE } from '../buffer/reader.js';
import type { Ending } from '../operation/operation.js';
import type { QueuedOperation } from '../stream/consumer.js';
import { type PullSource, pullSourceOf, type Source } from '../stream/pull-source.js';
import type { ChannelContext } from './channel-context.js';
import { detach, isSafeText, type Payload, payloadOf } from './payload.js';
import { Write, WriteOperation } from './write-operation.js';
import type { OpenWrite } from './write-queue.js';

/** Why a batch ended: it was full, or the source had no item, ended or failed. */
type Stop = 'full' | typeof NEED_MORE | typeof END | { readonly error: unknown };

/** Writes a source's items in batches, each of which queues like one write. Its result is the number of bytes. */
export class StreamingWrite<T> extends WriteOperation<number> implements OpenWrite {
  readonly #source: PullSource<Payload | string>;
  /** The text of this batch that has not been put yet. It is encoded in one piece, which is several times as fast. */
  #text = '';
  #total = 0;
  #stop: Stop = 'full';
  /** True while subscribing to the source or yielding between batches. No batch starts meanwhile. */
  #isYielding = true;
  #goesFirst = false;

  constructor(context: ChannelContext, source: Source<T>, dataOf: (item: T) => unknown) {
    super(context);
    this.#source = pullSourceOf(source, {
      prepare: (item, mustWait) => {
        const { settings, transport, traits } = context.core;
        const data = dataOf(item);
        // A file's position must count each item at once, since the source may look at it.
        if (!mustWait && !transport.messages && !traits.sharesPosition && isSafeText(data, settings)) return data;
        const payload = detach(payloadOf(data, settings));
        if (!this.hasEnded) this.reserve(payload.length);
        return payload;
      },
      wake: () => this.wake(),
      overflow: (error) => this.fail(error),
      readAhead: CHUNK_SIZE,
    });
  }

  wake(): void {
    if (this.#stop === NEED_MORE) this.#stop = 'full';
    if (this.#isYielding || this.hasEnded) return;
    if (this.isQueued) this.outbound.wake();
    else this.join<QueuedOperation>(this.context.writes.operations, this.#goesFirst);
  }

  takePrecedence(): void {
    this.#goesFirst = true;
  }

  override advance(): boolean {
    return !this.#isYielding && super.advance();
  }

  protected enqueue(): void {
    this.outbound.checkAdmission();
    this.context.writes.openWrites.add(this);
    this.#source.open?.();
    this.#resume();
  }

  protected onStart(): void {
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
    if (stop === NEED_MORE && this.scope.dispatcher.spend(1)) {
      // Only now is there room. An item that was requested earlier would be consumed with nowhere to go.
      this.#source.request?.();
      return this.leave();
    }
    // Other writes may go between the batches. On a file they may not, since they could move the position.
    this.#isYielding = true;
    if (!this.context.core.traits.sharesPosition) this.leave();
    this.scope.dispatcher.spend(16);
    this.scope.dispatcher.post({ run: () => this.#resume() });
  }

  protected override onEnd(ending: Ending): void {
    this.#putText();
    this.#sendWaitingItem();
    super.onEnd(ending);
    this.context.writes.openWrites.delete(this);
    this.#source.cancel();
    if (this.#goesFirst) this.outbound.wake();
  }

  #takeBatch(): Stop {
    const limit = this.#total + CHUNK_SIZE;
    const most = this.context.core.traits.failsSingly ? 1 : CHUNK_SIZE;
    for (let count = 0; count < most && this.#total + this.#text.length < limit; count++) {
      const item = this.#source.take();
      if (!isItem(item)) return item;
      if (this.hasEnded) return NEED_MORE;
      if (typeof item === 'string') {
        this.#text += item;
        this.reserve(item.length);
      } else {
        this.#putText();
        this.#total += this.put(item);
      }
      this.scope.dispatcher.spend(1);
    }
    return 'full';
  }

  /** Other writes may have filled the output while an item was on its way. It has been consumed, so it must go out. */
  #sendWaitingItem(): void {
    const { context, outbound } = this;
    const payload = this.#source.takeWaiting?.() as Payload | undefined;
    if (!payload) return;
    if (outbound.acceptsFrom(context.writes)) this.put(payload);
    else new Write(context, payload).start({ next: noop, error: noop, complete: noop });
  }

  #putText(): void {
    const text = this.#text;
    if (text === '') return;
    this.#text = '';
    const payload = payloadOf(text, this.context.core.settings);
    this.reserve(payload.length - text.length);
    this.#total += this.put(payload);
  }

  #resume(): void {
    this.#isYielding = false;
    this.wake();
  }
}
