import type { Observable } from 'rxjs';
import { Closeable } from '../channel/closeable.js';
import { AbstractInterruptibleChannel } from '../channel/interruptible.js';
import type { ChannelOptions } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import type { OperationOptions } from '../operation/operation.js';

// Channels, keys and selectors each speak of the other two, so what they offer is declared in one place.

export const OP_READ = 1;
export const OP_WRITE = 4;
export const OP_CONNECT = 8;
export const OP_ACCEPT = 16;

/** Under this symbol a selectable channel keeps its keys. */
export const REGISTRY: unique symbol = /* @__PURE__ */ Symbol('registry');

/** What a `SelectorProvider` does. */
export interface SelectorProviderLike {
  openSelector(options?: SelectorOptions): SelectorBase;
}

export interface SelectableOptions extends ChannelOptions {
  /** A channel can be registered only with selectors of its own provider. By default `SelectorProvider.provider()`. */
  provider?: SelectorProviderLike | undefined;
}

export type SelectorOptions = Pick<SelectableOptions, 'scheduler' | 'group' | 'provider'>;

/** A channel that a `Selector` can watch: a socket, a server, a datagram channel, or an end of a pipe. */
export abstract class SelectableChannel extends AbstractInterruptibleChannel {
  /** @internal A socket is a `ByteChannel` first, and a class has only one parent. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== SelectableChannel) return Function.prototype[Symbol.hasInstance].call(this, value);
    return REGISTRY in Object(value) || Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  }

  abstract provider(): SelectorProviderLike;

  /** The operations that this kind of channel can be ready for: a sum of the `OP_` constants of `SelectionKey`. */
  abstract validOps(): number;

  /** True until `configureBlocking(false)`. */
  abstract isBlocking(): boolean;

  /** Only a channel in non-blocking mode can be registered. Its `$` operations work alike in both modes. */
  abstract configureBlocking(block: boolean): this;

  /** Has `selector` watch for `ops`. Registering again gives the same key, with the new `ops` and `attachment`. */
  abstract register(selector: SelectorBase, ops: number, attachment?: unknown): SelectionKey;

  abstract keyFor(selector: SelectorBase): SelectionKey | null;

  /** Whether it has a key. A cancelled key counts until its selector's next select. */
  abstract isRegistered(): boolean;
}

/** The registration of one channel with one selector. */
export abstract class SelectionKey {
  static readonly OP_READ = OP_READ;
  static readonly OP_WRITE = OP_WRITE;
  static readonly OP_CONNECT = OP_CONNECT;
  static readonly OP_ACCEPT = OP_ACCEPT;
  #attachment: unknown = null;

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'SelectionKey';
  }

  abstract channel(): SelectableChannel;

  abstract selector(): SelectorBase;

  /** False once it is cancelled, or its channel or its selector is closed. */
  abstract isValid(): boolean;

  /** Stops the watching. The key leaves the selector's sets at the next select. */
  abstract cancel(): void;

  /** The operations that are watched for. */
  abstract interestOps(): number;
  /** Changes them, also for a select that is waiting. */
  abstract interestOps(ops: number): this;

  /** The operations that a select has found ready. */
  abstract readyOps(): number;

  /** Adds to the interest, and returns what it was. */
  interestOpsOr(ops: number): number {
    const before = this.interestOps();
    this.interestOps(before | ops);
    return before;
  }

  /** Keeps only `ops` of the interest, and returns what it was. */
  interestOpsAnd(ops: number): number {
    const before = this.interestOps();
    this.interestOps(before & ops);
    return before;
  }

  isReadable(): boolean {
    return (this.readyOps() & OP_READ) !== 0;
  }

  isWritable(): boolean {
    return (this.readyOps() & OP_WRITE) !== 0;
  }

  isConnectable(): boolean {
    return (this.readyOps() & OP_CONNECT) !== 0;
  }

  isAcceptable(): boolean {
    return (this.readyOps() & OP_ACCEPT) !== 0;
  }

  /** Keeps a value of yours with the key, and returns the one before. */
  attach(attachment: unknown): unknown {
    const before = this.#attachment;
    this.#attachment = attachment;
    return before;
  }

  attachment(): unknown {
    return this.#attachment;
  }
}

/** A set that keys can leave, but that only its selector adds to. */
export interface SelectedKeys extends ReadonlySet<SelectionKey> {
  delete(key: SelectionKey): boolean;
  clear(): void;
}

/** What a `Selector` does. Closing one cancels its keys, and leaves their channels open. */
export abstract class SelectorBase extends Closeable {
  abstract provider(): SelectorProviderLike;

  /** Every key, as a live set that cannot be changed. */
  abstract keys(): ReadonlySet<SelectionKey>;

  /** The keys that were found ready, as a live set. A key stays in it until you delete it. */
  abstract selectedKeys(): SelectedKeys;

  /** Adds the keys that are ready to `selectedKeys()`. Returns how many are new there, or are ready for more. */
  abstract selectNow(): number;

  /**
   * As `selectNow`, once a key is ready. It emits 0 after `wakeup()`, or if the selector is closed meanwhile.
   * Selects are served in order of subscription.
   *
   * **Cancellation.** It selects nothing, and uses up no `wakeup()`.
   */
  abstract select$(options?: OperationOptions): Observable<number>;
  /** Java's `select(timeout)`, which emits 0 after `waitMs` where the option `timeout` would fail. 0 is no limit. */
  abstract select$(waitMs: number, options?: OperationOptions): Observable<number>;

  /** Ends the select that is waiting, or else the next one. */
  abstract wakeup(): this;
}

export function checkOps(ops: number, channel: SelectableChannel): number {
  const valid = channel.validOps();
  if (ops === (ops & valid)) return ops;
  const names = Object.entries({ OP_READ, OP_WRITE, OP_CONNECT, OP_ACCEPT }).filter(([, op]) => op & valid);
  throw badArgument('ops', ops, `0 or a sum of this channel's operations (${names.map(([name]) => name).join(', ')})`);
}
