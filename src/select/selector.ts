import type { Observable } from 'rxjs';
import { LIFECYCLE } from '../channel/closeable.js';
import { Lifecycle } from '../core/lifecycle.js';
import { settingsOf } from '../core/options.js';
import { badArgument, checkDuration } from '../errors/checks.js';
import { observe, type Operation, type OperationOptions } from '../operation/operation.js';
import { ClosedSelectorException } from './exceptions.js';
import { KeySet } from './key-sets.js';
import { type AbstractSelectionKey, CANCELLED, Key, watched } from './keys.js';
import { Selecting } from './selecting.js';
import {
  type SelectableChannel,
  type SelectedKeys,
  type SelectionKey,
  SelectorBase,
  type SelectorOptions,
} from './selection.js';

export const REGISTER: unique symbol = /* @__PURE__ */ Symbol('register');

/** Makes selectors. To use one of your own, give it as the option `provider` to `Selector.open` and to the channels. */
export class SelectorProvider {
  /** The built-in provider, which nothing can replace. */
  static provider(): SelectorProvider {
    return BUILT_IN;
  }

  openSelector(options?: SelectorOptions): Selector {
    return new BuiltInSelector(this, options);
  }
}

const BUILT_IN = /* @__PURE__ */ new SelectorProvider();

export function providerOf(options: SelectorOptions | undefined): SelectorProvider {
  const provider = options?.provider ?? BUILT_IN;
  if (typeof provider.openSelector !== 'function') throw badArgument('provider', provider, 'a SelectorProvider');
  return provider;
}

/** Tells which of many channels can be used without waiting. A select costs in proportion to the keys that are ready. */
export abstract class Selector extends SelectorBase {
  static open(options?: SelectorOptions): Selector {
    return providerOf(options).openSelector(options);
  }
}

/** The base of a selector of your own. It does the closing, and collects the keys that are cancelled. */
export abstract class AbstractSelector extends Selector {
  /** @internal */
  readonly [CANCELLED] = new Set<AbstractSelectionKey>();
  readonly #provider: SelectorProvider;

  constructor(provider: SelectorProvider, options?: SelectorOptions) {
    super(
      new Lifecycle(settingsOf(options), (handler) => {
        this.implCloseSelector();
        handler.completed();
      }),
    );
    this.#provider = provider;
  }

  provider(): SelectorProvider {
    return this.#provider;
  }

  /** @internal */
  [REGISTER](channel: SelectableChannel, ops: number, attachment: unknown): AbstractSelectionKey {
    return this.register(channel, ops, attachment);
  }

  /** A select should `deregister` each of these, and then clear the set. */
  protected cancelledKeys(): Set<AbstractSelectionKey> {
    return this[CANCELLED];
  }

  /** Takes `key` from its channel. */
  protected deregister(key: AbstractSelectionKey): void {
    watched(key.channel()).remove(key);
  }

  /** Makes the key of a channel that has none here. The arguments have been checked. */
  protected abstract register(channel: SelectableChannel, ops: number, attachment: unknown): AbstractSelectionKey;

  /** Ends the selects that wait, and cancels and deregisters every key. Called once, when `isOpen()` is false already. */
  protected abstract implCloseSelector(): void;
}

export function checkSelectorOpen(selector: Selector): void {
  if (!selector.isOpen()) throw new ClosedSelectorException('The selector is closed.');
}

class BuiltInSelector extends AbstractSelector {
  readonly #keys = new KeySet<Key>();
  readonly #selecting = new Selecting(this[LIFECYCLE].dispatcher, () => this.#purge());

  keys(): ReadonlySet<SelectionKey> {
    checkSelectorOpen(this);
    return this.#keys;
  }

  selectedKeys(): SelectedKeys {
    checkSelectorOpen(this);
    return this.#selecting.selected;
  }

  selectNow(): number {
    checkSelectorOpen(this);
    return this.#selecting.selectNow();
  }

  select$(first?: number | OperationOptions, last?: OperationOptions): Observable<number> {
    const [waitMs, options] = typeof first === 'number' ? [first, last] : [0, first ?? last];
    const prepare = (): Operation<number> => {
      checkSelectorOpen(this);
      return this.#selecting.select(checkDuration('waitMs', waitMs));
    };
    return observe(this.#selecting.context.scope, prepare, options);
  }

  wakeup(): this {
    this.#selecting.wakeup();
    return this;
  }

  protected register(channel: SelectableChannel, ops: number, attachment: unknown): Key {
    const key = new Key(channel, this, this.#selecting.consider);
    key.attach(attachment);
    this.#keys.include(key.interestOps(ops));
    return key;
  }

  protected implCloseSelector(): void {
    this.#selecting.releaseSelects();
    for (const key of this.#keys) key.cancel();
    this.#purge();
  }

  #purge(): void {
    const cancelled = this.cancelledKeys() as Set<Key>;
    for (const key of cancelled) {
      cancelled.delete(key);
      this.#keys.exclude(key);
      this.#selecting.forget(key);
      this.deregister(key);
    }
  }
}
