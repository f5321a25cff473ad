import { Observable, type ObservableInput, type Subscriber, from } from 'rxjs';
import { isItem } from '../buffer/reader.js';
import { badArgument, checkChoice, checkCount, checkFunction } from '../errors/checks.js';
import type { Sink } from '../operation/operation.js';
import { subscribeInner } from './inner-subscriber.js';
import type { ItemPuller } from './item-puller.js';
import { OrderedResults } from './ordered-results.js';
import { PausableOutput } from './pausable-output.js';

export interface PullMapOptions {
  /** How many projections may run at once. By default 1. */
  concurrency?: number | undefined;
  /**
   * Emits the results in the order of their items. A projection that is not the first is paused at its first result,
   * and keeps its slot until its results have been passed on.
   */
  ordered?: boolean | undefined;
}

type Project<T, R> = (item: T) => ObservableInput<R> & object;

/** `mergeMap` that asks for an item only when it has a free slot. Both the method and the operator `pullMap` are this. */
export function mapPulled<T, R>(
  openInput: (subscriber: Subscriber<R>) => ItemPuller<T>,
  project: Project<T, R>,
  options: number | PullMapOptions | undefined,
): Observable<R> {
  return new Observable<R>((subscriber) => new PullMapper(openInput(subscriber), project, subscriber).start(options));
}

/** One subscription to a `pullMap`. */
class PullMapper<T, R> implements Sink<T> {
  readonly #input: ItemPuller<T>;
  readonly #project: Project<T, R>;
  readonly #output: PausableOutput<R>;
  #ordered: OrderedResults<R> | undefined;
  #concurrency = 1;
  #running = 0;
  /** Passes on the input's end or error, once the running projections have finished. */
  #finish: (() => void) | undefined;
  /** True while projections are being started, so that one which ends at once does not start the next by recursion. */
  #isStarting = false;

  constructor(input: ItemPuller<T>, project: Project<T, R>, subscriber: Subscriber<R>) {
    this.#input = input;
    this.#project = project;
    this.#output = new PausableOutput(subscriber, input, () => {
      this.#ordered?.flush();
      this.#proceed();
    });
  }

  start(options: number | PullMapOptions | undefined): void {
    this.#input.start(this);
    try {
      const { concurrency = 1, ordered = false } =
        typeof options === 'object' && options ? options : { concurrency: options };
      checkFunction('project', this.#project);
      this.#concurrency = concurrency === Infinity ? concurrency : checkCount('concurrency', concurrency, 1);
      if (checkChoice('ordered', ordered, [true, false]))
        this.#ordered = new OrderedResults(this.#output, this.#onFinished);
    } catch (error) {
      return this.#input.fail(error);
    }
    this.#proceed();
  }

  next(item: T): void {
    this.#isStarting = true;
    this.#run(item);
    this.#isStarting = false;
    this.#proceed(true);
  }

  error(error: unknown): void {
    this.#finish = () => this.#output.error(error);
    this.#proceed();
  }

  complete(): void {
    this.#finish = () => this.#output.destination.complete();
    this.#proceed();
  }

  /** A method, since V8 reaches a private getter through a slow call. */
  #wantsItem(): boolean {
    return this.#running < this.#concurrency && !this.#finish && !this.#output.isPaused;
  }

  /**
   * Asks for another item, stops asking, or ends.
   *
   * @param mayPoll Whether to project the items that are ready first. Not inside a call of the user's, who may go on to
   * unsubscribe, and must then find the next item in the channel.
   */
  #proceed(mayPoll = false): void {
    if (this.#isStarting) return;
    this.#isStarting = true;

    while (mayPoll && this.#wantsItem() && this.#input.poll) {
      const item = this.#input.poll();
      if (!isItem(item)) break;
      this.#run(item);
    }
    this.#isStarting = false;
    if (this.#wantsItem()) this.#input.request();
    else if (!this.#finish) this.#input.withdraw();
    else if (this.#running === 0) this.#finish();
  }

  #run(item: T): void {
    const output = this.#output;
    this.#running++;
    try {
      const projected = this.#project(item);

      if (this.#ordered) this.#ordered.add(toObservable(projected));
      // The usual projection is an async function, and going through an Observable would make it several times as slow.
      else if (projected instanceof Promise) projected.then(this.#onResolved, this.#onRejected);
      else subscribeInner(toObservable(projected), output.destination, output, this.#onFinished);
    } catch (error) {
      output.error(error);
    }
  }

  readonly #onResolved = (value: R): void => {
    this.#output.next(value);
    this.#running--;
    this.#proceed(true);
  };

  readonly #onRejected = (error: unknown): void => this.#output.error(error);

  readonly #onFinished = (): void => {
    this.#running--;
    this.#proceed();
  };
}

/** `from` would take a string apart into its characters, which is never what a projection means. */
function toObservable<R>(projected: ObservableInput<R>): Observable<R> {
  if (typeof projected === 'object' && projected) return from(projected);
  throw badArgument("The result of pullMap's function", projected, 'an Observable, a promise or an array');
}
