import type { CompletionHandler } from '../operation/completion-handler.js';
import { Registry } from './registry.js';
import { REGISTRY, SelectableChannel, type SelectableOptions, type SelectionKey } from './selection.js';
import { providerOf, type Selector, type SelectorProvider } from './selector.js';

/**
 * The base of a selectable channel of your own. It keeps the mode and the keys. A subclass says what it is ready for in
 * `implReadyOps`, and calls `signalReady` when that may have grown.
 */
export abstract class AbstractSelectableChannel extends SelectableChannel {
  /** @internal */
  readonly [REGISTRY]: Registry = new Registry(this, (ops) => this.implReadyOps(ops) & ops);
  readonly #provider: SelectorProvider;

  constructor(options?: SelectableOptions) {
    const provider = providerOf(options);
    super(options);
    this.#provider = provider;
  }

  provider(): SelectorProvider {
    return this.#provider;
  }

  isBlocking(): boolean {
    return this[REGISTRY].isBlocking;
  }

  configureBlocking(block: boolean): this {
    this[REGISTRY].configureBlocking(block, () => this.implConfigureBlocking?.(block));
    return this;
  }

  register(selector: Selector, ops: number, attachment?: unknown): SelectionKey {
    return this[REGISTRY].register(selector, ops, attachment);
  }

  keyFor(selector: Selector): SelectionKey | null {
    return this[REGISTRY].keyFor(selector);
  }

  isRegistered(): boolean {
    return this[REGISTRY].isRegistered;
  }

  /** Has the channel's selectors look at it again. */
  protected signalReady(): void {
    this[REGISTRY].wake();
  }

  protected implCloseChannel(handler: CompletionHandler<void>): void {
    this.implCloseSelectableChannel(handler);
  }

  /** The operations that would not wait now. `ops` are those that a key is interested in. */
  protected abstract implReadyOps(ops: number): number;

  /** Releases the resource and tells `handler`. Called once, when the keys have been cancelled. */
  protected abstract implCloseSelectableChannel(handler: CompletionHandler<void>): void;

  /** Called before the mode changes. */
  protected implConfigureBlocking?(block: boolean): void;
}
