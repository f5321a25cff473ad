import { endWith, map, type MonoTypeOperatorFunction, type Observable, switchMap, takeWhile, tap } from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import { badArgument } from '../errors/checks.js';
import { completeOnClose } from '../operators/complete-on-close.js';
import { oncePerFrame } from '../operators/once-per-frame.js';
import { Tail } from '../operators/tail.js';
import { withChannel } from '../operators/with-channel.js';

/** `'idle'`: there is nothing to open. `'closed'`: the input has ended, or the channel was closed. */
export type LinesStatus = 'idle' | 'opening' | 'open' | 'closed' | 'error';

/** @internal What there is to show of one opening. */
export interface Reading<C> {
  readonly status: LinesStatus;
  readonly lines: readonly string[];
  readonly count: number;
  readonly consumed: number;
  readonly channel?: C;
  readonly error?: Error;
}

/** @internal */
export interface ReadingSettings {
  readonly keep: number;
  readonly filter: ((line: string) => boolean) | undefined;
  readonly paused$: Observable<boolean>;
  /** Comes before the frame is asked for. */
  readonly leaveZone: MonoTypeOperatorFunction<void>;
}

/** @internal Opens a channel and reads it to its end. Changes of status are reported at once, and lines once a frame. */
export function read$<C extends ByteChannel>(
  open$: Observable<C>,
  { keep, filter, paused$, leaveZone }: ReadingSettings,
  report: (change: Partial<Reading<C>>) => void,
): Observable<unknown> {
  const tail = new Tail<string>(keep);
  let count = 0;
  const use = (channel: C): Observable<unknown> => {
    report({ status: 'open', channel });
    return batches$(channel, paused$).pipe(
      map((batch) => {
        count += batch.length;
        tail.addAll(filter ? batch.filter((line) => filter(line)) : batch);
      }),
      leaveZone,
      oncePerFrame(),
      tap(() => report({ lines: tail.snapshot(), count, consumed: channel.consumed })),
    );
  };
  return withChannel(open$.pipe(tap<C>(checkChannel)), use);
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

function checkChannel(channel: unknown): void {
  if (channel instanceof ByteChannel) return;
  throw badArgument('What the opener gives', channel, 'a ByteChannel, or an Observable of one such as fetchChannel$');
}
