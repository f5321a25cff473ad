import { type Observable, Subscription } from 'rxjs';
import { BufferOverflowException } from '../errors/state.js';
import type { Sink } from '../operation/operation.js';
import { BoundedQueue, MAX_ITEMS } from './bounded-queue.js';
import { GATE, GatedStreams } from './gated-streams.js';
import { subscribeInner } from './inner-subscriber.js';
import type { ItemPuller } from './item-puller.js';

/**
 * Pulls from an Observable. The gate is open while an item has been requested. When it shuts, it pauses the channel
 * streams behind the Observable, and items that still arrive wait here, in order.
 *
 * It subscribes at the first `request` or `withdraw`, so that a source which emits at once finds it open or shut.
 */
export class Gate<T> implements ItemPuller<T> {
  readonly #streams = new GatedStreams();
  readonly #waiting = new BoundedQueue<T>();
  readonly #subscription = new Subscription();
  readonly #output: object | undefined;
  /** Until it has been subscribed to. */
  #source$: Observable<T> | undefined;
  #sink: Sink<T> | undefined;
  #isOpen = false;
  #isFlushing = false;

  /** @param output The subscriber that follows the gate in its pipeline. */
  constructor(source$: Observable<T>, output?: object) {
    this.#output = output;
    this.#source$ = source$;
  }

  get pausesAlone(): boolean {
    return this.#streams.pausesAlone;
  }

  start(sink: Sink<T>): void {
    if (!this.#subscription.closed) this.#sink = sink;
  }

  request(): void {
    this.#isOpen = true;
    this.#connect();
    this.#flush();
  }

  withdraw(): void {
    // A gate that starts shut has not subscribed yet. Its streams are then paused as they start.
    const isNew = this.#source$ !== undefined;
    if (this.#isOpen || isNew) this.#streams.pause();
    this.#isOpen = false;
    this.#connect();
  }

  /** The items that are waiting come before the error. */
  fail(error: unknown): void {
    this.#waiting.fail(error);
    this.#disconnect();
    this.#flush();
  }

  unsubscribe(): void {
    this.#sink = undefined;
    this.#waiting.clear();
    this.#disconnect();
  }

  #connect(): void {
    const source$ = this.#source$;
    if (!source$) return;
    this.#source$ = undefined;
    const destination = {
      [GATE]: this.#streams,
      destination: this.#output,
      next: (item: T) => this.#receive(item),
      error: (error: unknown) => this.fail(error),
    };
    subscribeInner(source$, this.#subscription, destination, () => {
      this.#waiting.end();
      this.#flush();
    });
  }

  /** A stream can outlive the gate's subscription, as the source of `groupBy` does, so none may be left paused. */
  #disconnect(): void {
    this.#source$ = undefined;
    this.#subscription.unsubscribe();
    this.#streams.resume();
  }

  #receive(item: T): void {
    if (this.#waiting.isFull) return this.fail(gateOverflow());
    this.#waiting.push(item, 0);
    this.#flush();
    if (!this.#isOpen && !this.#subscription.closed) this.#streams.pause();
  }

  /** Passes on the waiting items while they are requested, and then the source's end. A loop keeps the stack flat. */
  #flush(): void {
    if (this.#isFlushing) return;
    const waiting = this.#waiting;
    this.#isFlushing = true;
    while (this.#isOpen && !waiting.isEmpty) {
      this.#isOpen = false;
      this.#sink!.next(waiting.take() as T);
    }
    this.#isFlushing = false;
    if (waiting.isEmpty && waiting.isClosed) this.#end();
    else if (this.#isOpen) this.#streams.resume();
  }

  #end(): void {
    const sink = this.#sink;
    this.unsubscribe();
    try {
      // The queue is empty, so this throws the source's error if there was one.
      this.#waiting.take();
    } catch (error) {
      return sink?.error(error);
    }
    sink?.complete();
  }
}

function gateOverflow(): Error {
  return new BufferOverflowException(
    `${MAX_ITEMS} items are waiting, and their source cannot be paused. It is no channel's stream, or a Subject, ` +
      'share() or an operator with an observer of its own lies between. Move the gate before that, or keep up.',
  );
}
