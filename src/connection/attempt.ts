import { defer, EMPTY, noop, type Observable, of, Subscription, take, throwIfEmpty } from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import type { FramedChannel } from '../channel/framed-channel.js';
import type { Codec } from '../codec/codec.js';
import { badArgument } from '../errors/checks.js';
import { Exception, messageOf } from '../errors/exception.js';
import { FileSystemException } from '../errors/file.js';
import { ClosedChannelException, InterruptedByTimeoutException, IOException } from '../errors/io.js';
import { ConnectionLostException } from '../errors/network.js';
import { IllegalStateException } from '../errors/state.js';
import { callsOn } from './calls.js';
import { expectingCutOff } from './cut-off.js';
import { Link, type LinkSettings } from './link.js';
import type { Outbox } from './outbox.js';

/** What all the attempts of one connection share. */
export interface AttemptSettings<In, Out> extends LinkSettings<In, Out> {
  readonly open$: Observable<ByteChannel>;
  readonly codec: Codec<In, Out>;
  readonly openTimeout: number;
  readonly outbox: Outbox<In, Out>;
}

export interface AttemptListener {
  onOpen(): void;
  /**
   * Called once, unless the attempt is stopped first. The listener must call `discard`.
   *
   * @param error None if the peer ended cleanly.
   * @param isTransient Whether another attempt could go better.
   */
  onFailed(error: Error | undefined, isTransient: boolean): void;
}

/** Opens one channel, runs the handshake on it, and lets the connection use it until it is lost. */
export class Attempt<In, Out> {
  readonly #settings: AttemptSettings<In, Out>;
  readonly #listener: AttemptListener;
  readonly #work = new Subscription();
  #channel: ByteChannel | undefined;
  #link: Link<In, Out> | undefined;
  #isOpen = false;

  constructor(settings: AttemptSettings<In, Out>, listener: AttemptListener) {
    this.#settings = settings;
    this.#listener = listener;
  }

  /** Emits once the channel, if there is one, has been released. */
  get closed$(): Observable<void> {
    return this.#channel?.closed$ ?? of(undefined);
  }

  /** The bytes of writes that have started, and that the transport has not taken. */
  get undelivered(): number {
    return this.#isOpen ? this.#link!.endpoint.context.core.outbound.buffered : 0;
  }

  start(): void {
    const { open$, openTimeout, dispatcher } = this.#settings;
    const timer = dispatcher.after(openTimeout || Infinity, () => this.#fail(timedOut(openTimeout), true));
    this.#work.add(timer);
    this.#work.add(
      open$.pipe(take(1), throwIfEmpty(noChannel)).subscribe({
        next: (channel) => this.#onChannel(channel, () => timer.unsubscribe()),
        // An opener may fail inside `subscribe`, while the operation that has asked to connect is still being set up.
        error: (error: Error) => this.#post(() => this.#fail(error, !isMistake(error) && mayPass(error))),
      }),
    );
  }

  /** Closes the channel at subscription. One that is still in its handshake carries no send, and is aborted. */
  close$(): Observable<void> {
    return defer(() => {
      this.#work.unsubscribe();
      if (this.#isOpen && this.#channel!.isOpen()) return this.#channel!.close$();
      this.abort();
      return this.closed$;
    });
  }

  abort(): void {
    this.#work.unsubscribe();
    this.#channel?.abort();
  }

  /** Aborts the channel, and fails what had been sent on it. */
  discard(cause: Error | undefined): void {
    const loss = connectionLost(cause);
    this.abort();
    this.#settings.outbox.onLost(loss);
    this.#link?.dispose(loss);
  }

  #onChannel(channel: ByteChannel, stopTimeout: () => void): void {
    try {
      if (!(channel instanceof ByteChannel)) throw badArgument('What open$ emits', channel, 'a ByteChannel');
      this.#channel = channel;
      if (this.#work.closed) return channel.abort();
      if (!channel.isOpen()) throw closedAlready();
      const wire = channel.framed(expectingCutOff(this.#settings.codec));
      const link = (this.#link = new Link(wire, this.#settings));
      this.#work.add(link);
      link.start({
        next: noop,
        error: (error: Error) => this.#fail(error, mayPass(error)),
        complete: () => this.#fail(undefined, true),
      });
      this.#post(() => this.#shakeHands(wire, link, stopTimeout));
    } catch (error) {
      this.#post(() => this.#fail(error as Error, false));
    }
  }

  #shakeHands(wire: FramedChannel<In, Out>, link: Link<In, Out>, stopTimeout: () => void): void {
    const { options } = this.#settings;
    if (link.hasEnded) return;
    this.#work.add(
      defer(() => options.handshake?.(wire, callsOn(link.endpoint)) ?? EMPTY).subscribe({
        error: (error: Error) => this.#fail(error, link.isLoss(error) && mayPass(error)),
        complete: () => {
          stopTimeout();
          this.#post(() => this.#open(link));
        },
      }),
    );
  }

  #open(link: Link<In, Out>): void {
    if (link.hasEnded) return;
    this.#isOpen = true;
    this.#settings.outbox.open(link.endpoint);
    if (link.hasEnded) return;
    this.#listener.onOpen();
    link.open();
  }

  #post(step: () => void): void {
    this.#settings.dispatcher.post({ run: () => this.#work.closed || step() });
  }

  #fail(error: Error | undefined, isTransient: boolean): void {
    if (!this.#work.closed) this.#listener.onFailed(error, isTransient);
  }
}

/** A missing program or socket file will still be missing, and a channel that was closed was closed on purpose. */
function mayPass(error: Error): boolean {
  return !(error instanceof FileSystemException || error instanceof ClosedChannelException);
}

/** Whether the library has refused what it was given, such as a bad URL. */
function isMistake(error: Error): boolean {
  return error instanceof Exception && !(error instanceof IOException);
}

export function connectionLost(cause: Error | undefined): Error {
  const reason = cause === undefined ? 'the peer ended it' : messageOf(cause).replace(/\.$/, '');
  return new ConnectionLostException(
    `The connection was lost (${reason}). What was sent on it may or may not have arrived.`,
    cause && { cause },
  );
}

function timedOut(openTimeout: number): Error {
  return new InterruptedByTimeoutException(`Opening and the handshake took over ${openTimeout} ms (openTimeout).`);
}

function noChannel(): Error {
  return new IllegalStateException('open$ completed without a channel. Give an opener, such as connect$(address).');
}

function closedAlready(): Error {
  return new ClosedChannelException('open$ gave a closed channel. It must open a new one for each subscription.');
}
