import { type Observable, tap } from 'rxjs';
import { LinkedQueue } from '../operation/linked-queue.js';
import { Gate } from './gate.js';
import type { PausableOutput } from './pausable-output.js';

interface Projection<R> {
  readonly gate: Gate<R>;
  /** A result that has not been passed on. While there is one, the gate is shut. */
  result: { readonly value: R } | undefined;
  isComplete: boolean;
}

/** Passes on the results of concurrent projections in the order in which the projections were added. */
export class OrderedResults<R> {
  readonly #projections = new LinkedQueue<Projection<R>>();
  readonly #output: PausableOutput<R>;
  readonly #onFinished: () => void;
  #isFlushing = false;

  /** @param onFinished Called for each projection, once it has completed and all its results have been passed on. */
  constructor(output: PausableOutput<R>, onFinished: () => void) {
    this.#output = output;
    this.#onFinished = onFinished;
    output.destination.add(() => {
      for (const { gate } of this.#projections.toArray()) gate.unsubscribe();
      this.#projections.clear();
    });
  }

  /** Starts a projection. Unless it is the first, it is paused at its first result. Its error does not wait. */
  add(results$: Observable<R>): void {
    if (this.#output.destination.closed) return;
    const error = (cause: unknown): void => this.#output.error(cause);
    const gate = new Gate(results$.pipe(tap({ error })), this.#output);
    const projection: Projection<R> = { gate, result: undefined, isComplete: false };
    this.#projections.add(projection);
    gate.start({
      next: (value) => {
        projection.result = { value };
        this.flush();
      },
      error,
      complete: () => {
        projection.isComplete = true;
        this.flush();
      },
    });
    gate.request();
  }

  /** Passes on all that is due. Call it when the output is paused or resumed. */
  flush(): void {
    if (this.#isFlushing) return;
    let finished = 0;
    this.#isFlushing = true;
    for (let first; (first = this.#projections.first) && this.#flushFirst(first); finished++) this.#projections.shift();
    this.#isFlushing = false;
    while (finished-- > 0) this.#onFinished();
  }

  /** Returns whether the projection has finished. */
  #flushFirst(first: Projection<R>): boolean {
    const output = this.#output;
    while (!output.isPaused) {
      if (!first.result) first.gate.request();
      const { result } = first;
      if (!result) break;
      first.result = undefined;
      output.next(result.value);
    }
    if (output.isPaused) first.gate.withdraw();
    return first.isComplete && !first.result;
  }
}
