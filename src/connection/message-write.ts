import { noop } from 'rxjs';
import type { ChannelContext } from '../core/channel-context.js';
import type { Payload } from '../core/payload.js';
import { SingleWrite } from '../core/write-operation.js';
import type { Ending, Sink } from '../operation/operation.js';

/** Hears each step of a write as it happens, not through the dispatcher. */
export interface WriteListener {
  /** From now on the message goes out whole. */
  onWriteStarted(): void;
  onWriteSent(): void;
  onWriteFailed(error: unknown): void;
}

const NOBODY: Sink<void> = { next: noop, error: noop, complete: noop };

/** The write of one message on behalf of another operation. It has no timeout, so it never leaves the output in doubt. */
export class MessageWrite extends SingleWrite<void> {
  readonly #listener: WriteListener;
  readonly #onFailed: () => void;

  /** @param onFailed Called before the listener hears of a failure. */
  constructor(context: ChannelContext, payload: Payload, listener: WriteListener, onFailed: () => void) {
    super(context, payload);
    this.#listener = listener;
    this.#onFailed = onFailed;
  }

  send(): void {
    this.start(NOBODY);
  }

  protected onStart(): void {
    this.put(this.payload);
    this.#listener.onWriteStarted();
  }

  protected onSent(): void {
    this.#listener.onWriteSent();
    this.unsubscribe();
  }

  protected override onEnd(ending: Ending, outcome?: unknown): void {
    super.onEnd(ending);
    if (ending !== 'failed') return;
    this.#onFailed();
    this.#listener.onWriteFailed(outcome);
  }
}
