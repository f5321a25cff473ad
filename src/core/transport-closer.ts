import { noop } from 'rxjs';
import { messageOf } from '../errors/exception.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import { traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import type { Inbound } from './inbound.js';
import { type Closer, type Lifecycle, undelivered } from './lifecycle.js';
import type { Outbound } from './outbound.js';

/**
 * Releases a transport in three steps. `sending` waits for the bytes of writes that had started, `lingering` waits for
 * the peer, and `closing` calls the transport's `close`. An abort skips to the last step.
 */
export class TransportCloser implements Closer {
  readonly #transport: Transport;
  readonly #lifecycle: Lifecycle;
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  /** Receives the outcome. It is set by `begin`. */
  #handler: CompletionHandler<void> | undefined;
  #step: 'sending' | 'lingering' | 'closing' = 'sending';
  #isAborted = false;
  #failure: Error | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle, inbound: Inbound, outbound: Outbound) {
    this.#transport = transport;
    this.#lifecycle = lifecycle;
    this.#inbound = inbound;
    this.#outbound = outbound;
  }

  get undelivered(): number {
    return this.#outbound.buffered;
  }

  begin(handler: CompletionHandler<void>): void {
    try {
      this.#inbound.close();
    } finally {
      if (!this.#isAborted) this.#finishText();
      this.#handler = handler;
      this.#outbound.listen({ onProgress: () => this.#checkSent() });
      if (this.#isAborted) this.#close();
      else this.#checkSent();
    }
  }

  stopLingering(): boolean {
    if (this.#step !== 'lingering') return false;
    const traits = traitsOf(this.#transport);
    if (traits.onLingerTimeout) traits.onLingerTimeout((error) => this.#endLinger(error));
    else this.#close();
    return true;
  }

  abort(): void {
    this.#isAborted = true;
    this.#outbound.discard();
    // The step changes first. Aborting may make the transport answer an earlier call, and that answer must be ignored.
    const mustClose = this.#handler !== undefined && this.#step !== 'closing';
    if (mustClose) this.#step = 'closing';
    attempt(() => this.#transport.abort?.(), noop, reportUnhandled);
    if (mustClose) this.#close();
  }

  #finishText(): void {
    try {
      this.#outbound.finishUnits();
    } catch (error) {
      this.#failure = error as Error;
    }
  }

  /** Ends the `sending` step if the output is empty or has failed. */
  #checkSent(): void {
    const { failure, isIdle } = this.#outbound;
    if (this.#step !== 'sending' || !(failure || isIdle)) return;
    if (failure) {
      const { error, lost } = failure;
      this.#failure = lost > 0 ? undelivered(`Writing failed (${messageOf(error)})`, lost, error) : error;
    }
    if (this.#transport.linger && (!failure || traitsOf(this.#transport).alwaysLingers)) this.#linger();
    else this.#close();
  }

  #linger(): void {
    this.#step = 'lingering';
    this.#call('linger', (error) => this.#endLinger(error));
  }

  #endLinger(error: Error | undefined): void {
    if (this.#step !== 'lingering') return;
    this.#failure ??= error;
    this.#close();
  }

  #close(): void {
    this.#step = 'closing';
    this.#lifecycle.onProgress();
    this.#call('close', (error) => {
      const failure = this.#failure ?? error;
      if (failure) this.#handler!.failed(failure);
      else this.#handler!.completed();
    });
  }

  #call(method: 'linger' | 'close', finish: (error?: Error) => void): void {
    const call = (handler: CompletionHandler<void>): void => this.#transport[method]!(handler);
    attempt(call, () => finish(), finish);
  }
}
