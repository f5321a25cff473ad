import { catchError, defer, type Observable, of, type SchedulerLike } from 'rxjs';
import { InterruptedByTimeoutException } from '../errors/io.js';
import { ShutdownChannelGroupException } from '../errors/state.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { millisOf } from '../operation/future.js';
import { Latch } from '../operation/latch.js';
import type { OperationOptions } from '../operation/operation.js';
import type { TimeUnit } from '../operation/time-unit.js';

interface Member {
  close(): void;
}

/** Channels that share a scheduler and can be shut down together. A channel joins through its `group` option. */
export class AsynchronousChannelGroup {
  /** @internal */
  readonly scheduler: SchedulerLike | undefined;
  readonly #members = new Set<Member>();
  readonly #termination: Latch<boolean>;
  #isShutdown = false;

  private constructor(scheduler: SchedulerLike | undefined) {
    this.scheduler = scheduler;
    this.#termination = new Latch(new Dispatcher(scheduler));
  }

  /** Without a scheduler, the group's channels deliver their results as any channel does. */
  static withScheduler(scheduler?: SchedulerLike): AsynchronousChannelGroup {
    return new AsynchronousChannelGroup(scheduler);
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'AsynchronousChannelGroup';
  }

  /** Refuses new channels. Those that are open go on working, and the group terminates once all have been closed. */
  shutdown(): void {
    this.#isShutdown = true;
    if (this.isTerminated()) this.#termination.open(true);
  }

  /** Shuts down, and closes every channel. */
  shutdownNow(): void {
    this.shutdown();
    for (const member of this.#members) member.close();
  }

  isShutdown(): boolean {
    return this.#isShutdown;
  }

  isTerminated(): boolean {
    return this.#isShutdown && this.#members.size === 0;
  }

  /**
   * Emits `true` once the group has terminated, or `false` if the timeout runs out first.
   *
   * **Cancellation.** It only stops the waiting.
   */
  awaitTermination$(options?: OperationOptions): Observable<boolean>;
  awaitTermination$(timeout: number, unit?: TimeUnit): Observable<boolean>;
  awaitTermination$(limit?: number | OperationOptions, unit?: TimeUnit): Observable<boolean> {
    const optionsOf = (): OperationOptions =>
      // Java's form does not wait at all for 0, where the option would wait for ever.
      typeof limit === 'number'
        ? { timeout: (unit ? millisOf(limit, unit) : limit) || Number.MIN_VALUE }
        : { ...limit };
    return defer(() => this.#termination.wait$(optionsOf())).pipe(
      catchError((error: unknown) => {
        if (error instanceof InterruptedByTimeoutException) return of(false);
        throw error;
      }),
    );
  }

  /** @internal */
  checkOpen(): void {
    if (this.#isShutdown) throw new ShutdownChannelGroupException('The group has been shut down. Use another.');
  }

  /** @internal */
  add(member: Member): void {
    this.checkOpen();
    this.#members.add(member);
  }

  /** @internal */
  remove(member: Member): void {
    this.#members.delete(member);
    if (this.#isShutdown) this.shutdown();
  }
}
