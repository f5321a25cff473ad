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
import type { OperationOptions } from '../operation/operation.js';
import { type Failable, Scope } from '../operation/scope.js';
import type { Settings } from './options.js';

/** What a lifecycle asks of a resource that may still hold output when it is closed. `TransportCloser` is one. */
export interface Closer {
  /** The bytes of writes that have started, and that the transport has not taken. */
  readonly undelivered: number;
  /** Drops those bytes, and releases the resource without waiting. Called at most once. */
  abort(): void;
  /** Stops waiting for the peer, which is no failure. Returns false if that is not what the close was waiting for. */
  stopLingering(): boolean;
}

const TAKEN_OVER = 'A layer has taken this channel over. Use the channel that it gave.';

/**
 * Takes a channel from open to released. It is also the scope of all the channel's operations.
 *
 * ```text
 * open ── close() ──▶ closing ── the resource answers ─────────────────────▶ released
 *  │                     ▼ abort(), or closeTimeout                             ▲
 *  ├───── abort() ──▶ aborting ── the resource answers, or closeTimeout ────────┤
 *  └─ transferTo() ──▶ transferred ── the successor is released ────────────────┘
 * ```
 *
 * Leaving `open` fails the operations that are in flight. Entering `released` ends `close$` and `closed$`.
 */
export class Lifecycle extends Scope {
  readonly settings: Settings;
  readonly #release: (handler: CompletionHandler<void>) => void;
  readonly #interruptListener: Unsubscribable | undefined;
  #state: 'open' | 'closing' | 'aborting' | 'transferred' | 'released' = 'open';
  #resource: { readonly closer: Closer } | undefined;
  #failure: Error | undefined;
  #wasInterrupted = false;
  #closeTimer: Unsubscribable | undefined;
  #latch: Latch<void> | undefined;
  /** The lifecycle of the layer that has taken the channel over. Calls of `close` and `abort` are passed on to it. */
  #successor: Lifecycle | undefined;
  /** The neighbours in a stack of layers. The lower's progress restarts the upper's timeout, and its bytes count there. */
  #above: Lifecycle | undefined;
  #beneath: Lifecycle | undefined;

  /** @param release Releases the resource and answers the handler. Called once, after the operations have been failed. */
  constructor(settings: Settings, release: (handler: CompletionHandler<void>) => void) {
    super(new Dispatcher(settings.scheduler));
    this.settings = settings;
    this.#release = release;
    settings.group?.add(this);
    const signal = settings.interruptSignal;
    // The channel is still under construction, so an earlier interrupt waits for its first operation or a microtask.
    if (signal?.aborted) void Promise.resolve().then(() => this.checkInterrupt());
    else this.#interruptListener = signal && onAbort(signal, () => this.checkInterrupt());
  }

  /** Why the close has failed or will fail. */
  get failure(): Error | undefined {
    return this.#failure;
  }

  get wasInterrupted(): boolean {
    return this.#wasInterrupted;
  }

  /** @param resource Its closer is asked for only once closing has begun. */
  setResource(resource: { readonly closer: Closer }): void {
    this.#resource = resource;
  }

  override admit(operation: Failable): QueueNode<Failable> {
    this.checkInterrupt();
    return super.admit(operation);
  }

  /** Throws `ClosedChannelException` if the channel is closed. */
  checkOpen(): void {
    if (!this.isOpen) throw closedChannel();
  }

  /** Aborts the channel if its `interruptSignal` has fired. */
  checkInterrupt(): void {
    if (!this.settings.interruptSignal?.aborted || this.#wasInterrupted) return;
    this.#wasInterrupted = this.isOpen;
    this.#successor?.checkInterrupt();
    this.abort();
  }

  close(): void {
    if (this.#state === 'open') this.#beginClosing('closing');
    else this.#successor?.close();
  }

  abort(): void {
    if (this.#state === 'open') this.#beginClosing('aborting');
    else if (this.#state !== 'closing') this.#successor?.abort();
    else this.#giveUp(this.#undelivered() ? 'The channel was aborted while closing' : undefined);
  }

  /** Closes at subscription. Only the subscribers that are waiting when the close fails are told of its failure. */
  close$(options?: OperationOptions): Observable<void> {
    return this.#released().wait$(options, () => this.close());
  }

  closed$(): Observable<void> {
    const released$ = this.#released().wait$();
    return released$.pipe(catchError(() => [undefined]));
  }

  /** Restarts the `closeTimeout` of a close that is under way. */
  onProgress(): void {
    this.#above?.onProgress();
    if (this.#state !== 'closing' && this.#state !== 'aborting') return;
    this.#closeTimer?.unsubscribe();
    this.#closeTimer = this.dispatcher.after(this.settings.closeTimeout, () => this.#onCloseTimeout());
  }

  /**
   * Fails the operations as closing would, but leaves the resource to `successor`. From now on, closing either channel
   * closes the successor first, so that the bytes which a layer holds back are not lost.
   */
  transferTo(successor: Lifecycle): void {
    this.#state = 'transferred';
    this.#successor = successor;
    this.end(
      () => new AsynchronousCloseException(TAKEN_OVER),
      () => (successor.isOpen ? new ClosedChannelException(TAKEN_OVER) : closedChannel()),
    );
    const finish = (error?: unknown): void => this.#finish(error as Error | undefined);
    successor.#released().wait$().subscribe({ error: finish, complete: finish });
  }

  /** Returns a new lifecycle for the same resource, through which `layer` alone uses and closes it. */
  continueBeneath(layer: Lifecycle): Lifecycle {
    // The group, the interrupt and the idle timeout now apply to the layer.
    const settings = { ...this.settings, group: undefined, interruptSignal: undefined, idleTimeout: Infinity };
    const beneath = new Lifecycle(settings, this.#release);
    beneath.#resource = this.#resource;
    beneath.#above = layer;
    return (layer.#beneath = beneath);
  }

  #released(): Latch<void> {
    return (this.#latch ??= new Latch(this.dispatcher));
  }

  #undelivered(): number {
    return (this.#resource?.closer.undelivered ?? 0) + (this.#beneath ? this.#beneath.#undelivered() : 0);
  }

  #beginClosing(state: 'closing' | 'aborting'): void {
    this.#state = state;
    if (this.#wasInterrupted) this.#endByInterrupt();
    else this.end(asynchronousClose, closedChannel);
    if (state === 'aborting') this.#resource?.closer.abort();
    this.onProgress();
    attempt(
      this.#release,
      () => this.#finish(undefined),
      (error) => this.#finish(error),
    );
  }

  #endByInterrupt(): void {
    const lost = this.#undelivered();
    if (lost > 0) this.#failure = undelivered('The channel was interrupted', lost);
    // As in Java, an interrupt that finds nothing in flight is reported by the next operation.
    let unreported = this.isIdle ? 1 : 0;
    const reason = (): Error => closedByInterrupt(this.settings.interruptSignal!);
    this.end(reason, () => (unreported-- > 0 ? reason() : closedChannel()));
  }

  #onCloseTimeout(): void {
    // If the close was only waiting for the peer, its last step gets a timeout of its own.
    this.onProgress();
    if (this.#resource?.closer.stopLingering()) return;
    this.#giveUp(`Closing made no progress for ${this.settings.closeTimeout} ms (closeTimeout)`);
    this.#finish(undefined);
  }

  /** Turns a close into an abort. With a `reason`, the close fails. */
  #giveUp(reason: string | undefined): void {
    if (reason) this.#failure ??= undelivered(reason, this.#undelivered());
    if (this.#state !== 'closing') return;
    this.#state = 'aborting';
    this.#resource?.closer.abort();
  }

  #finish(error: Error | undefined): void {
    if (this.#state === 'released') return;
    this.#state = 'released';
    this.#closeTimer?.unsubscribe();
    this.#interruptListener?.unsubscribe();
    this.settings.group?.remove(this);
    this.#released().open(undefined, (this.#failure ??= error));
  }
}

/** The error of a close that could not deliver `count` bytes. */
export function undelivered(reason: string, count: number, cause?: Error): IOException {
  const message = count > 0 ? `${reason}: ${count} bytes were not delivered.` : `${reason}.`;
  return new IOException(message, cause && { cause });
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
