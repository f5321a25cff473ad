import type { Unsubscribable } from 'rxjs';
import type { ChannelContext } from '../core/channel-context.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import type { Waker } from '../operation/linked-queue.js';

/** A timer of the dispatcher's that can be stopped and started again. */
export class Countdown {
  readonly #dispatcher: Dispatcher;
  readonly #delay: number;
  readonly #expire: () => void;
  #timer: Unsubscribable | undefined;
  #isCancelled = false;

  constructor(dispatcher: Dispatcher, delay: number, expire: () => void) {
    this.#dispatcher = dispatcher;
    this.#delay = delay;
    this.#expire = expire;
  }

  /** Starts it, unless it is running or has been cancelled. */
  start(): void {
    if (this.#isCancelled) return;
    this.#timer ??= this.#dispatcher.after(this.#delay, () => {
      this.#timer = undefined;
      this.#expire();
    });
  }

  restart(): void {
    this.stop();
    this.start();
  }

  stop(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }

  /** Stops it for good. */
  cancel(): void {
    this.#isCancelled = true;
    this.stop();
  }
}

/** Countdowns that measure a channel's silence. Any input restarts them, and they do not run while nothing reads. */
export class SilenceWatch implements Waker {
  readonly #context: ChannelContext;
  readonly #dispatcher: Dispatcher;
  readonly #countdowns: Countdown[] = [];

  constructor(context: ChannelContext, dispatcher: Dispatcher) {
    this.#context = context;
    this.#dispatcher = dispatcher;
  }

  after(delay: number, expire: () => void): Countdown {
    const countdown = new Countdown(this.#dispatcher, delay, expire);
    this.#countdowns.push(countdown);
    this.#context.core.inbound.watchReadiness(this);
    if (this.isReading) countdown.start();
    return countdown;
  }

  get isReading(): boolean {
    return this.#context.readLoop.next !== undefined;
  }

  /** The channel calls this when input has come, and when it stops reading. */
  wake(): void {
    for (const countdown of this.#countdowns) countdown.stop();
    if (this.isReading) this.onReading();
  }

  onReading(): void {
    for (const countdown of this.#countdowns) countdown.start();
  }

  cancel(): void {
    for (const countdown of this.#countdowns) countdown.cancel();
  }
}
