import { type Subscriber, noop } from 'rxjs';
import { type GatedStreams, type Pausable, findGate } from './gated-streams.js';
import type { ItemPuller } from './item-puller.js';

/** The output of a gate operator. It makes the operator a stream that the next gate in the pipeline can pause. */
export class PausableOutput<T> implements Pausable {
  /** Has this name so that the streams inside a projection, which emit here, find the next gate too. */
  readonly destination: Subscriber<T>;
  readonly #input: ItemPuller<unknown>;
  readonly #onChange: () => void;
  readonly #gate: GatedStreams | undefined;
  #isPaused = false;

  /** @param onChange Called after each later change of `isPaused`. It may be true from the start. */
  constructor(subscriber: Subscriber<T>, input: ItemPuller<unknown>, onChange: () => void) {
    const gate = findGate(subscriber);
    this.destination = subscriber;
    this.#input = input;
    this.#gate = gate;
    // Joining a gate that is shut pauses this at once, and the owner is still being constructed.
    this.#onChange = noop;
    gate?.add(this);
    this.#onChange = onChange;
    subscriber.add(input);
    if (gate) subscriber.add(() => gate.remove(this));
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  get pausesAlone(): boolean {
    return this.#input.pausesAlone;
  }

  pause(): void {
    this.#isPaused = true;
    this.#onChange();
  }

  resume(): void {
    this.#isPaused = false;
    this.#onChange();
  }

  next(value: T): void {
    if (this.#gate) this.#gate.deliver(this, () => this.destination.next(value));
    else this.destination.next(value);
  }

  error(error: unknown): void {
    this.destination.error(error);
  }
}
