import {
  catchError,
  defer,
  distinctUntilChanged,
  EMPTY,
  endWith,
  map,
  type Observable,
  of,
  switchMap,
  takeWhile,
  tap,
} from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import { Closeable } from '../channel/closeable.js';
import { badArgument } from '../errors/checks.js';
import { completeOnClose } from '../operators/complete-on-close.js';
import { oncePerFrame } from '../operators/once-per-frame.js';
import { RingBuffer } from '../operators/ring-buffer.js';
import { withChannel } from '../operators/with-channel.js';

/** `'idle'`: there is nothing to open. `'closed'`: the input has ended, or the channel was closed. */
export type LinesStatus = 'idle' | 'opening' | 'open' | 'closed' | 'error';

/** @internal What there is to show of one channel, or of its opening. */
export interface Reading<C> {
  readonly status: LinesStatus;
  readonly lines: readonly string[];
  readonly count: number;
  readonly consumed: number;
  readonly channel?: C;
  readonly error?: Error;
}

/** @internal */
export const IDLE: Reading<never> = {
  status: 'idle',
  lines: [],
  count: 0,
  consumed: 0,
  channel: undefined,
  error: undefined,
};

/** @internal */
export interface ReadingSettings {
  readonly keep: number;
  readonly filter: ((line: string) => boolean) | undefined;
  readonly paused$: Observable<boolean>;
  /** Comes before whatever starts a timer or asks for a frame. */
  readonly leaveZone: <T>(source$: Observable<T>) => Observable<T>;
}

/**
 * @internal Reads each channel that `open$` gives, until its end or the next one. Changes of status are reported at
 * once, and lines once a frame. It never errors.
 */
export function read$<C extends ByteChannel>(
  open$: Observable<C>,
  settings: ReadingSettings,
  report: (change: Partial<Reading<C>>) => void,
): Observable<unknown> {
  const reportError = catchError((error) => {
    report({ status: 'error', channel: undefined, error: asError(error) });
    return EMPTY;
  });
  return open$.pipe(
    distinctUntilChanged(),
    settings.leaveZone,
    tap(() => report(IDLE)),
    switchMap((channel) => defer(() => readToEnd$(checkChannel(channel), settings, report)).pipe(reportError)),
    reportError,
  );
}

function readToEnd$<C extends ByteChannel>(
  channel: C,
  { keep, filter, paused$, leaveZone }: ReadingSettings,
  report: (change: Partial<Reading<C>>) => void,
): Observable<unknown> {
  const buffer = new RingBuffer<string>(keep);
  let count = 0;
  const use = (): Observable<unknown> => {
    report({ status: 'open', channel });
    return batches$(channel, paused$).pipe(
      map((batch) => {
        count += batch.length;
        buffer.addAll(filter ? batch.filter((line) => filter(line)) : batch);
      }),
      leaveZone,
      oncePerFrame(),
      tap(() => report({ lines: buffer.snapshot(), count, consumed: channel.consumed })),
    );
  };
  return withChannel(of(channel), use).pipe(tap({ complete: () => report({ status: 'closed', channel: undefined }) }));
}

/** A pause unsubscribes, which consumes nothing and leaves it to the transport to slow the sender. */
function batches$(channel: ByteChannel, paused$: Observable<boolean>): Observable<string[]> {
  const reading$ = channel.lines$().batches().pipe(completeOnClose(), endWith(undefined));
  return paused$.pipe(
    switchMap((isPaused, index) => {
      const wasClosedInPause = index > 0 && !channel.isOpen();
      return isPaused || wasClosedInPause ? channel.closed$ : reading$;
    }),
    takeWhile((batch): batch is string[] => Array.isArray(batch)),
  );
}

function checkChannel<C>(channel: C): C {
  if (channel instanceof ByteChannel) return channel;
  // Nobody else is left to close a view, such as `chars()`.
  if (channel instanceof Closeable) void channel.close();
  throw badArgument('What the opener gives', channel, 'a ByteChannel, or an Observable of one such as fetchChannel$');
}

function asError(error: unknown): Error {
  // Not `instanceof`, which fails for the errors of another realm.
  return typeof error === 'object' && error ? (error as Error) : new Error(String(error), { cause: error });
}
