import { isObservable, Observable } from 'rxjs';
import type { ByteChannel } from '../channel/byte-channel.js';
import { Closeable, LIFECYCLE } from '../channel/closeable.js';
import { checkCodec } from '../codec/checks.js';
import type { Codec } from '../codec/codec.js';
import { Lifecycle } from '../core/lifecycle.js';
import { settingsOf } from '../core/options.js';
import { badArgument, checkDuration } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { ClosedChannelException } from '../errors/io.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import type { ChannelStream } from '../stream/channel-stream.js';
import { callsThrough } from './call.js';
import { checkCallbacks, checkHeartbeat } from './checks.js';
import { Connector } from './connector.js';
import { IdPool } from './id-pool.js';
import type { Calls, Connection, ConnectionState, ReconnectingOptions, Topic } from './interfaces.js';
import { Outbox } from './outbox.js';
import { type Origin, Send } from './send.js';
import { Streams } from './streams.js';
import { TopicSubscription } from './topic-subscription.js';

/**
 * A connection that outlives its channels. It subscribes to `open$` again after the peer's end, a timeout or a failed
 * transport, with a delay that doubles. It gives up after a `FileSystemException`, a `ClosedChannelException`, a bad
 * argument to the opener, or an error of the handshake's own, unless `shouldRetry` says otherwise.
 *
 * A message is sent at most once. A call that was sent and not answered fails with `ConnectionLostException` when its
 * channel is lost, and RxJS's `retry` sends it again on the next.
 *
 * @param open$ Opens a new channel for each subscription, as `webSocketChannel$(url)` does.
 */
export function reconnecting<In, Out>(
  open$: Observable<ByteChannel>,
  codec: Codec<In, Out>,
  options: ReconnectingOptions<In, Out> = {},
): Connection<In, Out> {
  if (!isObservable(open$)) throw badArgument('open$', open$, 'an Observable that opens a channel');
  checkCodec(codec);
  if (typeof options !== 'object' || !options) throw badArgument('options', options, 'an object');
  checkCallbacks(options, [], ['replyId', 'cancel', 'handshake']);
  if (options.heartbeat !== undefined) checkHeartbeat(options.heartbeat);
  return new ReconnectingConnection(open$, codec, options);
}

/** Wires the parts together: an `Outbox` for what goes out, `Streams` for what comes in, and a `Connector` for the channel. */
class ReconnectingConnection<In, Out> extends Closeable implements Connection<In, Out> {
  readonly #ids: IdPool;
  readonly #origins = new WeakMap<object, Origin>();
  readonly #outbox: Outbox<In, Out>;
  readonly #streams: Streams<In>;
  readonly #connector: Connector<In, Out>;
  readonly #calls: Calls<In, Out>;
  #values$: ChannelStream<In> | undefined;

  constructor(open$: Observable<ByteChannel>, codec: Codec<In, Out>, options: ReconnectingOptions<In, Out>) {
    // Each channel's own `closeTimeout` bounds the close.
    const settings = settingsOf({ scheduler: options.scheduler, closeTimeout: 0 });
    const lifecycle = new Lifecycle(settings, (handler) => connector.close(handler));
    super(lifecycle);
    const { dispatcher } = lifecycle;
    const connect = (): void => connector.start();
    const ids = (this.#ids = new IdPool(options.maxId));
    const outbox = (this.#outbox = new Outbox(lifecycle, options.maxWaiting, connect));
    const streams = (this.#streams = new Streams(dispatcher, connect));
    const openTimeout = checkDuration('openTimeout', options.openTimeout ?? 30_000);
    const shared = { open$, codec, options, openTimeout, dispatcher, ids, outbox, streams, origins: this.#origins };
    const connector: Connector<In, Out> = new Connector(shared, (error) => this.#giveUp(error));
    lifecycle.setResource({ closer: connector });
    this.#connector = connector;
    this.#calls = callsThrough(outbox, options);
  }

  get state$(): Observable<ConnectionState> {
    return this.#connector.state$;
  }

  values$(options?: OperationOptions): ChannelStream<In> {
    return options === undefined ? (this.#values$ ??= this.#streams.values$(options)) : this.#streams.values$(options);
  }

  call$(message: (id: number) => Out, options?: OperationOptions): Observable<In> {
    return this.#calls.call$(message, options);
  }

  replies$(message: (id: number) => Out, isLast: (item: In) => boolean, options?: OperationOptions): Observable<In> {
    return this.#calls.replies$(message, isLast, options);
  }

  send$(message: Out, options?: OperationOptions): Observable<void> {
    return observe(this[LIFECYCLE], () => new Send(this.#outbox, message), options);
  }

  reply$(to: In, message: Out, options?: OperationOptions): Observable<void> {
    return observe(this[LIFECYCLE], () => new Send(this.#outbox, message, this.#originOf(to)), options);
  }

  multiplex$(topic: Topic<In, Out>, options?: OperationOptions): ChannelStream<In> {
    return this.#streams.topic$((inbox) => new TopicSubscription(this.#outbox, topic, inbox, this.#ids), options);
  }

  override close$(options?: OperationOptions): Observable<void> {
    return new Observable<void>((subscriber) => {
      super.close$(options).subscribe(subscriber);
      if (!this.isOpen()) this.#streams.close();
    });
  }

  override abort(): void {
    super.abort();
    this.#streams.close();
  }

  #originOf(item: In): Origin {
    const origin = this.#origins.get(item as object);
    if (origin) return origin;
    throw badArgument('to', item, 'the very object that this connection delivered');
  }

  /** The streams stay, to deliver what had arrived and then the error. */
  #giveUp(error: Error): void {
    const lifecycle = this[LIFECYCLE];
    const refusal = (): Error =>
      new ClosedChannelException(`The connection has given up: ${messageOf(error)}`, { cause: error });
    this.#streams.failValues(error);
    lifecycle.end(() => error, refusal);
    lifecycle.close();
    // Closing has set a refusal of its own, which does not name the cause.
    lifecycle.end(() => error, refusal);
  }
}
