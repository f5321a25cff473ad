import { type ByteChannel, type ChannelOptions, LineTooLongException } from 'rx-channels';
import {
  catchError,
  concat,
  concatWith,
  defer,
  EMPTY,
  filter,
  map,
  type Observable,
  of,
  retry,
  throwError,
} from 'rxjs';

const MAX_LINE_MB = 4;
/** Stands in for a line over the limit, so that the lines after it keep their numbers. */
const TOO_LONG = `\x1b[3;33m[This line is longer than ${MAX_LINE_MB} MB, and is not shown.]`;

/** A stray byte shows as � and does not end the reading. */
export const LOG_TEXT: ChannelOptions = { onMalformed: 'replace', maxLineLength: MAX_LINE_MB * 1e6 };

/** All the lines of a channel. After a `LineTooLongException`, subscribing again goes on at the next line. */
export function readLines$(channel: ByteChannel): Observable<string> {
  const isTooLong = (error: unknown): boolean => error instanceof LineTooLongException;
  const fail$ = (error: unknown): Observable<never> => throwError(() => error);
  return channel.lines$().pipe(
    catchError((error) => concat(isTooLong(error) ? of(TOO_LONG) : EMPTY, fail$(error))),
    retry({ delay: (error) => (isTooLong(error) ? of(0) : fail$(error)) }),
  );
}

/**
 * The lines of a channel in runs of about `size` characters. While a run is being delivered, `channel.consumed` is the
 * offset of the next one. If reading fails, the lines before the fault come first.
 */
export function readRuns$(channel: ByteChannel, size: number): Observable<string[]> {
  return defer(() => {
    const run: string[] = [];
    let length = 0;
    const fills = (line: string): boolean => {
      run.push(line);
      length += line.length + 1;
      // A line that is too long is reported before its end has been read, so no run may end with it.
      return length >= size && line !== TOO_LONG;
    };
    const takeRun = (): string[] => {
      length = 0;
      return run.splice(0);
    };
    const rest$ = defer(() => (run.length > 0 ? of(takeRun()) : EMPTY));
    return readLines$(channel).pipe(
      filter(fills),
      map(takeRun),
      catchError((error) => rest$.pipe(concatWith(throwError(() => error)))),
      concatWith(rest$),
    );
  });
}
