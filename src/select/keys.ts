import { CancelledKeyException } from './exceptions.js';
import { checkOps, REGISTRY, type SelectableChannel, SelectionKey, type SelectorBase } from './selection.js';

export const CANCELLED: unique symbol = /* @__PURE__ */ Symbol('cancelled');

/** A selectable channel, as selectors see it. */
export interface Watched {
  /** Which of `ops` are ready. Its keys are woken when one of the others may have become so. */
  poll(ops: number): number;
  remove(key: SelectionKey): void;
}

export function watched(channel: SelectableChannel): Watched {
  return (channel as unknown as { [REGISTRY]: Watched })[REGISTRY];
}

/** The base of the keys of an `AbstractSelector`. It does the cancelling. */
export abstract class AbstractSelectionKey extends SelectionKey {
  #isValid = true;

  isValid(): boolean {
    return this.#isValid;
  }

  cancel(): void {
    if (!this.#isValid) return;
    this.#isValid = false;
    (this.selector() as unknown as { [CANCELLED]: Set<SelectionKey> })[CANCELLED].add(this);
  }

  /** Called when the channel may have become ready. */
  wake(): void {}

  /** Which operations of its interest the channel is ready for now. */
  poll(): number {
    return this.#isValid ? watched(this.channel()).poll(this.interestOps()) : 0;
  }
}

/** A key of the built-in selector. */
export class Key extends AbstractSelectionKey {
  #ready = 0;
  readonly #channel: SelectableChannel;
  readonly #selector: SelectorBase;
  readonly #onWake: (key: Key) => void;
  #interest = 0;

  constructor(channel: SelectableChannel, selector: SelectorBase, onWake: (key: Key) => void) {
    super();
    this.#channel = channel;
    this.#selector = selector;
    this.#onWake = onWake;
  }

  channel(): SelectableChannel {
    return this.#channel;
  }

  selector(): SelectorBase {
    return this.#selector;
  }

  interestOps(): number;
  interestOps(ops: number): this;
  interestOps(ops?: number): number | this {
    this.#checkValid();
    if (ops === undefined) return this.#interest;
    this.#interest = checkOps(ops, this.#channel);
    // Asking is what makes a channel fetch input, which can then be there by the time of a `selectNow`.
    if (this.poll() !== 0) this.wake();
    return this;
  }

  readyOps(): number {
    this.#checkValid();
    return this.#ready;
  }

  /** Sets the ready operations, or adds to them if the key `isSelected` already. Returns whether any is new. */
  markReady(ops: number, isSelected: boolean): boolean {
    const known = isSelected ? this.#ready : 0;
    this.#ready = known | ops;
    return this.#ready !== known;
  }

  override wake(): void {
    if (this.#interest !== 0 && this.isValid()) this.#onWake(this);
  }

  #checkValid(): void {
    if (!this.isValid()) throw new CancelledKeyException('The key has been cancelled. Check isValid() first.');
  }
}
