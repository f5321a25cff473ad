import { catchError, type Observable, type Unsubscribable } from 'rxjs';
import {
  AsynchronousCloseException,
  ClosedByInterruptException,
  ClosedChannelException,
  IOException,
} from '../errors/io.js';
import { onAbort } from '../operation/abort-signal.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { Latch } from '../operation/latch.js';
import type { QueueNode } from '../operation/linked-queue.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import { type Failable, Scope } from '../operation/scope.js';
import type { Settings } from './options.js';

/** The part of a channel that can still hold output when it is closed. */
export interface Closer {
  /** How many bytes of writes that started have not been taken. */
  readonly undelivered: number;
  /** Drops them, and hurries the release if it has begun. Called at most once. */
  discard(): void;
  /** Stops a wait whose running out is no failure. Returns whether there was one. */
  stopLingering(): boolean;
}

/** A channel's way from open, through closed, to released. All its operations are in this scope. */
export class Lifecycle extends Scope {
  readonly settings: Settings;
  closer: Closer | undefined = undefined;
  /** Why the close has failed or will fail. */
  failure: Error | undefined = undefined;
  wasInterrupted = false;
  /** The layer that has taken the channel over. */
  successor: Lifecycle | undefined;
  /** The neighbours in a stack of layers. Progress beneath is progress above, and what is unsent beneath counts too. */
  above: Lifecycle | undefined;
  beneath: Lifecycle | undefined;
  readonly release: (handler: CompletionHandler<void>) => void;
  readonly #interruptListener: Unsubscribable | undefined;
  #state: 'open' | 'closed' | 'aborted' | 'released' = 'open';
  #watchdog: Unsubscribable | undefined;
  #latch: Latch<void> | undefined;

  constructor(settings: Settings, release: (handler: CompletionHandler<void>) => void) {
    super(new Dispatcher(settings.scheduler));
    this.settings = settings;
    this.release = release;
    settings.group?.add(this);
    const signal = settings.interruptSignal;
    // The channel is still under construction, so an earlier interrupt waits for its first operation or a microtask.
    if (signal?.aborted) void Promise.resolve().then(() => this.checkInterrupt());
    else this.#interruptListener = signal && onAbort(signal, () => this.checkInterrupt());
  }

  override admit(operation: Failable): QueueNode<Failable> {
    this.checkInterrupt();
    return super.admit(operation);
  }

  /** Throws `ClosedChannelException` if the channel is closed. */
  checkOpen(): void {
    if (!this.isOpen) throw closedChannel();
  }

  checkInterrupt(): void {
    if (!this.settings.interruptSignal?.aborted || this.wasInterrupted) return;
    this.wasInterrupted = this.isOpen;
    this.successor?.checkInterrupt();
    this.abort();
  }

  close(): void {
    if (this.successor) this.successor.close();
    else if (this.#state === 'open') this.#shut('closed');
  }

  abort(): void {
    if (this.successor) this.successor.abort();
    else if (this.#state === 'open') this.#shut('aborted');
    else if (this.#state === 'closed')
      this.#cutShort(this.#undelivered() ? 'The channel was aborted while closing' : '');
  }

  /** Closes at subscription. Only those who are waiting when the close fails are told of it. */
  close$(options?: OperationOptions): Observable<void> {
    const latch = this.released();
    return observe(latch.scope, () => latch.waiter(() => this.close()), options);
  }

  closed$(): Observable<void> {
    const latch = this.released();
    return observe(latch.scope, () => latch.waiter()).pipe(catchError(() => [undefined]));
  }

  /** Gives a close that is under way its whole timeout again. */
  onProgress(): void {
    this.above?.onProgress();
    if (this.#state === 'open' || this.#state === 'released') return;
    this.#watchdog?.unsubscribe();
    this.#watchdog = this.dispatcher.after(this.settings.closeTimeout, () => this.#onStall());
  }

  /** Opens once the resource has been released. */
  released(): Latch<void> {
    return (this.#latch ??= new Latch(this.dispatcher));
  }

  /** The resource has been released, or given up on. */
  finish(error: Error | undefined): void {
    if (this.#state === 'released') return;
    this.#state = 'released';
    this.#watchdog?.unsubscribe();
    this.#interruptListener?.unsubscribe();
    this.settings.group?.remove(this);
    this.released().open(undefined, (this.failure ??= error));
  }

  #undelivered(): number {
    return (this.closer?.undelivered ?? 0) + (this.beneath ? this.beneath.#undelivered() : 0);
  }

  #shut(state: 'closed' | 'aborted'): void {
    this.#state = state;
    if (this.wasInterrupted) {
      const lost = this.#undelivered();
      if (lost > 0) this.failure = undelivered('The channel was interrupted', lost);
      // As in Java, an interrupt that finds nothing in flight is reported by the next operation.
      let unreported = this.isIdle ? 1 : 0;
      const reason = (): Error => closedByInterrupt(this.settings.interruptSignal!);
      this.end(reason, () => (unreported-- > 0 ? reason() : closedChannel()));
    } else {
      this.end(asynchronousClose, closedChannel);
    }
    if (state === 'aborted') this.closer?.discard();
    const finish = (error: Error | void): void => this.finish(error ?? undefined);
    this.onProgress();
    attempt(this.release, () => finish(), finish);
  }

  #onStall(): void {
    this.onProgress();
    if (this.closer?.stopLingering()) return;
    this.#cutShort(`Closing made no progress for ${this.settings.closeTimeout} ms (closeTimeout)`);
    this.finish(undefined);
  }

  #cutShort(reason: string): void {
    if (reason) this.failure ??= undelivered(reason, this.#undelivered());
    if (this.#state !== 'closed') return;
    this.#state = 'aborted';
    this.closer?.discard();
  }
}

/** The error of a close that left `count` bytes behind. */
export function undelivered(reason: string, count: number, cause?: Error): IOException {
  return new IOException(
    count > 0 ? `${reason}: ${count} bytes were not delivered.` : `${reason}.`,
    cause && { cause },
  );
}

export function closedChannel(): Error {
  return new ClosedChannelException('The channel is closed.');
}

export function asynchronousClose(): Error {
  return new AsynchronousCloseException('The channel was closed during this operation.');
}

export function closedByInterrupt(signal: AbortSignal): Error {
  return new ClosedByInterruptException('The channel was closed by its interruptSignal.', { cause: signal.reason });
}
