import { animationFrames, catchError, type MonoTypeOperatorFunction, Observable, take, timer } from 'rxjs';
import { subscribeInner } from '../stream/inner-subscriber.js';

/** In milliseconds, where there is no screen to set the pace. */
const FRAME_LENGTH = 16;

/**
 * Emits the latest value at the next animation frame. A hidden tab has no frames, so there only that one value waits.
 *
 * Unlike `audit`, it gives up the waiting value at once when the source ends, by an error too: the end must neither
 * lose it nor wait for a frame that may never come.
 *
 * @internal
 */
export function oncePerFrame<T>(): MonoTypeOperatorFunction<T> {
  return (source$) =>
    new Observable<T>((subscriber) => {
      // Only by asking can one tell if there are frames: TestScheduler has its own, and none without `animate`.
      let frame$: Observable<unknown> = animationFrames().pipe(
        take(1),
        catchError(() => (frame$ = timer(FRAME_LENGTH))),
      );
      let waiting: { value: T } | undefined;

      const flush = (): void => {
        const due = waiting;
        waiting = undefined;
        if (due) subscriber.next(due.value);
      };
      const observer = {
        // This leads a stream to the next gate, as the subscriber of an RxJS operator would.
        destination: subscriber,
        next(value: T) {
          if (waiting) return void (waiting.value = value);
          waiting = { value };
          subscriber.add(frame$.subscribe(flush));
        },
        error(error: unknown) {
          flush();
          subscriber.error(error);
        },
      };
      subscribeInner(source$, subscriber, observer, () => {
        flush();
        subscriber.complete();
      });
    });
}
