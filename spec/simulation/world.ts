import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import type { CompletionHandler, Future, OperationOptions } from 'rx-channels';
import { Observable, VirtualTimeScheduler } from 'rxjs';

/** What a callback throws on purpose. RxJS reports it as unhandled. */
export const THROWN = new Error('Thrown by a callback.');

/** What became of one operation. */
export interface Trace {
  readonly label: string;
  values: number;
  endings: number;
  error?: Error;
  isAbandoned?: boolean;
  /** Unsubscribes. */
  abandon?(): void;
}

/** One schedule: its dice, its virtual time, and the operations that it has started. */
export class World {
  readonly scheduler = new VirtualTimeScheduler(undefined, Infinity);
  /** The last frame for which the simulation itself has scheduled something. */
  horizon = 0;
  /** Called from inside callbacks, now and then. */
  reenter = () => {};
  onClosedByFuture = () => {};
  readonly #traces: Trace[] = [];
  readonly #futures: Future<unknown>[] = [];
  readonly #signals: AbortSignal[] = [];
  readonly #violations: string[] = [];
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x9e3779b1) | 1;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) % limit;
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick<T>(...choices: T[]) {
    return choices[this.below(choices.length)];
  }

  after(delay: number, action: () => void) {
    this.horizon = Math.max(this.horizon, this.scheduler.frame + delay);
    this.scheduler.schedule(action, delay);
  }

  /** At once, or a few frames on. */
  soon(action: () => void) {
    if (this.chance(40)) action();
    else this.after(this.below(6), action);
  }

  pause$() {
    return new Observable<never>((subscriber) => this.soon(() => subscriber.complete()));
  }

  /** Notes a broken promise. Throwing would not do, since the library catches what callbacks throw. */
  expect(holds: boolean, promise: string) {
    if (!holds) this.#violations.push(`frame ${this.scheduler.frame}: ${promise}`);
  }

  /** A signal that fires within `frames`, or never. */
  signal(frames: number) {
    const controller = new AbortController();
    if (this.chance(70)) this.after(this.below(frames), () => controller.abort(THROWN));
    this.#signals.push(controller.signal);
    return controller.signal;
  }

  /** A long timeout shows up as a late frame if its timer is ever left behind. */
  timeout() {
    return this.pick(0, 1 + this.below(12), 100_000);
  }

  options(): OperationOptions {
    return { timeout: this.timeout(), signal: this.chance(10) ? this.signal(10) : undefined };
  }

  /** Subscribes, and may unsubscribe at any time, from inside a callback too. */
  run$<T>(label: string, source$: Observable<T>, onValue?: (value: T) => void) {
    const trace = this.#trace(label);
    const abandon = () => {
      trace.isAbandoned ||= trace.endings === 0;
      subscription.unsubscribe();
    };
    const subscription = source$.subscribe({
      next: (value) => {
        this.expect(trace.endings === 0, `${label} emits nothing after its end`);
        trace.values++;
        onValue?.(value);
        if (this.chance(10)) abandon();
        this.#misbehave();
      },
      error: (error) => this.#end(trace, error),
      complete: () => this.#end(trace),
    });
    this.expect(trace.values + trace.endings === 0, `${label} delivers nothing inside subscribe()`);
    trace.abandon = abandon;
    if (this.chance(20)) this.soon(abandon);
    return trace;
  }

  runHandler<T>(label: string, start: (handler: CompletionHandler<T, null>) => void, onValue?: (value: T) => void) {
    const trace = this.#trace(label);
    this.#startAsJava(trace, () =>
      start({
        completed: (value) => {
          trace.values++;
          onValue?.(value);
          this.#end(trace);
        },
        failed: (error) => this.#end(trace, error),
      }),
    );
    return trace;
  }

  runFuture<T>(label: string, start: () => Future<T>) {
    const future = this.#startAsJava({ label, values: 0, endings: 0 }, start);
    if (!future) return undefined;
    this.#futures.push(future);
    const closes = this.chance(10);
    if (this.chance(25)) this.soon(() => future.cancel(closes) && closes && this.onClosedByFuture());
    return future;
  }

  /** Runs the schedule to its end, and throws if a promise was broken. */
  finish(releasedAt: () => number | undefined) {
    this.scheduler.flush();
    for (const { label, endings, isAbandoned } of this.#traces) {
      this.expect(endings === (isAbandoned ? 0 : 1), `${label} settles once, not ${endings} times`);
    }
    this.expect(
      this.#futures.every((future) => future.isDone()),
      'every Future is done',
    );
    this.expect(this.scheduler.frame <= Math.max(this.horizon, releasedAt() ?? -1), 'nothing is left scheduled');
    this.expect(releasedAt() !== undefined, 'closed$ emits');
    this.expect(
      this.#signals.every((signal) => getEventListeners(signal, 'abort').length === 0),
      'no listener is left',
    );
    assert.deepEqual(this.#violations, []);
  }

  #trace(label: string) {
    const trace: Trace = { label, values: 0, endings: 0 };
    this.#traces.push(trace);
    return trace;
  }

  #startAsJava<T>(trace: Trace, start: () => T) {
    try {
      return start();
    } catch (error) {
      trace.endings++;
      trace.error = error as Error;
      this.expect(/Pending|IllegalState/.test(trace.error.name), `${trace.label} does not throw ${error}`);
      return undefined;
    }
  }

  #end(trace: Trace, error?: Error) {
    trace.endings++;
    trace.error = error;
    this.expect(
      !error || error.name.endsWith('Exception'),
      `${trace.label} fails with a named error, not ${error?.stack}`,
    );
    this.#misbehave();
  }

  #misbehave() {
    if (this.chance(20)) this.reenter();
    if (this.chance(2)) throw THROWN;
  }
}
