import type { DrainControl, Reader } from '../buffer/reader.js';
import { STEPS_PER_CHECK } from '../operation/dispatcher.js';
import { Operation } from '../operation/operation.js';
import { type GatedStreams, type Pausable, findGate } from './gated-streams.js';
import type { MulticastMember } from './multicast.js';
import { findStage } from './pipeline.js';
import type { StreamSource } from './read-context.js';
import type { ReadQueue } from './read-queue.js';

/** A plain subscription to a stream. It gets each item as soon as there is one, unless a gate has paused it. */
export class PushSubscription<T> extends Operation<T> implements MulticastMember, Pausable {
  readonly reader: Reader<unknown>;
  readonly isBatched: boolean;
  readonly pipeline: object;
  readonly #source: StreamSource<unknown>;
  readonly #queue: ReadQueue;
  readonly #gate: GatedStreams | undefined;
  #isPaused = false;
  /** The items of a batch that is being filled. */
  #batch: unknown[] | undefined;

  constructor(source: StreamSource<unknown>, isBatched: boolean, subscriber: object) {
    super(source.context.scope);
    this.reader = source.reader;
    this.isBatched = isBatched;
    this.#source = source;
    this.#queue = source.context.reads;
    this.#gate = findGate(subscriber);
    this.pipeline = findStage(subscriber);
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  get checksGate(): true {
    return true;
  }

  get pausesAlone(): boolean {
    return this.#queue.multicast.queue.size === 1;
  }

  pause(): void {
    this.stopTimeout();
    this.#setPaused(true);
  }

  resume(): void {
    this.#queue.deferTimeout(this);
    this.#setPaused(false);
  }

  checkGate(): void {
    this.#gate?.check(this);
  }

  override startTimeout(): void {
    if (!this.#isPaused) super.startTimeout();
  }

  override deliverItem(item: T): void {
    if (!this.hasEnded) this.#emit(item);
  }

  collect(item: unknown): void {
    if (!this.hasEnded) (this.#batch ??= []).push(item);
  }

  /** If the channel was closed while the batch was being filled, the batch still comes before that error. */
  flushBatch(): void {
    const batch = this.#batch;
    this.#batch = undefined;
    if (batch) this.#emit(batch as T);
  }

  /** Unsubscribing and pausing set `shouldStop`, so this never emits to a subscription that has ended or is paused. */
  drain(control: DrainControl): void {
    const { reader, observer } = this;
    if (!reader.drain || control.shouldStop) return;
    if (this.#gate) this.#gate.deliver(this, () => reader.drain!(observer!, STEPS_PER_CHECK, control));
    else reader.drain(observer!, STEPS_PER_CHECK, control);
  }

  protected enqueue(): void {
    if (!this.#source.isAlwaysReady) this.#source.context.checkReadable();
    this.join<MulticastMember>(this.#queue.multicast.queue);
    this.#gate?.add(this);
  }

  /** The time does not count against it while a gate holds it up, be that its own or another subscriber's. */
  protected override onTimeout(): void {
    this.checkGate();
    if (this.#queue.multicast.isWaiting && !this.#isPaused) super.onTimeout();
    else this.#resetTimeout();
  }

  protected override onEnd(): void {
    this.#gate?.remove(this);
    this.#setPaused(false);
    this.#source.release?.();
  }

  #setPaused(isPaused: boolean): void {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    this.#queue.multicast.countPause(this);
  }

  #emit(item: T): void {
    if (this.hasTimeout) this.#resetTimeout();
    if (this.#gate) this.#gate.deliver(this, () => this.observer?.next(item));
    else this.observer?.next(item);
  }

  #resetTimeout(): void {
    this.stopTimeout();
    this.#queue.deferTimeout(this);
  }
}
