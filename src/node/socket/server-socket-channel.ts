import type { Server, Socket } from 'node:net';
import type { Observable } from 'rxjs';
import { LIFECYCLE } from '../../channel/closeable.js';
import type { SocketOption } from '../../channel/interfaces.js';
import { callAsJava, type HandlerArguments } from '../../channel/java-forms.js';
import { openChannel$ } from '../../channel/opener.js';
import { forManyChannels, schedulerOf } from '../../core/options.js';
import { checkCount, checkFunction } from '../../errors/checks.js';
import { messageOf } from '../../errors/exception.js';
import { IOException } from '../../errors/io.js';
import { AcceptPendingException, AlreadyBoundException } from '../../errors/network.js';
import { type CompletionHandler, settle } from '../../operation/completion-handler.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import type { Future } from '../../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import { PromiseOperation } from '../../operation/promise-operation.js';
import { AbstractSelectableChannel } from '../../select/abstract-selectable-channel.js';
import { OP_ACCEPT, type SelectableOptions } from '../../select/selection.js';
import { type ChannelStream, Stream } from '../../stream/channel-stream.js';
import { ReadOperation } from '../../stream/read-operation.js';
import { socketError } from '../errno.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { Acceptor } from './acceptor.js';
import { checkAddress, checkOpenerAddress, nameOf, type SocketAddress } from './address.js';
import { addressOf, bindInTurn, type Connection, listen, peerOf, plainConnection, stopListening } from './net.js';
import { PendingHandshakes } from './pending-handshakes.js';
import { SocketChannel } from './socket-channel.js';
import { SERVER, TcpOptions } from './tcp-options.js';
import { ServerHandshaker } from './tls-handshake.js';
import { type TlsServerOptions, wantsTls } from './tls-options.js';

/** Accepted sockets inherit the channel options. */
export interface ServerOptions extends SelectableOptions {
  /** How many connections may wait to be accepted. Any more are dropped. By default 4,096. */
  backlog?: number | undefined;
  /** Accepts a connection only once its TLS handshake is done. At most `backlog` handshakes go on at a time. */
  tls?: TlsServerOptions | false | undefined;
  /** Hears of each handshake that failed. The server goes on regardless. */
  onTlsError?: ((error: Error) => void) | undefined;
}

const DEFAULT_BACKLOG = 4096;

/** Accepts TCP or Unix domain connections. The sockets that it has given out stay open when it closes. */
export class ServerSocketChannel extends AbstractSelectableChannel {
  readonly #options: ServerOptions;
  readonly #backlog: number;
  readonly #acceptor: Acceptor<SocketChannel>;
  readonly #handshakes: PendingHandshakes | undefined;
  readonly #tcpOptions = new TcpOptions(SERVER);
  #server: Server | undefined;
  #local: SocketAddress | null = null;
  #isBinding = false;
  #accept$: Observable<SocketChannel> | undefined;
  #connections$: ChannelStream<SocketChannel> | undefined;

  private constructor(options: ServerOptions | undefined) {
    const backlog = checkCount('backlog', options?.backlog ?? DEFAULT_BACKLOG, 1);
    const handshakes = options && pendingHandshakesOf(options, backlog);
    super(options);
    this.#handshakes = handshakes;
    this.#options = forManyChannels(options, NODE_CHARSETS);
    this.#backlog = backlog;
    this.#acceptor = new Acceptor(
      this[LIFECYCLE],
      backlog,
      (connection) => this.#adopt(connection),
      () => this.signalReady(),
    );
  }

  /**
   * Listens on `address`, and emits the server.
   *
   * **Cancellation.** Nothing is left open.
   */
  static listen$(
    address: SocketAddress | null,
    options?: ServerOptions & OperationOptions,
  ): Observable<ServerSocketChannel> {
    return openChannel$(options, async (signal) => {
      const server = new ServerSocketChannel(options);
      // At once, so that the address is free for whoever comes next.
      signal.addEventListener('abort', () => server.abort());
      try {
        return await server.#bind(address && checkOpenerAddress(address, options), signal);
      } catch (error) {
        server.abort();
        throw error;
      }
    });
  }

  /** A server that is not bound. */
  static open(options?: ServerOptions): ServerSocketChannel {
    return new ServerSocketChannel(options);
  }

  /**
   * Listens on `address`, and emits the server. `null` is a free port on every interface.
   *
   * **Cancellation.** The server stays open and unbound, as it does after a failure.
   */
  bind$(address: SocketAddress | null, options?: OperationOptions): Observable<this> {
    const lifecycle = this[LIFECYCLE];
    return observe(lifecycle, () => new PromiseOperation(lifecycle, (signal) => this.#bind(address, signal)), options);
  }

  /**
   * Emits the next connection. Accepts are served in order of subscription.
   *
   * **Cancellation.** No connection is lost: it waits for the next accept.
   */
  accept$(options?: OperationOptions): Observable<SocketChannel> {
    const make = (): Observable<SocketChannel> => observe(this[LIFECYCLE], () => this.#accept(), options);
    return options === undefined ? (this.#accept$ ??= make()) : make();
  }

  /**
   * The connections that `accept$` leaves. With `pullMap`, its concurrency limits how many are served at once.
   *
   * **Cancellation.** The server goes on listening, and the sockets that were emitted stay open.
   */
  connections$(options?: OperationOptions): ChannelStream<SocketChannel> {
    const acceptor = this.#acceptor;
    const make = (): ChannelStream<SocketChannel> =>
      Stream.of({ context: acceptor.context, reader: acceptor }, options);
    return options === undefined ? (this.#connections$ ??= make()) : make();
  }

  /**
   * `accept$` in Java's forms. It throws `AcceptPendingException` if another accept waits.
   *
   * **Cancellation.** No connection is lost. `cancel(true)` closes the server.
   */
  accept(): Future<SocketChannel>;
  accept<A>(...rest: HandlerArguments<SocketChannel, A>): void;
  accept(...args: unknown[]): Future<SocketChannel> | void {
    const checkOverlap = (): void => {
      if (this.#acceptor.context.reads.operations.isEmpty) return;
      throw new AcceptPendingException('Another accept has not finished. Wait for it, or use accept$(), which queues.');
    };
    return callAsJava(this[LIFECYCLE], args, () => this.#accept(), checkOverlap);
  }

  /** The next connection, or `null` if there is none yet, or if another accept or a stream is waiting for it. */
  tryAccept(): SocketChannel | null {
    this[LIFECYCLE].checkOpen();
    return this.#acceptor.takeNow();
  }

  validOps(): number {
    return OP_ACCEPT;
  }

  /** `null` until the server is bound. */
  getLocalAddress(): SocketAddress | null {
    this[LIFECYCLE].checkOpen();
    return this.#local;
  }

  /** Sets an option. `SO_REUSEADDR` and `SO_REUSEPORT` matter only before `bind$`. */
  setOption<T>(option: SocketOption<T>, value: T): this {
    this[LIFECYCLE].checkOpen();
    this.#tcpOptions.set(option, value);
    return this;
  }

  /** Reads an option back from the system's socket. */
  getOption<T>(option: SocketOption<T>): T {
    this[LIFECYCLE].checkOpen();
    return this.#tcpOptions.get(option);
  }

  supportedOptions(): ReadonlySet<SocketOption<unknown>> {
    return this.#tcpOptions.supported();
  }

  protected implReadyOps(): number {
    return this.#acceptor.isReady ? OP_ACCEPT : 0;
  }

  protected implCloseSelectableChannel(handler: CompletionHandler<void>): void {
    this.#handshakes?.dropAll();
    this.#acceptor.dropAll();
    if (this.#server) settle(stopListening(this.#server), handler);
    else handler.completed();
  }

  #accept(): Operation<SocketChannel> {
    return new ReadOperation(this.#acceptor.context, this.#acceptor);
  }

  async #bind(address: SocketAddress | null, signal: AbortSignal): Promise<this> {
    const local = address === null ? null : checkAddress(address);
    if (this.#server || this.#isBinding) throw new AlreadyBoundException('The server is bound already.');
    this.#isBinding = true;
    // A bind that is cancelled no longer counts, so that another can follow it at once.
    const onEnd = (): void => void (this.#isBinding = false);
    signal.addEventListener('abort', onEnd);
    try {
      await bindInTurn(local, () => this.#listen(local, signal));
      return this;
    } finally {
      if (!signal.aborted) onEnd();
      signal.removeEventListener('abort', onEnd);
    }
  }

  async #listen(local: SocketAddress | null, signal: AbortSignal): Promise<void> {
    const isWanted = (): boolean => !signal.aborted && this.isOpen();
    if (!isWanted()) return;
    const server = await listen(local, this.#backlog, await this.#tcpOptions.binding(local));
    if (!isWanted()) return stopListening(server);
    this.#server = server;
    this.#local = addressOf(server);
    this.#acceptor.markBound();
    server.on('connection', (socket) => this.#onConnection(socket));
    server.on('error', (error) => this.#acceptor.fail(socketError(error, `accept on ${nameOf(this.#local!)}`)));
    this.#tcpOptions.attach(server, local?.path !== undefined);
  }

  #onConnection(socket: Socket): void {
    const admit = (connection: Connection): void => this.#acceptor.add(connection);
    if (this.#handshakes) this.#handshakes.add(socket, peerOf(socket, this.#local!), admit);
    else admit(plainConnection(socket));
  }

  #adopt(connection: Connection): SocketChannel {
    try {
      return SocketChannel.adopt(connection, this.#local!, 'accepted', this.#options);
    } catch (cause) {
      throw new IOException(`Cannot accept on ${nameOf(this.#local!)}: ${messageOf(cause)}`, { cause });
    }
  }
}

function pendingHandshakesOf(options: ServerOptions, limit: number): PendingHandshakes | undefined {
  const { tls, onTlsError } = options;
  if (!wantsTls(tls)) return undefined;
  const handshaker = new ServerHandshaker(tls, new Dispatcher(schedulerOf(options)));
  return new PendingHandshakes(handshaker, limit, onTlsError && checkFunction('onTlsError', onTlsError));
}
