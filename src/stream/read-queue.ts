import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import type { Operation } from '../operation/operation.js';
import type { Scope } from '../operation/scope.js';
import { Multicast } from './multicast.js';
import { type Audience, type Consumer, ReadLoop, type Upstream } from './read-loop.js';

/** An operation that waits in a channel's lane. A read has `serve`, and whatever needs the output has `advance`. */
export interface QueuedOperation extends Operation<unknown> {
  serve?(): boolean;
  /** Takes the next step, if it can. Returns whether it did. What it throws fails the operation. */
  advance?(): boolean;
}

/**
 * Those who wait for input, by rank: one-shot reads in order of subscription, then streams that pull, in rotation,
 * and last the plain subscribers of streams.
 */
export class ReadQueue implements Audience {
  readonly scope: Scope;
  readonly readLoop: ReadLoop;
  readonly operations: LinkedQueue<QueuedOperation>;
  #pullers: LinkedQueue<Consumer & Operation<unknown>> | undefined;
  #broadcast: Multicast | undefined;

  /** @param source The pump that serves this queue among others, or a feed that this queue has to itself. */
  constructor(scope: Scope, source: ReadLoop | Upstream, watcher?: Waker) {
    this.scope = scope;
    this.readLoop = source instanceof ReadLoop ? source : new ReadLoop(scope.dispatcher, source, this);
    this.operations = new LinkedQueue(watcher ?? this.readLoop);
  }

  get pullers(): LinkedQueue<Consumer & Operation<unknown>> {
    return (this.#pullers ??= new LinkedQueue(this.readLoop));
  }

  get multicast(): Multicast {
    return (this.#broadcast ??= new Multicast(this.readLoop));
  }

  get next(): Consumer | undefined {
    const turn = this.operations.first;
    if (turn?.serve) return turn as Consumer;
    return this.#pullers?.first ?? (this.#broadcast?.listeners.length ? this.#broadcast : undefined);
  }

  includes(part: Audience): boolean {
    return part === this;
  }

  /** Throws if this is no state to read in. A closed channel is left for the operation itself to find. */
  check(): void {
    if (this.scope.isOpen) this.readLoop.upstream.check?.();
  }

  /** A stream's timeout starts again only here, so a stream that is kept busy costs no timers. */
  wait(): void {
    for (const stream of this.#streams()) stream.wait();
  }

  /** Fails every read and stream that is waiting for input. */
  failWaiting(error: unknown): void {
    const reads = this.operations.toArray().filter((turn) => 'serve' in turn);
    for (const operation of [...reads, ...this.#streams()]) operation.fail(error);
  }

  #streams(): readonly Operation<unknown>[] {
    const listeners = this.#broadcast?.listeners ?? [];
    return this.#pullers?.first ? [...this.#pullers.toArray(), ...listeners] : listeners;
  }
}
