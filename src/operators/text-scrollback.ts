import { defer, filter, map, type OperatorFunction, tap } from 'rxjs';
import { badArgument, checkCount } from '../errors/checks.js';
import { oncePerFrame } from './once-per-frame.js';
import { RingBuffer } from './ring-buffer.js';
import { ScreenLines } from './screen-lines.js';

/**
 * Turns pieces of text into the last `count` lines, the oldest first, at most once an animation frame. The unfinished
 * last line is among them as it grows, unless it is empty, so a prompt or a progress bar is seen.
 *
 * LF and CRLF end a line. Text after a lone CR replaces the line. Escape sequences are left alone. A line keeps its
 * last 65,536 characters. Frames, hidden tabs and the source's end are as for {@link scrollback}.
 *
 * **Cancellation.** Text that was waiting for a frame is dropped.
 *
 * @throws IllegalArgumentException unless `count` is a whole number from 1 up.
 */
export function textScrollback(count: number): OperatorFunction<string, readonly string[]> {
  checkCount('count', count, 1);
  return (source$) =>
    defer(() => {
      const screen = new ScreenLines();
      const buffer = new RingBuffer<string>(count);
      return source$.pipe(
        filter((piece) => checkText(piece) !== ''),
        tap((piece) => buffer.addAll(screen.add(piece))),
        oncePerFrame(),
        map(() => (screen.unfinished ? buffer.snapshotWith(screen.unfinished) : buffer.snapshot())),
      );
    });
}

function checkText(piece: string): string {
  if (typeof piece === 'string') return piece;
  throw badArgument('What textScrollback is given', piece, 'a string, such as fetchText$ and the codec text() give');
}
