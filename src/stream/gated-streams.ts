import { findStage } from './pipeline.js';

/** A stream as a gate sees it. A plain subscription to a channel is one, and so is each `pullMap` and `pauseWhile`. */
export interface Pausable {
  /** Stops the stream after the item that it is delivering, if any. */
  pause(): void;
  resume(): void;
  /** Whether pausing it would stop its input, and would hold up no other subscriber. */
  readonly pausesAlone: boolean;
  /**
   * It calls `GatedStreams.check` before it takes an item or times out, and so need not be paused until then. That way
   * silent streams cost a busy gate nothing, and brief pauses do not keep restarting their timeouts.
   */
  readonly checksGate?: true;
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
  /** Those of them that do not check the gate. */
  readonly #toTell = new Set<Pausable>();
  readonly #paused = new Set<Pausable>();
  /** The streams that are on the call stack. There are several when one's item makes another emit. */
  readonly #delivering: Pausable[] = [];
  #state: 'open' | 'pausing-some' | 'pausing-all' = 'open';
  #isResuming = false;

  /** Whether `pause` would stop some input, and would hold up no other subscriber. */
  get pausesAlone(): boolean {
    const streams = this.#delivering.length > 0 ? this.#delivering : [...this.#streams];
    return streams.length > 0 && streams.every((stream) => stream.pausesAlone);
  }

  /** A stream that starts while the gate is shut is paused, since it may be the successor of one that was. */
  add(stream: Pausable): void {
    this.#streams.add(stream);
    if (!stream.checksGate) this.#toTell.add(stream);
    if (this.#state !== 'open') this.#pauseOne(stream);
  }

  /** Pauses `stream` if all streams are to be paused. */
  check(stream: Pausable): void {
    if (this.#state === 'pausing-all') this.#pauseOne(stream);
  }

  remove(stream: Pausable): void {
    this.#streams.delete(stream);
    this.#toTell.delete(stream);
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
   * If none is delivering, the item's origin is unknown, so it pauses them all.
   */
  pause(): void {
    if (this.#state === 'pausing-all') return;
    const isKnown = this.#delivering.length > 0;
    this.#state = isKnown ? 'pausing-some' : 'pausing-all';
    for (const stream of isKnown ? this.#delivering : this.#toTell) this.#pauseOne(stream);
  }

  resume(): void {
    this.#state = 'open';
    if (this.#isResuming || this.#paused.size === 0) return;
    this.#isResuming = true;
    // A Set's loop also visits what is added meanwhile, so a stream that is paused and freed again is not missed.
    for (const stream of this.#paused) {
      // A stream may emit as it resumes, and so shut the gate again.
      if (this.#state !== 'open') break;
      this.#paused.delete(stream);
      stream.resume();
    }
    this.#isResuming = false;
  }

  #pauseOne(stream: Pausable): void {
    if (this.#paused.has(stream) || !this.#streams.has(stream)) return;
    this.#paused.add(stream);
    stream.pause();
  }
}
