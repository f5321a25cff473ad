import {
  isObservable,
  type Observable,
  ReplaySubject,
  type SchedulerLike,
  Subject,
  subscribeOn,
  Subscription,
} from 'rxjs';
import { SourceTransport } from '../adapters/source-transport.js';
import { isBytes } from '../buffer/bytes.js';
import { ByteChannel } from '../channel/byte-channel.js';
import { LIFECYCLE } from '../channel/closeable.js';
import { type ChannelOptions, unbuffered } from '../core/options.js';
import { badArgument, checkFunction } from '../errors/checks.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { MessageInput } from './message-input.js';
import { textOfWrites } from './written-text.js';

/** What a peer sends or expects. Text is in the channel's charset. */
export type Chunk = string | Uint8Array;

export interface TestChannelOptions extends Omit<ChannelOptions, 'scheduler'> {
  /** Each chunk of input and each write is one message, as on a WebSocket. */
  messages?: true | undefined;
  /** Plays the peer: it is told of each write, and what its Observable emits is added to the input. */
  onWrite?: ((text: string, bytes: Uint8Array) => Observable<Chunk> | void) | undefined;
}

/** A channel for marble tests. */
export interface TestChannel extends ByteChannel {
  /** Each write that the transport takes. It replays the last 10,000, and completes when the output ends. */
  readonly written$: Observable<Uint8Array<ArrayBuffer>>;
  /** As `written$`, decoded in the channel's charset. */
  readonly writtenText$: Observable<string>;
}

/** The other end of a test channel. */
export interface Peer {
  /** Hears a write, and may reply. What it throws fails the write. */
  hear(bytes: Uint8Array, text: string): Observable<Chunk> | void;
  /** Calls `take` once it will hear a write. By default that is at once. */
  whenReady?(take: () => void): void;
  /** Hears that the output has ended. */
  hearEnd?(): void;
}

const REPLAYED_WRITES = 10_000;

/**
 * A real channel whose input is `input$` and whose output can be observed, all in the time of `scheduler`.
 *
 * `input$` is subscribed to at once. Its completion is the end of the input, once the replies of `onWrite` that are
 * under way have completed too. Its error is a failure of the transport.
 */
export function testChannel(
  scheduler: SchedulerLike,
  input$: Observable<Chunk>,
  options?: TestChannelOptions,
): TestChannel {
  if (options?.onWrite !== undefined) checkFunction('onWrite', options.onWrite);
  return playedChannel(scheduler, input$, options, {
    hear: (bytes, text) => checkReply(options?.onWrite?.(text, bytes)),
  });
}

/** Any other value is no attempt at a reply: a callback may well return what `push` gave it. */
function checkReply<T>(reply: T): T {
  if (typeof reply !== 'string' && !isBytes(reply)) return reply;
  throw badArgument('What onWrite returns', reply, 'an Observable such as of(reply), or nothing');
}

export function playedChannel(
  scheduler: SchedulerLike,
  input$: Observable<Chunk>,
  options: TestChannelOptions | undefined,
  peer: Peer,
): TestChannel {
  if (typeof scheduler?.schedule !== 'function') throw badArgument('scheduler', scheduler, 'a scheduler');
  if (!isObservable(input$)) throw badArgument('input$', input$, 'an Observable, such as NEVER');
  const chunks = new Subject<Chunk>();
  const written = new ReplaySubject<Uint8Array<ArrayBuffer>>(REPLAYED_WRITES);
  const writtenText = new ReplaySubject<string>(REPLAYED_WRITES);
  const isMessages = options?.messages === true;
  const input = isMessages ? new MessageInput(chunks, options) : new SourceTransport(chunks, options);
  const subscriptions = new Subscription();
  let running = 0;

  const play = (source$: Observable<Chunk>): void => {
    running++;
    subscriptions.add(
      source$.subscribe({
        next: (chunk) => chunks.next(chunk),
        error: (error) => chunks.error(error),
        complete: () => {
          if (--running === 0) chunks.complete();
        },
      }),
    );
  };
  const take = (bytes: Uint8Array, handler: CompletionHandler<void>): void => {
    let reply$: Observable<Chunk> | void;
    try {
      const text = isMessages ? charset.decode(bytes, 0, bytes.length, true)! : decode(bytes);
      written.next(bytes as Uint8Array<ArrayBuffer>);
      writtenText.next(text);
      reply$ = peer.hear(bytes, text);
    } catch (error) {
      return handler.failed(error as Error);
    }
    handler.completed();
    // Through the scheduler, so that even an immediate reply comes after the write's own result.
    if (isObservable(reply$)) play(reply$.pipe(subscribeOn(scheduler)));
  };
  const endOutput = (): void => {
    peer.hearEnd?.();
    written.complete();
    writtenText.complete();
  };

  const channel = new ByteChannel(
    {
      ...(isMessages && { messages: true }),
      read: (handler) => input.read(handler),
      write(bytes, handler) {
        if (peer.whenReady) peer.whenReady(() => take(bytes, handler));
        else take(bytes, handler);
      },
      shutdownOutput(handler) {
        endOutput();
        handler.completed();
      },
      close(handler) {
        subscriptions.unsubscribe();
        endOutput();
        input.close(handler);
      },
    },
    { ...unbuffered(options), scheduler },
  );
  const { charset } = channel[LIFECYCLE].settings;
  const decode = textOfWrites(charset);
  input.open();
  play(input$);
  return Object.assign(channel, { written$: written.asObservable(), writtenText$: writtenText.asObservable() });
}
