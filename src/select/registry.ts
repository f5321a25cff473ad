import { LIFECYCLE } from '../channel/closeable.js';
import { badArgument, checkChoice } from '../errors/checks.js';
import type { QueueNode, Waker } from '../operation/linked-queue.js';
import type { Failable } from '../operation/scope.js';
import { IllegalBlockingModeException, IllegalSelectorException } from './exceptions.js';
import type { AbstractSelectionKey, Watched } from './keys.js';
import { checkOps, type SelectableChannel, type SelectionKey } from './selection.js';
import { AbstractSelector, checkSelectorOpen, REGISTER, type Selector } from './selector.js';

/** The blocking mode and the keys of one channel. */
export class Registry implements Watched, Waker, Failable {
  isBlocking = true;
  readonly poll: (ops: number) => number;
  readonly #channel: SelectableChannel;
  #keys: readonly AbstractSelectionKey[] = [];
  /** While there are keys, they are in flight on the channel: they end when it closes, or a layer takes it over. */
  #flight: QueueNode<Failable> | undefined;

  constructor(channel: SelectableChannel, poll: (ops: number) => number) {
    this.#channel = channel;
    this.poll = poll;
  }

  get isRegistered(): boolean {
    return this.#keys.length > 0;
  }

  /** @param onChange Called before the mode changes, if it does. */
  configureBlocking(block: boolean, onChange?: () => void): void {
    this.#channel[LIFECYCLE].checkOpen();
    if (checkChoice('block', block, [true, false]) === this.isBlocking) return;
    if (block && this.#keys.some((key) => key.isValid())) {
      throw new IllegalBlockingModeException('The channel is registered with a selector. Cancel its keys first.');
    }
    onChange?.();
    this.isBlocking = block;
  }

  keyFor(selector: Selector): SelectionKey | null {
    return this.#keys.find((key) => key.selector() === selector) ?? null;
  }

  register(selector: Selector, ops: number, attachment: unknown = null): SelectionKey {
    this.#checkRegistration(selector, ops);
    const known = this.keyFor(selector);
    known?.interestOps(ops).attach(attachment);
    if (known) return known;
    const key = selector[REGISTER](this.#channel, ops, attachment);
    this.#keys = [...this.#keys, key];
    this.#flight ??= this.#channel[LIFECYCLE].admit(this);
    return key;
  }

  remove(key: SelectionKey): void {
    this.#keys = this.#keys.filter((other) => other !== key);
    if (!this.isRegistered) this.#land();
  }

  wake(): void {
    for (const key of this.#keys) key.wake();
  }

  fail(): void {
    this.#land();
    for (const key of this.#keys) key.cancel();
  }

  #land(): void {
    this.#flight?.queue.remove(this.#flight);
    this.#flight = undefined;
  }

  #checkRegistration(selector: Selector, ops: number): asserts selector is AbstractSelector {
    const channel = this.#channel;
    checkOps(ops, channel);
    channel[LIFECYCLE].checkInterrupt();
    channel[LIFECYCLE].checkOpen();
    if (this.isBlocking) {
      throw new IllegalBlockingModeException('The channel is in blocking mode. Call configureBlocking(false) first.');
    }
    if (!(selector instanceof AbstractSelector)) throw badArgument('selector', selector, 'a Selector');
    checkSelectorOpen(selector);
    if (selector.provider() !== channel.provider()) {
      throw new IllegalSelectorException('The selector has another provider. Open both with the same option provider.');
    }
  }
}
