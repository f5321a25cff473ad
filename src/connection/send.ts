import { Outgoing, type Sender } from './outgoing.js';

/** The connection on which an item arrived. It outlives that, and so holds nothing of it. */
export interface Origin {
  /** Set once the connection has been lost. */
  loss?: Error;
}

/** Writes one message, and succeeds with that write. */
export class Send<In, Out> extends Outgoing<void, In, Out> {
  readonly #message: Out;
  readonly #origin: Origin | undefined;

  /** @param origin For a reply, the only connection on which it may be sent. */
  constructor(sender: Sender<In, Out>, message: Out, origin?: Origin) {
    super(sender);
    this.#message = message;
    this.#origin = origin;
  }

  override onLost(error: Error): void {
    if (this.#origin) this.fail(error);
    else super.onLost(error);
  }

  override onWriteSent(): void {
    super.onWriteSent();
    this.succeed();
  }

  protected override enqueue(): void {
    if (this.#origin?.loss) throw this.#origin.loss;
    super.enqueue();
  }

  protected begin(): void {
    this.write(() => this.#message);
  }
}
