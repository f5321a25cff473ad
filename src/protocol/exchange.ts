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
import { Barrier } from '../core/barrier.js';
import type { ChannelContext } from '../core/channel-context.js';
import { closedChannel } from '../core/lifecycle.js';
import { badArgument } from '../errors/checks.js';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { CancellationException, IllegalStateException } from '../errors/state.js';
import { cancellation, type Ending, observe, type Operation, type OperationOptions } from '../operation/operation.js';
import { Stream } from '../stream/channel-stream.js';
import { PendingReplies } from './pending-replies.js';

const DEFAULT_TIMEOUT = 30_000;

export function exchange$<T>(
  context: ChannelContext,
  body: (inner: ChannelContext) => ObservableInput<T>,
  options?: OperationOptions,
): Observable<T> {
  const checkedBody = (inner: ChannelContext): ObservableInput<T> => {
    PendingReplies.of(context.core).check();
    return body(inner);
  };
  return observe(
    context.scope,
    () => new ExchangeOperation(context, checkedBody),
    withTimeout(DEFAULT_TIMEOUT, options),
  );
}

export function resync$(context: ChannelContext, quietMs: number, options?: OperationOptions): Observable<void> {
  const { inbound, input, settings } = context.core;
  // A longer silence would be cut short by the idle timer.
  const isValid = typeof quietMs === 'number' && quietMs > 0 && quietMs <= settings.idleTimeout;
  const discard = (inner: ChannelContext): Observable<void> => {
    const replies = PendingReplies.of(context.core);
    // Until the silence has come, nothing is known about what is still on its way.
    replies.reset();
    input.stopDiscarding();
    return Stream.of({ context: inner, reader: inbound.chunks }, { timeout: quietMs }).pipe(
      ignoreElements(),
      catchError((error: unknown) => {
        if (error instanceof InterruptedByTimeoutException) return EMPTY;
        throw error;
      }),
      tap({ complete: () => replies.markSynchronized() }),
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

/** Waits for earlier reads and writes. Its body then gets private queues, and other operations pause until it ends. */
class ExchangeOperation<T> extends Barrier<T> {
  readonly #body: (inner: ChannelContext) => ObservableInput<T>;
  readonly #stop = new Subject<void>();
  #inner: ChannelContext | undefined;
  #writesBefore = 0;

  constructor(context: ChannelContext, body: (inner: ChannelContext) => ObservableInput<T>) {
    super(context, { holdsReads: true });
    this.#body = body;
  }

  /** Once it has written, stopping would leave its reply to the next read. So it runs on without a subscriber. */
  override unsubscribe(): void {
    if (this.#hasWritten) this.dismissObserver();
    else super.unsubscribe();
  }

  override cancel(cause?: unknown): void {
    if (!this.#hasWritten || this.hasEnded) return super.cancel(cause);
    const observer = this.dismissObserver();
    this.scope.dispatcher.post({ run: () => observer?.error(cancellation(cause)) });
  }

  protected override isReady(): boolean {
    return super.isReady() && !PendingReplies.of(this.context.core).hasLiveRequests;
  }

  protected begin(): void {
    const inner = (this.#inner = this.context.beginExclusive());
    this.#writesBefore = inner.core.outbound.writesStarted;
    this.scope.dispatcher.post({ run: () => this.#runBody(inner) });
  }

  protected override onEnd(ending: Ending, outcome: unknown): void {
    const { core } = this.context;
    if (this.#hasWritten && ending !== 'succeeded' && isGivingUp(outcome)) PendingReplies.of(core).markDesynchronized();
    if (this.#inner) {
      const isOver = (): Error => (core.lifecycle.isOpen ? exchangeOver() : closedChannel());
      // The scope ends before the body is unsubscribed, or cancelling one of its writes would start the next.
      this.#inner.scope.end(core.lifecycle.isOpen ? isOver : () => outcome, isOver);
      this.#stop.next();
      this.context.endExclusive();
    }
    super.onEnd(ending, outcome);
  }

  get #hasWritten(): boolean {
    return this.#inner !== undefined && this.context.core.outbound.writesStarted > this.#writesBefore;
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
