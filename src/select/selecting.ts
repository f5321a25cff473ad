import type { Unsubscribable } from 'rxjs';
import { NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { Operation } from '../operation/operation.js';
import { Scope } from '../operation/scope.js';
import { type ReadContext, readContextOf } from '../stream/read-context.js';
import type { Upstream } from '../stream/read-loop.js';
import { ReadOperation } from '../stream/read-operation.js';
import { SelectedSet } from './key-sets.js';
import type { Key } from './keys.js';

/** Finds the keys that are ready. A select is a read of their count, so it selects only as it is delivered. */
export class Selecting implements Upstream, Reader<number> {
  readonly selected = new SelectedSet<Key>();
  /** Not the selector's own scope, whose closing would fail a select that should give 0. */
  readonly context: ReadContext;
  /** The keys that were ready last time, or have been woken since. No other can be ready, so no other is looked at. */
  readonly #candidates = new Set<Key>();
  readonly #purge: () => void;
  #isWoken = false;

  /** @param purge Removes the cancelled keys. */
  constructor(dispatcher: Dispatcher, purge: () => void) {
    this.context = readContextOf(new Scope(dispatcher), this);
    this.#purge = purge;
  }

  readonly consider = (key: Key): void => {
    this.#candidates.add(key);
    this.#wakeSelect();
  };

  forget(key: Key): void {
    this.#candidates.delete(key);
    this.selected.delete(key);
  }

  wakeup(): void {
    this.#isWoken = true;
    this.#wakeSelect();
  }

  /** A `wakeup` is used up, unless there is a select that it was meant for. */
  selectNow(): number {
    if (this.context.reads.operations.isEmpty) this.#isWoken = false;
    return this.#select() ?? 0;
  }

  select(waitMs: number): Operation<number> {
    return new Select(this, waitMs || Infinity);
  }

  releaseSelects(): void {
    for (const select of this.context.reads.operations.toArray()) select.succeed(0);
  }

  take(): Taken<number> {
    const count = this.#select() ?? (this.#isWoken ? 0 : NEED_MORE);
    this.#isWoken = false;
    return count;
  }

  /** Polling the candidates has asked their channels for more. */
  fetch(): void {}

  #wakeSelect(): void {
    if (!this.context.reads.operations.isEmpty) this.context.readLoop.wake();
  }

  /** Returns `undefined` if no key is ready. As in Java, a key that has no news ends a select, but is not counted. */
  #select(): number | undefined {
    this.#purge();
    let count: number | undefined;
    for (const key of this.#candidates) {
      const ops = key.poll();
      if (ops === 0) {
        this.#candidates.delete(key);
        continue;
      }
      count = (count ?? 0) + (key.markReady(ops, this.selected.has(key)) ? 1 : 0);
      this.selected.include(key);
    }
    return count;
  }
}

class Select extends ReadOperation<number> {
  readonly #waitMs: number;
  #timer: Unsubscribable | undefined;

  constructor(selecting: Selecting, waitMs: number) {
    super(selecting.context, selecting);
    this.#waitMs = waitMs;
  }

  protected override enqueue(): void {
    this.#timer = this.scope.dispatcher.after(this.#waitMs, () => this.succeed(0));
    super.enqueue();
  }

  protected override onEnd(): void {
    this.#timer?.unsubscribe();
  }
}
