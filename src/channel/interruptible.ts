import { asynchronousClose, closedByInterrupt, Lifecycle } from '../core/lifecycle.js';
import { type ChannelOptions, type Settings, settingsOf } from '../core/options.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { Closeable, LIFECYCLE } from './closeable.js';

/**
 * The base of every channel, and of your own. It does the closing: once, on time, and on an interrupt. A subclass
 * releases its resource in `implCloseChannel`, and puts `begin` and `end` around work that a close could cut short.
 *
 * To give lines, queueing and timeouts to something that moves bytes, write a `Transport` instead.
 */
export abstract class AbstractInterruptibleChannel extends Closeable {
  constructor(options?: ChannelOptions);
  /** @internal With settings that are checked already, or sharing the lifecycle of a channel that exists. */
  constructor(options: undefined, basis: Settings | Lifecycle);
  constructor(options?: ChannelOptions, basis: Settings | Lifecycle = settingsOf(options)) {
    super(basis instanceof Lifecycle ? basis : new Lifecycle(basis, (handler) => this.implCloseChannel(handler)));
  }

  /** Marks the start of some work. If the `interruptSignal` has fired, the channel is closed now. */
  protected begin(): void {
    this[LIFECYCLE].checkInterrupt();
  }

  /**
   * Marks the end of that work. Throws `ClosedByInterruptException` if an interrupt closed the channel, or
   * `AsynchronousCloseException` if it is closed and the work was not `completed`.
   */
  protected end(completed: boolean): void {
    const lifecycle = this[LIFECYCLE];
    if (lifecycle.wasInterrupted) throw closedByInterrupt(lifecycle.settings.interruptSignal!);
    if (!completed && !lifecycle.isOpen) throw asynchronousClose();
  }

  /** Releases the resource and tells `handler`. Called once, when `isOpen()` is false already. */
  protected abstract implCloseChannel(handler: CompletionHandler<void>): void;
}
