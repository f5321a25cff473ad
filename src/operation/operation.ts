import { Observable, type Subscriber, type Unsubscribable } from 'rxjs';
import { badArgument, checkDuration } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { CancellationException } from '../errors/state.js';
import { checkSignal, onAbort } from './abort-signal.js';
import type { Task } from './dispatcher.js';
import type { LinkedQueue, QueueNode, Waker } from './linked-queue.js';
import type { Failable, Scope } from './scope.js';
import { inCurrentZone } from './zone.js';

/** The last argument of every operation. */
export interface OperationOptions {
  /**
   * Fails the operation with `InterruptedByTimeoutException` this many milliseconds after subscription. On a stream it
   * bounds the wait for each item. 0 is none.
   */
  timeout?: number | undefined;
  /** Fails the operation with `CancellationException`. */
  signal?: AbortSignal | undefined;
}

/** Receives an operation's items and its outcome. An RxJS Observer is one. */
export interface Sink<T> {
  next(value: T): void;
  error(error: unknown): void;
  complete(): void;
}

/** How an operation ended. `interrupted` means timed out or cancelled by a signal, and `abandoned` unsubscribed. */
export type Ending = 'succeeded' | 'completed' | 'failed' | 'interrupted' | 'abandoned';

/**
 * One subscription to a channel. Whatever happens, it ends once: it then leaves its queue and its scope, stops its
 * timer and its abort listener, and has its outcome delivered through the dispatcher.
 *
 * The `deliver` methods are for code that the dispatcher is running already. They skip its queue, so that nothing can
 * come between consuming input and handing it over.
 */
export abstract class Operation<T> implements Task, Failable, Unsubscribable {
  protected readonly scope: Scope;
  protected observer: Sink<T> | undefined = undefined;
  #ending: Ending | undefined;
  #outcome: unknown = undefined;
  #registration: QueueNode<Failable> | undefined;
  #node: QueueNode<unknown> | undefined;
  #timeout = 0;
  #timer: Unsubscribable | undefined;
  #abortListener: Unsubscribable | undefined;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  get hasTimeout(): boolean {
    return this.#timeout !== 0;
  }

  /** Registers the operation with its scope and enqueues it. It never throws: a mistake fails the operation. */
  start(observer: Sink<T>, options?: OperationOptions): void {
    if (this.hasEnded) return;
    this.observer = inCurrentZone(observer);
    try {
      this.#registration = this.scope.admit(this);
      if (options !== undefined) this.#apply(options);
      if (!this.hasEnded) this.enqueue();
      this.startTimeout();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Starts the timeout, unless it is running. */
  startTimeout(): void {
    if (this.#timeout === 0 || this.#timer || this.hasEnded) return;
    this.#timer = this.scope.dispatcher.after(this.#timeout, () => this.onTimeout());
  }

  succeed(value: T): void {
    this.#endLater('succeeded', value);
  }

  fail(error: unknown): void {
    this.#endLater('failed', error);
  }

  cancel(cause?: unknown): void {
    this.#endLater('interrupted', cancellation(cause));
  }

  unsubscribe(): void {
    const isUndelivered = this.observer && this.#ending === 'succeeded';
    this.observer = undefined;
    if (isUndelivered) this.onUndelivered?.(this.#outcome as T);
    else this.#end('abandoned', undefined);
  }

  /** Delivers one item of a stream. */
  deliverItem(item: T): void {
    if (this.#ending !== undefined) return;
    if (this.#timer) this.stopTimeout();
    this.observer!.next(item);
  }

  deliverResult(value: T): void {
    if (this.#end('succeeded', value)) this.run();
  }

  deliverError(error: unknown): void {
    if (this.#end('failed', error)) this.run();
  }

  deliverCompletion(): void {
    if (this.#end('completed', undefined)) this.run();
  }

  /** Delivers the outcome. The dispatcher calls this for an operation that ended by `succeed`, `fail` or `cancel`. */
  run(): void {
    const observer = this.observer;
    if (!observer) return;
    this.observer = undefined;
    if (this.#ending === 'succeeded') observer.next(this.#outcome as T);
    else if (this.#ending !== 'completed') return observer.error(this.#outcome);
    observer.complete();
  }

  /** Joins a queue, or starts the work. What it throws fails the operation. */
  protected abstract enqueue(): void;

  /** Called once, before the next operation in the queue is served. The operation may never have been enqueued. */
  protected onEnd?(ending: Ending, outcome: unknown): void;

  /** Called with a result whose subscriber left before it was delivered, so that it can be disposed of. */
  protected onUndelivered?(value: T): void;

  protected onTimeout(advice = 'Raise the timeout, or try again.'): void {
    const message = `Timed out after ${this.#timeout} ms. ${advice}`;
    this.#endLater('interrupted', new InterruptedByTimeoutException(message));
  }

  protected get isQueued(): boolean {
    return this.#node !== undefined;
  }

  protected join<L>(this: Operation<T> & L, queue: LinkedQueue<L>, goesFirst = false): void {
    this.#node = goesFirst ? queue.addFirst(this) : queue.add(this);
    queue.waker?.wake();
  }

  protected leave(): void {
    this.#unlink()?.wake();
  }

  protected stopTimeout(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }

  /** Lets the operation run on without a subscriber, and returns the one that it had. */
  protected dismissObserver(): Sink<T> | undefined {
    const observer = this.observer;
    this.observer = undefined;
    return observer;
  }

  #apply(options: OperationOptions): void {
    if (typeof options !== 'object' || !options) throw badArgument('options', options, 'an object');
    const { timeout, signal } = options;
    this.#timeout = checkDuration('timeout', timeout ?? 0);
    if (!signal) return;
    if (checkSignal('signal', signal).aborted) this.cancel(signal.reason);
    else this.#abortListener = onAbort(signal, () => this.cancel(signal.reason));
  }

  #endLater(ending: Ending, outcome: unknown): void {
    this.#end(ending, outcome, true);
  }

  #end(ending: Ending, outcome: unknown, isPosted = false): boolean {
    if (this.hasEnded) return false;
    this.#ending = ending;
    this.#outcome = outcome;
    this.stopTimeout();
    this.#abortListener?.unsubscribe();
    this.#registration?.queue.remove(this.#registration);
    const waker = this.#unlink();
    this.onEnd?.(ending, outcome);
    // The outcome is posted before the queue moves on, so that results arrive in the order of their operations.
    if (isPosted) this.scope.dispatcher.post(this);
    waker?.wake();
    return true;
  }

  #unlink(): Waker | undefined {
    const node = this.#node;
    this.#node = undefined;
    node?.queue.remove(node);
    return node?.queue.waker;
  }
}

export function cancellation(cause: unknown): CancellationException {
  return new CancellationException('The operation was cancelled.', { cause });
}

/** Stands in for an operation that could not be set up, and delivers the error as any operation would. */
export class FailedOperation<T> extends Operation<T> {
  readonly #error: unknown;

  constructor(scope: Scope, error: unknown) {
    super(scope);
    this.#error = error;
  }

  protected enqueue(): void {
    throw this.#error;
  }
}

/** The `$` form of an operation: cold, with one operation for each subscription. What `prepare` throws is its error. */
export function observe<T>(scope: Scope, prepare: () => Operation<T>, options?: OperationOptions): Observable<T> {
  return new Observable<T>((subscriber) => subscribe(scope, prepare, subscriber, options));
}

/** One subscription to the Observable that `observe` makes. */
export function subscribe<T>(
  scope: Scope,
  prepare: () => Operation<T>,
  subscriber: Subscriber<T>,
  options?: OperationOptions,
): void {
  let operation: Operation<T>;
  try {
    operation = prepare();
  } catch (error) {
    operation = new FailedOperation(scope, error);
  }
  subscriber.add(operation);
  operation.start(subscriber, options);
}
