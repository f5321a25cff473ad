import {
  assertInInjectionContext,
  computed,
  effect,
  inject,
  Injector,
  NgZone,
  PLATFORM_ID,
  type Signal,
  signal,
  untracked,
} from '@angular/core';
import { BehaviorSubject, defer, distinctUntilChanged, isObservable, Observable, of, throwError } from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import { checkCount, checkFunction } from '../errors/checks.js';
import { CHANNELS_CONFIG, type ChannelsConfig } from './provide-channels.js';
import { IDLE, type LinesStatus, read$, type Reading, type ReadingSettings } from './reading.js';

export interface LinesOptions {
  /** How many lines to keep. By default what `provideChannels` says, or 1,000. */
  keep?: number | undefined;
  /** Only lines that pass are kept. Each is tested once, as it is read; signals that this reads cause no reopening. */
  filter?: ((line: string) => boolean) | undefined;
  /** A signal. While it is true the channel stays open and is not read, so reading resumes at the very next line. */
  paused?: (() => boolean) | undefined;
  /** For a call outside an injection context. The channel is closed when this is destroyed. */
  injector?: Injector | undefined;
}

/** A channel's lines and state. All of it starts afresh at each opening, and with each channel. */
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
  const { injector = inject(Injector), filter, paused } = options;
  const config = injector.get(CHANNELS_CONFIG, {});
  const keep = checkCount('keep', options.keep ?? config.keep ?? DEFAULT_KEEP, 1);
  checkFunction('open', open);
  if (filter !== undefined) checkFunction('filter', filter);
  if (paused !== undefined) checkFunction('paused', paused);

  const zone = injector.get(NgZone, null);
  const outside = <T>(work: () => T): T => (zone ? zone.runOutsideAngular(work) : work());
  const detached = <T>(work: () => T): T => untracked(() => outside(work));
  const pauses = new BehaviorSubject(false);
  const settings = { keep, filter, paused$: pauses.pipe(distinctUntilChanged()), leaveZone: emitThrough(outside) };
  const reading = signal<Reading<C>>(IDLE);
  const report = (change: Partial<Reading<C>>): void => reading.update((before) => ({ ...before, ...change }));
  const reportEnd = (): void =>
    reading.update((last) => (isUnderWay(last) ? { ...last, status: 'closed', channel: undefined } : last));
  const reopenings = signal(0);

  const followPause = (): void => {
    const isPaused = Boolean(paused?.());
    detached(() => pauses.next(isPaused));
  };
  const followOpener = (onCleanup: (cleanUp: () => void) => void): void => {
    reopenings();
    const open$ = outside(() => callOpener(open, config));
    reading.set(open$ ? { ...IDLE, status: 'opening' } : IDLE);
    if (!open$) return;
    const subscription = detached(() => read$(open$, settings, report).subscribe({ complete: reportEnd }));
    // Closing starts a timer, which inside the zone would hold up stability.
    onCleanup(() => {
      detached(() => subscription.unsubscribe());
      reportEnd();
    });
  };
  // A server would send each request a second time, for lines that come too late for its page.
  if (injector.get(PLATFORM_ID, null) !== 'server') {
    if (paused) effect(followPause, { injector });
    effect(followOpener, { injector });
  }

  const select = <K extends keyof Reading<C>>(key: K): Signal<Reading<C>[K]> => computed(() => reading()[key]);
  return {
    lines: select('lines'),
    status: select('status'),
    error: select('error'),
    count: select('count'),
    consumed: select('consumed'),
    channel: select('channel'),
    reopen: () => reopenings.update((count) => count + 1),
  };
}

/** What the opener throws is a failure to open, like any other. */
function callOpener<C extends ByteChannel>(open: Opener<C>, config: ChannelsConfig): Observable<C> | undefined {
  try {
    const opened = open();
    if (opened == null) return undefined;
    const { openInstead } = config;
    if (!openInstead) return asObservable(opened);
    if (opened instanceof ByteChannel) opened.abort();
    return defer(() => asObservable(openInstead()) as Observable<C>);
  } catch (error) {
    return throwError(() => error);
  }
}

function asObservable<C>(opened: Observable<C> | C): Observable<C> {
  return isObservable(opened) ? opened : of(opened);
}

function isUnderWay({ status }: Reading<unknown>): boolean {
  return status === 'opening' || status === 'open';
}

/** A channel that is fed from inside the zone delivers inside it, wherever it was subscribed to. */
function emitThrough(run: (work: () => void) => void): ReadingSettings['leaveZone'] {
  return (source$) =>
    new Observable((subscriber) =>
      source$.subscribe({
        next: (value) => run(() => subscriber.next(value)),
        error: (error) => run(() => subscriber.error(error)),
        complete: () => run(() => subscriber.complete()),
      }),
    );
}
