import {
  catchError,
  defer,
  EMPTY,
  ignoreElements,
  type Observable,
  type ObservableInput,
  Subject,
  takeUntil,
  tap,
  TimeoutError,
} from 'rxjs';
import { Port } from '../core/channel-core.js';
import { closedChannel } from '../core/lifecycle.js';
import { badArgument } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { CancellationException, IllegalStateException } from '../errors/state.js';
import type { Link } from '../operation/linked-queue.js';
import { cancellation, type Ending, observe, Operation, type OperationOptions } from '../operation/operation.js';
import { Scope } from '../operation/scope.js';
import { Stream } from '../stream/channel-stream.js';
import type { Turn } from '../stream/read-queue.js';

const DEFAULT_TIMEOUT = 30_000;

export function exchange$<T>(
  port: Port,
  body: (inner: Port) => ObservableInput<T>,
  options?: OperationOptions,
): Observable<T> {
  const checkedBody = (inner: Port): ObservableInput<T> => {
    port.engine.requests.check();
    return body(inner);
  };
  return observe(port.scope, () => new Dialogue(port, checkedBody), withTimeout(DEFAULT_TIMEOUT, options));
}

export function resync$(port: Port, quietMs: number, options?: OperationOptions): Observable<void> {
  const { requests, input, chunks, settings } = port.engine;
  // A longer silence would be cut short by the idle timer.
  const isValid = typeof quietMs === 'number' && quietMs > 0 && quietMs <= settings.idleTimeout;
  const discard = (inner: Port): Observable<void> => {
    // Until the silence has come, nothing is known about what is still on its way.
    requests.fallOutOfStep();
    for (const backlog of requests.backlogs) backlog.clear();
    input.stopDiscarding();
    return Stream.of(() => ({ queue: inner.reads, reader: chunks }), { timeout: quietMs }).pipe(
      ignoreElements(),
      catchError((error: unknown) => {
        if (error instanceof InterruptedByTimeoutException) return EMPTY;
        throw error;
      }),
      tap({ complete: () => (requests.isOutOfStep = false) }),
    );
  };
  const prepare = (): Operation<void> => {
    if (!isValid) throw badArgument('quietMs', quietMs, 'a time above 0, and not above idleTimeout');
    return new Dialogue(port, discard);
  };
  return observe(port.scope, prepare, withTimeout(DEFAULT_TIMEOUT + (isValid ? quietMs : 0), options));
}

/** Options that are no object are passed on, for the operation to refuse. */
function withTimeout(timeout: number, options: OperationOptions = {}): OperationOptions {
  return typeof options === 'object' && options ? { ...options, timeout: options.timeout ?? timeout } : options;
}

/** Waits in both lanes, then has the engine serve a port of its own for as long as `body` runs. */
class Dialogue<T> extends Operation<T> implements Turn {
  readonly #port: Port;
  readonly #body: (inner: Port) => ObservableInput<T>;
  readonly #stop = new Subject<void>();
  /** Its second place. While it only waits there, streams go on reading. */
  #amongReads: Link<Turn> | undefined;
  #inner: Port | undefined;
  #putsBefore = 0;

  constructor(port: Port, body: (inner: Port) => ObservableInput<T>) {
    super(port.scope);
    this.#port = port;
    this.#body = body;
  }

  advance(): boolean {
    const { engine, reads } = this.#port;
    if (this.#inner || reads.turns.first !== this || engine.requests.live > 0) return false;
    const inner = new Port(engine, new Scope(this.scope.dispatcher));
    this.#putsBefore = engine.output.puts;
    engine.active = this.#inner = inner;
    engine.wakeReads();
    this.scope.dispatcher.post({ run: () => this.#runBody(inner) });
    return true;
  }

  /** Once it has written, stopping would leave its reply to the next in line. So it runs on, unseen. */
  override unsubscribe(): void {
    if (this.#hasWritten) this.dismissObserver();
    else super.unsubscribe();
  }

  override cancel(cause?: unknown): void {
    if (!this.#hasWritten || this.hasEnded) return super.cancel(cause);
    const observer = this.dismissObserver();
    this.scope.dispatcher.post({ run: () => observer?.error(cancellation(cause)) });
  }

  protected enqueue(): void {
    const { reads, writes } = this.#port;
    if (writes !== reads.turns) this.#amongReads = reads.turns.add(this);
    this.join<Turn>(writes);
  }

  protected override onEnd(ending: Ending, outcome: unknown): void {
    const { engine } = this.#port;
    if (this.#hasWritten && ending !== 'succeeded' && isGivingUp(outcome)) engine.requests.isOutOfStep = true;
    this.#amongReads?.lane.remove(this.#amongReads);
    const inner = this.#inner;
    if (inner) {
      const isOver = (): Error => (engine.lifecycle.isOpen ? exchangeOver() : closedChannel());
      // Its scope ends first, so that no write of the body's starts as the one before it is unsubscribed.
      inner.scope.end(engine.lifecycle.isOpen ? isOver : () => outcome, isOver);
      this.#stop.next();
      engine.active = this.#port;
    }
    engine.wakeReads();
  }

  get #hasWritten(): boolean {
    return this.#inner !== undefined && this.#port.engine.output.puts > this.#putsBefore;
  }

  #runBody(inner: Port): void {
    let last: T;
    if (this.hasEnded) return;
    defer(() => this.#body(inner))
      .pipe(takeUntil(this.#stop))
      .subscribe({
        next: (value) => (last = value),
        error: (error) => this.fail(error),
        complete: () => this.succeed(last),
      });
  }
}

/** Whether the exchange, or something in its body, stopped waiting for a reply that may still come. */
function isGivingUp(error: unknown): boolean {
  return [InterruptedByTimeoutException, CancellationException, TimeoutError].some((type) => error instanceof type);
}

function exchangeOver(): Error {
  return new IllegalStateException('The exchange has ended. Its io works only until its body completes.');
}
