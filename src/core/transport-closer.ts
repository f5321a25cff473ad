import { messageOf } from '../errors/exception.js';
import { attempt, type CompletionHandler } from '../operation/completion-handler.js';
import { reportUnhandled } from '../operation/dispatcher.js';
import type { Transport } from '../transport/transport.js';
import { type Lifecycle, undelivered } from './lifecycle.js';
import type { Outbound } from './outbound.js';
import { textPayload } from './payload.js';

/** The steps of closing a transport: send what has started, wait for the peer, release. Any but the last can be cut short. */
export class TransportCloser {
  readonly #transport: Transport;
  readonly #lifecycle: Lifecycle;
  readonly #output: Outbound | undefined;
  #handler: CompletionHandler<void> | undefined;
  #step: 'sending' | 'lingering' | 'closing' = 'sending';
  #isAborted = false;
  #failure: Error | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle, output: Outbound | undefined) {
    this.#transport = transport;
    this.#lifecycle = lifecycle;
    this.#output = output;
  }

  begin(handler: CompletionHandler<void>): void {
    if (!this.#isAborted) this.#sendHeldUnit();
    this.#handler = handler;
    if (this.#isAborted) this.#close();
    else this.onOutputProgress();
  }

  onOutputProgress(): void {
    if (this.#step !== 'sending' || !this.#handler) return;
    const failure = this.#output?.failure;
    if (failure) {
      const { error, lost } = failure;
      this.#failure = lost > 0 ? undelivered(`Writing failed (${messageOf(error)})`, lost, error) : error;
      if (this.#transport.alwaysLingers) this.#linger();
      else this.#close();
    } else if (this.#output?.isIdle ?? true) {
      this.#linger();
    }
  }

  stopLingering(): boolean {
    if (this.#step !== 'lingering') return false;
    this.#close();
    return true;
  }

  abort(): void {
    this.#isAborted = true;
    this.#output?.discard();
    // First, so that what the transport says of being aborted is not taken for the outcome of an earlier step.
    const mustClose = this.#handler !== undefined && this.#step !== 'closing';
    if (mustClose) this.#step = 'closing';
    attempt(
      () => this.#transport.abort?.(),
      () => {},
      reportUnhandled,
    );
    if (mustClose) this.#close();
  }

  #sendHeldUnit(): void {
    const output = this.#output;
    if (!output?.pendingSurrogate) return;
    try {
      const payload = textPayload(output.pendingSurrogate, this.#lifecycle.settings);
      output.check();
      output.put(payload);
      output.wake();
    } catch (error) {
      this.#failure = error as Error;
    }
  }

  #linger(): void {
    const transport = this.#transport;
    if (!transport.linger) return this.#close();
    this.#step = 'lingering';
    const finish = (error?: Error): void => {
      if (this.#step !== 'lingering') return;
      this.#failure ??= error;
      this.#close();
    };
    attempt<void>(
      (handler) => transport.linger!(handler),
      () => finish(),
      finish,
    );
  }

  #close(): void {
    this.#step = 'closing';
    this.#lifecycle.onProgress();
    const finish = (error?: Error): void => {
      const failure = this.#failure ?? error;
      if (failure) this.#handler!.failed(failure);
      else this.#handler!.completed();
    };
    attempt<void>(
      (handler) => this.#transport.close(handler),
      () => finish(),
      finish,
    );
  }
}
