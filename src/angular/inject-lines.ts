import { assertInInjectionContext, computed, inject, Injector, type Signal, signal } from '@angular/core';
import {
  catchError,
  defer,
  distinctUntilChanged,
  EMPTY,
  endWith,
  isObservable,
  type Observable,
  of,
  switchMap,
  takeWhile,
  tap,
} from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import { Closeable } from '../channel/closeable.js';
import { text } from '../codec/text.js';
import { badArgument, checkCount, checkFunction } from '../errors/checks.js';
import { completeOnClose } from '../operators/complete-on-close.js';
import { withChannel } from '../operators/with-channel.js';
import { LineHistory, type LinesSnapshot } from './line-history.js';
import { CHANNELS_CONFIG, type ChannelsConfig } from './provide-channels.js';
import { type LinesStatus, Reading } from './reading.js';

export interface LinesOptions {
  /** How many lines to keep. By default what `provideChannels` says, or 1,000. */
  keep?: number | undefined;
  /**
   * Only lines that pass are kept. Each is tested once, as it is read, and an unfinished one whenever text arrives.
   * Signals that this reads cause no reopening.
   */
  filter?: ((line: string) => boolean) | undefined;
  /** Shows what `textScrollback` would, so a prompt or a progress bar is seen, and is consumed. */
  partial?: boolean | undefined;
  /** Makes `reopen()` add to the lines that are there. `count` and `consumed` then go on counting. */
  keepOnReopen?: boolean | undefined;
  /** A signal. While it is true the channel stays open and is not read, so reading resumes at the very next line. */
  paused?: (() => boolean) | undefined;
  /** For a call outside an injection context. The channel is closed when this is destroyed. */
  injector?: Injector | undefined;
}

/** A channel's lines and state. All of it starts afresh at each opening and with each channel, but see `keepOnReopen`. */
export interface LinesRef<C extends ByteChannel = ByteChannel> {
  /** The last lines, the oldest first. They change at most once a frame, and stay after the end or an error. */
  readonly lines: Signal<readonly string[]>;
  readonly status: Signal<LinesStatus>;
  /** Why `status` is `'error'`. */
  readonly error: Signal<Error | undefined>;
  /** How many lines have been read, kept or not. */
  readonly count: Signal<number>;
  /** How many bytes those lines took. Good for showing progress. */
  readonly consumed: Signal<number>;
  /** The channel while `status` is `'open'`, to write to or to close. */
  readonly channel: Signal<C | undefined>;
  /** Closes the channel and calls the opener again, as a change of one of its signals would. */
  reopen(): void;
}

type Opener<C> = () => Observable<C> | C | null | undefined;

const DEFAULT_KEEP = 1000;
const NO_LINES: LinesSnapshot = { lines: [], count: 0, consumed: 0 };

/**
 * Reads the lines of a channel into signals.
 *
 * `open` runs in an effect, so it may read inputs, and runs again when a signal that it read changes. It returns an
 * Observable of a channel, a new channel, or nothing to stay idle. On the server it is never called. If the
 * Observable emits again, the new channel takes the place of the old, which is closed.
 *
 * All I/O happens outside Angular's zone and is no pending task, so an open channel never keeps an application from
 * becoming stable.
 *
 * **Cancellation.** Reopening and destruction close the channel in the background, or cancel its opening.
 */
export function injectLines<C extends ByteChannel>(open: Opener<C>, options: LinesOptions = {}): LinesRef<C> {
  if (!options.injector) assertInInjectionContext(injectLines);
  const { injector = inject(Injector), filter, partial, keepOnReopen, paused } = options;
  const config = injector.get(CHANNELS_CONFIG, {});
  const keep = checkCount('keep', options.keep ?? config.keep ?? DEFAULT_KEEP, 1);
  checkFunction('open', open);
  if (filter !== undefined) checkFunction('filter', filter);

  const shown = signal(NO_LINES);
  const latestChannel = signal<C | undefined>(undefined);
  let history = new LineHistory(keep, filter);
  const show = (): void => {
    const snapshot = history.snapshot();
    shown.set(snapshot.count > 0 || snapshot.consumed > 0 ? snapshot : NO_LINES);
  };
  const clear = (): void => {
    history = new LineHistory(keep, filter);
    show();
  };

  const read$ = (channel: C): Observable<void> => {
    latestChannel.set(channel);
    reading.setStatus('open');
    if (partial) {
      const pieces$ = unlessPaused$(channel.framed(text()).values$(), channel, reading.paused$);
      return reading.read$(pieces$, (piece) => history.addText(piece, channel.consumed), show);
    }
    const batches$ = unlessPaused$(channel.lines$().batches(), channel, reading.paused$);
    return reading.read$(batches$, (batch) => history.addLines(batch, channel.consumed), show);
  };
  /** One channel's error ends only that channel, since the opener's Observable may give another. */
  const readAndClose$ = (channel: C, index: number): Observable<void> => {
    if (index > 0) clear();
    return defer(() => withChannel(of(checkChannel(channel)), read$)).pipe(
      tap({ complete: () => reading.setStatus('closed'), error: (error) => reading.fail(error) }),
      catchError(() => EMPTY),
    );
  };
  const begin = (isReopening: boolean): Observable<unknown> | undefined => {
    if (isReopening && keepOnReopen) history.endChannel();
    else clear();
    latestChannel.set(undefined);
    const open$ = callOpener(open, config);
    return open$ && reading.leaveZone$(open$).pipe(distinctUntilChanged(), switchMap(readAndClose$));
  };
  const reading: Reading = new Reading(begin, injector, paused);

  return {
    lines: computed(() => shown().lines),
    status: reading.status,
    error: reading.error,
    count: computed(() => shown().count),
    consumed: computed(() => shown().consumed),
    channel: computed(() => (reading.status() === 'open' ? latestChannel() : undefined)),
    reopen: () => reading.reopen(),
  };
}

/**
 * A pause unsubscribes, which consumes nothing. A gate would stay subscribed, and so keep the application from reading
 * the channel meanwhile, as it does to transfer a file through a console. It completes when the channel is closed.
 */
function unlessPaused$<T>(items$: Observable<T>, channel: ByteChannel, paused$: Observable<boolean>): Observable<T> {
  const reading$ = items$.pipe(completeOnClose(), endWith(undefined));
  return paused$.pipe(
    switchMap((isPaused, index) => {
      const wasClosedInPause = index > 0 && !channel.isOpen();
      return isPaused || wasClosedInPause ? channel.closed$ : reading$;
    }),
    // Both Observables mark their end with `undefined`.
    takeWhile((item): item is T => item !== undefined),
  );
}

function callOpener<C extends ByteChannel>(
  open: Opener<C>,
  { openInstead }: ChannelsConfig,
): Observable<C> | undefined {
  const opened = open();
  if (opened == null) return undefined;
  if (!openInstead) return asObservable(opened);
  if (opened instanceof ByteChannel) opened.abort();
  return defer(() => asObservable(openInstead()) as Observable<C>);
}

function asObservable<C>(opened: Observable<C> | C): Observable<C> {
  return isObservable(opened) ? opened : of(opened);
}

function checkChannel<C>(channel: C): C {
  if (channel instanceof ByteChannel) return channel;
  // Nobody else is left to close a view, such as `chars()`.
  if (channel instanceof Closeable) void channel.close();
  throw badArgument('What the opener gives', channel, 'a ByteChannel, or an Observable of one such as fetchChannel$');
}
