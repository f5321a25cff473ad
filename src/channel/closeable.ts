/// <reference lib="esnext.disposable" preserve="true" />
import { lastValueFrom, type Observable } from 'rxjs';
import type { Lifecycle } from '../core/lifecycle.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import type { OperationOptions } from '../operation/operation.js';
import type { Channel } from './interfaces.js';
import { callHandler } from './java-forms.js';

/** Internals are under symbols, so that they cannot collide with the members of a user's subclass. */
export const LIFECYCLE: unique symbol = /* @__PURE__ */ Symbol('lifecycle');

const INSPECT: unique symbol = /* @__PURE__ */ Symbol.for('nodejs.util.inspect.custom');

/** The closing methods, which a channel shares with its views. */
export abstract class Closeable implements Channel {
  /** @internal */
  readonly [LIFECYCLE]: Lifecycle;
  #closed$: Observable<void> | undefined;

  /** Only the library makes these. */
  protected constructor(internal: never);
  /** @internal */
  protected constructor(lifecycle: Lifecycle);
  protected constructor(lifecycle: Lifecycle) {
    this[LIFECYCLE] = lifecycle;
  }

  /**
   * Emits once the resource has been released, however that went. It replays, and never errors.
   *
   * **Cancellation.** It only stops the waiting.
   */
  get closed$(): Observable<void> {
    return (this.#closed$ ??= this[LIFECYCLE].closed$());
  }

  /**
   * @internal Vue wraps an object in a proxy, through which private fields cannot be reached, unless it has a tag like
   * the platform's own classes. So every class that users hold has one.
   */
  get [Symbol.toStringTag](): string {
    return this.constructor.name;
  }

  /** @internal What `console.log` shows in Node, Deno and Bun. */
  [INSPECT](): string {
    return `${this.constructor.name} [${this.isOpen() ? 'open' : 'closed'}]`;
  }

  /** False from the moment of closing. The end of the input does not close a channel. */
  isOpen(): boolean {
    return this[LIFECYCLE].isOpen;
  }

  /**
   * Closes the channel at subscription, and emits once the resource has been released. What is in flight or queued
   * gets `AsynchronousCloseException`. The bytes of writes that had started are still delivered, or this fails and
   * says how many were not.
   *
   * **Cancellation.** It only stops the waiting: the channel goes on closing.
   */
  close$(options?: OperationOptions): Observable<void> {
    return this[LIFECYCLE].close$(options);
  }

  /** As `close$`, at once. The promise may be ignored: it never causes an unhandled rejection. */
  close(): Promise<void>;
  close<A>(attachment: A, handler: CompletionHandler<void, A>): void;
  close(...args: unknown[]): Promise<void> | void {
    // One argument is no attachment, so that `close` can be an event listener.
    if (args.length > 1) return callHandler(this[LIFECYCLE], this.close$(), args);
    const closing = lastValueFrom(this.close$());
    closing.catch(() => {});
    return closing;
  }

  /** Closes the channel and discards what is unsent. It also cuts short a close that is under way. */
  abort(): void {
    this[LIFECYCLE].abort();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
