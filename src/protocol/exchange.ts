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
import { ChannelContext } from '../core/channel-core.js';
import { closedChannel } from '../core/lifecycle.js';
import { badArgument } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { CancellationException, IllegalStateException } from '../errors/state.js';
import type { QueueNode } from '../operation/linked-queue.js';
import { cancellation, type Ending, observe, Operation, type OperationOptions } from '../operation/operation.js';
import { Scope } from '../operation/scope.js';
import { Stream } from '../stream/channel-stream.js';
import type { QueuedOperation } from '../stream/read-queue.js';

const DEFAULT_TIMEOUT = 30_000;

export function exchange$<T>(
  context: ChannelContext,
  body: (inner: ChannelContext) => ObservableInput<T>,
  options?: OperationOptions,
): Observable<T> {
  const checkedBody = (inner: ChannelContext): ObservableInput<T> => {
    context.core.requests.check();
    return body(inner);
  };
  return observe(
    context.scope,
    () => new ExchangeOperation(context, checkedBody),
    withTimeout(DEFAULT_TIMEOUT, options),
  );
}

export function resync$(context: ChannelContext, quietMs: number, options?: OperationOptions): Observable<void> {
  const { requests, input, chunks, settings } = context.core;
  // A longer silence would be cut short by the idle timer.
  const isValid = typeof quietMs === 'number' && quietMs > 0 && quietMs <= settings.idleTimeout;
  const discard = (inner: ChannelContext): Observable<void> => {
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
    return new ExchangeOperation(context, discard);
  };
  return observe(context.scope, prepare, withTimeout(DEFAULT_TIMEOUT + (isValid ? quietMs : 0), options));
}

/** Options that are no object are passed on, for the operation to refuse. */
function withTimeout(timeout: number, options: OperationOptions = {}): OperationOptions {
  return typeof options === 'object' && options ? { ...options, timeout: options.timeout ?? timeout } : options;
}

/** Waits in both lanes, then has the engine serve a context of its own for as long as `body` runs. */
class ExchangeOperation<T> extends Operation<T> implements QueuedOperation {
  readonly #context: ChannelContext;
  readonly #body: (inner: ChannelContext) => ObservableInput<T>;
  readonly #stop = new Subject<void>();
  /** Its second place. While it only waits there, streams go on reading. */
  #amongReads: QueueNode<QueuedOperation> | undefined;
  #inner: ChannelContext | undefined;
  #putsBefore = 0;

  constructor(context: ChannelContext, body: (inner: ChannelContext) => ObservableInput<T>) {
    super(context.scope);
    this.#context = context;
    this.#body = body;
  }

  advance(): boolean {
    const { core, reads } = this.#context;
    if (this.#inner || reads.operations.first !== this || core.requests.live > 0) return false;
    const inner = new ChannelContext(core, new Scope(this.scope.dispatcher));
    this.#putsBefore = core.outbound.puts;
    core.active = this.#inner = inner;
    core.wakeReads();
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
    const { reads, writes } = this.#context;
    if (writes !== reads.operations) this.#amongReads = reads.operations.add(this);
    this.join<QueuedOperation>(writes);
  }

  protected override onEnd(ending: Ending, outcome: unknown): void {
    const { core } = this.#context;
    if (this.#hasWritten && ending !== 'succeeded' && isGivingUp(outcome)) core.requests.isOutOfStep = true;
    this.#amongReads?.queue.remove(this.#amongReads);
    const inner = this.#inner;
    if (inner) {
      const isOver = (): Error => (core.lifecycle.isOpen ? exchangeOver() : closedChannel());
      // Its scope ends first, so that no write of the body's starts as the one before it is unsubscribed.
      inner.scope.end(core.lifecycle.isOpen ? isOver : () => outcome, isOver);
      this.#stop.next();
      core.active = this.#context;
    }
    core.wakeReads();
  }

  get #hasWritten(): boolean {
    return this.#inner !== undefined && this.#context.core.outbound.puts > this.#putsBefore;
  }

  #runBody(inner: ChannelContext): void {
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
