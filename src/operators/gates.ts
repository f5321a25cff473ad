import {
  type MonoTypeOperatorFunction,
  Observable,
  type ObservableInput,
  type ObservedValueOf,
  type OperatorFunction,
  isObservable,
} from 'rxjs';
import { badArgument } from '../errors/checks.js';
import { Gate } from '../stream/gate.js';
import { subscribeInner } from '../stream/inner-subscriber.js';
import { PausableOutput } from '../stream/pausable-output.js';
import { type PullMapOptions, mapPulled } from '../stream/pull-map.js';
import { StreamIterator } from '../stream/stream-iterator.js';

/**
 * Like `mergeMap`, but it pauses the channel streams before it while `concurrency` projections are running. So the input
 * is read only as fast as the projections finish, through any RxJS operators in between, and memory stays flat.
 *
 * A Subject or `share()` in between breaks the link. Items then wait here, and at 1,048,576 of them it fails with
 * `BufferOverflowException`. If the source fails, the waiting items and the running projections finish first.
 *
 * A projection must not wait for the very stream that is paused, such as another plain subscription to it: that hangs.
 * One-shot reads, requests and exchanges on the same channel are fine.
 *
 * **Cancellation.** It abandons the running projections and the waiting items, which stay consumed.
 *
 * @param options The concurrency, by default 1, or an object with more.
 */
export function pullMap<T, O extends ObservableInput<unknown> & object>(
  project: (item: T) => O,
  options?: number | PullMapOptions,
): OperatorFunction<T, ObservedValueOf<O>>;
export function pullMap<T, R>(
  project: (item: T) => ObservableInput<R> & object,
  options?: number | PullMapOptions,
): OperatorFunction<T, R> {
  return (source$) => mapPulled((subscriber) => new Gate(source$, subscriber), project, options);
}

/**
 * Pauses the channel streams before it while the latest value of `paused$` is true. It is open until `paused$` first
 * says true, and once `paused$` has completed. Items that arrive in a pause wait, as in `pullMap`, and none is dropped.
 *
 * **Cancellation.** Through synchronous operators no item is waiting, so the channel is left after the last one emitted.
 *
 * @throws IllegalArgumentException unless `paused$` is an Observable.
 */
export function pauseWhile<T>(paused$: Observable<boolean>): MonoTypeOperatorFunction<T> {
  checkObservable('paused$', paused$);
  return (source$) =>
    new Observable<T>((subscriber) => {
      const gate = new Gate(source$, subscriber);
      let isPaused = false;
      let isStarted = false;
      const update = (): void => {
        if (!isStarted) return;
        if (isPaused || output.isPaused) gate.withdraw();
        else gate.request();
      };
      const setPaused = (value: boolean): void => {
        isPaused = value;
        update();
      };
      const output = new PausableOutput(subscriber, gate, update);
      gate.start({
        next(item) {
          output.next(item);
          update();
        },
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
      const fail = (error: unknown): void => {
        gate.fail(error);
        setPaused(false);
      };
      // Its destination leads to no gate, so a channel stream that says when to resume is never paused itself.
      subscribeInner(paused$, subscriber, { next: setPaused, error: fail }, () => setPaused(false));
      isStarted = true;
      update();
    });
}

/**
 * `for await` over any pipeline. The channel streams behind `source$` are paused while the loop's body runs, as in
 * `pullMap`. It subscribes when the first item is asked for.
 *
 * **Cancellation.** Leaving the loop unsubscribes from `source$`.
 *
 * @throws IllegalArgumentException unless `source$` is an Observable.
 */
export function eachValueFrom<T>(source$: Observable<T>): AsyncIterableIterator<T> {
  return new StreamIterator(new Gate(checkObservable('source$', source$)));
}

function checkObservable<T>(name: string, value: Observable<T>): Observable<T> {
  if (isObservable(value)) return value;
  throw badArgument(name, value, 'an Observable');
}
