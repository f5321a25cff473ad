import { Operation } from '../operation/operation.js';
import type { Scope } from '../operation/scope.js';
import type { Endpoint } from './endpoint.js';
import type { MessageWrite, WriteListener } from './message-write.js';

/** Decides when, and on which channel, a message is sent. */
export interface Sender<In, Out> {
  readonly scope: Scope;
  /** Whether a message whose channel has failed is left to wait for `onLost`. If not, it fails with its write. */
  readonly reconnects: boolean;
  /** Calls `sendOn`, now or later. What it throws fails the message. */
  add(message: Outgoing<unknown, In, Out>): void;
  remove?(message: Outgoing<unknown, In, Out>): void;
}

/**
 * An operation that sends a message: a send, a call, or a subscription to a topic. It is apart from its write, since it
 * may be made before there is a channel, and may outlast one.
 */
export abstract class Outgoing<T, In, Out> extends Operation<T> implements WriteListener {
  readonly #sender: Sender<In, Out>;
  #endpoint: Endpoint<In, Out> | undefined;
  #write: MessageWrite | undefined;
  #hasStarted = false;

  constructor(sender: Sender<In, Out>) {
    super(sender.scope);
    this.#sender = sender;
  }

  get hasChannel(): boolean {
    return this.#endpoint !== undefined;
  }

  /** Starts sending, unless it has a channel already. */
  sendOn(endpoint: Endpoint<In, Out>): void {
    if (this.#endpoint) return;
    this.#endpoint = endpoint;
    try {
      this.begin(endpoint);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Its channel, if it had one, is gone. A message that has not started can still be sent on the next. */
  onLost(error: Error): void {
    if (this.#hasStarted) this.fail(error);
    else this.detach();
  }

  onWriteStarted(): void {
    this.#hasStarted = true;
  }

  onWriteSent(): void {
    this.#write = undefined;
  }

  onWriteFailed(error: unknown): void {
    this.#write = undefined;
    if (!this.#sender.reconnects || !this.#endpoint!.isBroken) this.fail(error);
  }

  /** Gets an id if it needs one, and then calls `write`. */
  protected abstract begin(endpoint: Endpoint<In, Out>): void;

  protected get endpoint(): Endpoint<In, Out> | undefined {
    return this.#endpoint;
  }

  /** Whether its write has started on the present channel. */
  protected get hasStarted(): boolean {
    return this.#hasStarted;
  }

  protected enqueue(): void {
    this.#sender.add(this);
  }

  protected write(makeMessage: () => Out): void {
    try {
      if (!this.#mayWrite) return;
      const write = this.#endpoint!.prepare(makeMessage(), this);
      // Making the message runs the application's code, which may have cancelled it.
      if (this.#mayWrite) (this.#write = write).send();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Leaves the channel. A write that has not started is never sent. */
  protected detach(): void {
    const write = this.#write;
    this.#endpoint = this.#write = undefined;
    this.#hasStarted = false;
    this.leave();
    write?.unsubscribe();
  }

  protected override onTimeout(): void {
    super.onTimeout(
      this.#endpoint ? undefined : 'It was not sent, since the connection is not open. Its state$ says why.',
    );
  }

  protected override onEnd(): void {
    this.#sender.remove?.(this);
    this.detach();
  }

  /** While a scope fails its operations, one may free the id that another waits for. That one is about to fail too. */
  get #mayWrite(): boolean {
    return this.scope.isOpen && this.#endpoint?.context.scope.isOpen === true;
  }
}
