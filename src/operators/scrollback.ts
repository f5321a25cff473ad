import { defer, filter, map, type OperatorFunction, tap } from 'rxjs';
import { checkCount } from '../errors/checks.js';
import { oncePerFrame } from './once-per-frame.js';
import { RingBuffer } from './ring-buffer.js';

type LineOf<T> = T extends readonly (infer Line)[] ? Line : T;

/**
 * Emits the last `count` lines, the oldest first, as a new array at each animation frame that has new lines to show.
 * An array from the source counts as a batch of lines, so `lines$().batches()` is the fastest input.
 *
 * It holds `count` lines however fast they come, in a hidden tab too, where it emits nothing until the tab is shown.
 * When the source completes or fails, the lines that wait are emitted first, at once. Where there is no
 * `requestAnimationFrame`, a frame is 16 ms. In `TestScheduler.run` it is that too, unless `animate` sets the frames.
 *
 * **Cancellation.** Lines that were waiting for a frame are dropped.
 *
 * @throws IllegalArgumentException unless `count` is a whole number from 1 up.
 */
export function scrollback<T = string | readonly string[]>(count: number): OperatorFunction<T, LineOf<T>[]>;
export function scrollback(count: number): OperatorFunction<unknown, unknown[]> {
  checkCount('count', count, 1);
  return (source$) =>
    defer(() => {
      const buffer = new RingBuffer<unknown>(count);
      return source$.pipe(
        filter((lines) => !Array.isArray(lines) || lines.length > 0),
        tap((lines) => (Array.isArray(lines) ? buffer.addAll(lines) : buffer.add(lines))),
        oncePerFrame(),
        map(() => buffer.snapshot()),
      );
    });
}
