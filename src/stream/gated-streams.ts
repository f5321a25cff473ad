import { findStage } from './pipeline.js';

/** A stream as a gate sees it. A plain subscription to a channel is one, and so is each `pullMap` and `pauseWhile`. */
export interface Pausable {
  /** Stops the stream after the item that it is delivering, if any. */
  pause(): void;
  resume(): void;
  /** Whether pausing it would stop its input, and would hold up no other subscriber. */
  readonly pausesAlone: boolean;
}

/** The key under which a gate's subscriber offers its `GatedStreams`. */
export const GATE: unique symbol = /* @__PURE__ */ Symbol('gate');

/** Finds the first gate that `subscriber`'s items will reach, if there is one. */
export function findGate(subscriber: object): GatedStreams | undefined {
  return (findStage(subscriber, (stage) => GATE in stage) as { [GATE]?: GatedStreams })[GATE];
}

/** The streams that feed one gate. Each adds itself when it is subscribed to, and removes itself when it ends. */
export class GatedStreams {
  readonly #streams = new Set<Pausable>();
  readonly #paused = new Set<Pausable>();
  /** The streams that are on the call stack. There are several when one's item makes another emit. */
  readonly #delivering: Pausable[] = [];
  #state: 'open' | 'pausing-some' | 'pausing-all' = 'open';
  #isResuming = false;

  /** Whether `pause` would stop some input, and would hold up no other subscriber. */
  get pausesAlone(): boolean {
    const streams = [...this.#targets()];
    return streams.length > 0 && streams.every((stream) => stream.pausesAlone);
  }

  add(stream: Pausable): void {
    this.#streams.add(stream);
    if (this.#state === 'pausing-all') this.#pauseOne(stream);
  }

  remove(stream: Pausable): void {
    this.#streams.delete(stream);
    this.#paused.delete(stream);
  }

  /** Runs `deliver`, in which `stream` emits, so that the gate knows where those items come from. */
  deliver<T>(stream: Pausable, deliver: () => T): T {
    this.#delivering.push(stream);
    try {
      return deliver();
    } finally {
      this.#delivering.pop();
    }
  }

  /**
   * Pauses the stream that is delivering, and leaves the others, such as the notifier of `takeUntil`, running.
   * If none is delivering, the item's origin is unknown, so it pauses them all, and any that starts before `resume`.
   */
  pause(): void {
    if (this.#state === 'pausing-all') return;
    this.#state = this.#delivering.length > 0 ? 'pausing-some' : 'pausing-all';
    for (const stream of this.#targets()) this.#pauseOne(stream);
  }

  resume(): void {
    this.#state = 'open';
    if (this.#isResuming || this.#paused.size === 0) return;
    this.#isResuming = true;
    for (const stream of this.#paused) {
      // A stream may emit as it resumes, and so shut the gate again.
      if (this.#state !== 'open') break;
      this.#paused.delete(stream);
      stream.resume();
    }
    this.#isResuming = false;
  }

  #targets(): Iterable<Pausable> {
    return this.#delivering.length > 0 ? this.#delivering : this.#streams;
  }

  #pauseOne(stream: Pausable): void {
    if (this.#paused.has(stream) || !this.#streams.has(stream)) return;
    this.#paused.add(stream);
    stream.pause();
  }
}
