import { asyncScheduler, type SchedulerLike, Subscription, throwError, type Unsubscribable } from 'rxjs';
import { LinkedQueue } from './linked-queue.js';

export interface Task {
  run(): void;
}

/** How long one run of tasks may keep the event loop waiting, in milliseconds. */
const TIME_SLICE = 12;
/** The clock is read only once in this many steps of work, and not at all during a channel's first few. */
export const STEPS_PER_CHECK = 128;
const FIRST_STEPS = 2048;
/** Platform timers take a signed 32-bit delay, and fire at once for a longer one. */
const MAX_DELAY = 2 ** 31 - 1;

/** In a chain of new channels, each made by a callback of the one before, the event loop turns once for this many. */
const CHAIN_LENGTH = 1024;

const RESOLVED = /* @__PURE__ */ Promise.resolve();
/** The place in its chain of the dispatcher that is running tasks, or 0. */
let runningLink = 0;

/**
 * Decides when a channel's results are delivered, and keeps its timers.
 *
 * Tasks run in order, in a loop, so no chain of operations can grow the stack. The loop runs in one action of the
 * scheduler, or by default in one microtask. RxJS's `asapScheduler` is no substitute: an action that throws drops the
 * others of its batch, and large batches take quadratic time.
 */
export class Dispatcher {
  readonly scheduler: SchedulerLike | undefined;
  readonly #tasks = new LinkedQueue<Task>();
  /** Its place in a chain of new channels, from 1. It is 0 until the first task is posted. */
  #link = 0;
  #isScheduled = false;
  #stepsLeft = FIRST_STEPS;
  /** When the present time slice began. A slice spans microtasks, since those starve the event loop too. */
  #sliceStart: number | undefined;
  #mustYield = false;

  constructor(scheduler: SchedulerLike | undefined) {
    this.scheduler = scheduler;
  }

  get hasTasks(): boolean {
    return !this.#tasks.isEmpty;
  }

  post(task: Task): void {
    this.#tasks.add(task);
    if (!this.#isScheduled) this.#schedule();
  }

  /** Accounts for work done. Returns false once it is time to let the event loop turn. */
  spend(steps: number): boolean {
    return (this.#stepsLeft -= steps) > 0 || this.#checkClock();
  }

  /** Calls `expire` after `delay` milliseconds. */
  after(delay: number, expire: () => void): Unsubscribable {
    if (delay === Infinity) return Subscription.EMPTY;
    return (this.scheduler ?? asyncScheduler).schedule(
      function (left = 0) {
        if (left > 0) return void this.schedule(left - MAX_DELAY, Math.min(left, MAX_DELAY));
        this.unsubscribe();
        expire();
      },
      Math.min(delay, MAX_DELAY),
      delay - MAX_DELAY,
    );
  }

  #checkClock(): boolean {
    if (this.#mustYield) return false;
    const now = (this.scheduler ?? Date).now();
    this.#mustYield = Math.abs(now - (this.#sliceStart ??= now)) > TIME_SLICE;
    this.#stepsLeft = this.#mustYield ? 0 : STEPS_PER_CHECK;
    return !this.#mustYield;
  }

  #schedule(): void {
    this.#isScheduled = true;
    if (this.#link === 0) this.#joinChain();
    const run = this.#mustYield ? (): void => this.#resume() : (): void => this.#runTasks();
    if (this.scheduler) this.scheduler.schedule(run);
    else if (this.#mustYield) afterEventLoopTurn(run);
    else void RESOLVED.then(run);
  }

  /** A loop that makes a new channel for each step, as `retry()` does around an opener, never uses up one time slice. */
  #joinChain(): void {
    this.#link = (runningLink % CHAIN_LENGTH) + 1;
    if (this.#link === CHAIN_LENGTH && !this.scheduler) this.#mustYield = true;
  }

  #resume(): void {
    this.#mustYield = false;
    this.#sliceStart = undefined;
    this.#runTasks();
  }

  #runTasks(): void {
    runningLink = this.#link;
    do {
      try {
        this.#tasks.shift()!.run();
      } catch (error) {
        reportUnhandled(error);
      }
    } while (this.spend(1) && this.hasTasks);
    runningLink = 0;
    this.#isScheduled = false;
    if (this.hasTasks) this.#schedule();
  }
}

/** Hands an error that has no owner to RxJS, which throws it in a later task or calls `config.onUnhandledError`. */
export function reportUnhandled(error: unknown): void {
  throwError(() => error).subscribe();
}

/** `setTimeout` comes last, since browsers slow it to 4 ms, and to a second or more in a hidden tab. */
function afterEventLoopTurn(resume: () => void): void {
  if (typeof setImmediate === 'function') {
    setImmediate(resume);
  } else if (typeof MessageChannel === 'function') {
    const { port1, port2 } = new MessageChannel();
    // zone.js carries the current zone over to a listener, but not to `onmessage`.
    port1.addEventListener('message', () => {
      port1.close();
      resume();
    });
    port1.start();
    port2.postMessage(0);
  } else {
    setTimeout(resume);
  }
}
