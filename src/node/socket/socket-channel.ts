import type { Observable } from 'rxjs';
import { CONTEXT } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import type { SocketOption } from '../../channel/interfaces.js';
import { callAsJava, type HandlerArguments } from '../../channel/java-forms.js';
import { openChannel$ } from '../../channel/opener.js';
import { type ChannelOptions, schedulerOf } from '../../core/options.js';
import {
  AlreadyBoundException,
  AlreadyConnectedException,
  ConnectionPendingException,
  UnsupportedAddressTypeException,
} from '../../errors/network.js';
import { IllegalStateException } from '../../errors/state.js';
import { isResourceOpen } from '../../layer/take-over.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import type { Future } from '../../operation/future.js';
import { type Ending, observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import { PromiseOperation } from '../../operation/promise-operation.js';
import { NoConnectionPendingException } from '../../select/exceptions.js';
import { SelectableByteChannel } from '../../select/selectable-byte-channel.js';
import { OP_CONNECT, OP_READ, OP_WRITE, type SelectableOptions } from '../../select/selection.js';
import { StreamTransport } from '../stream-transport.js';
import { checkAddress, checkOpenerAddress, type InetSocketAddress, nameOf, type SocketAddress } from './address.js';
import { addressOf, bindInTurn, type Connection, dial, listen, peerOf, stopListening } from './net.js';
import { CLIENT, TcpOptions } from './tcp-options.js';
import { ClientHandshaker, ServerHandshaker } from './tls-handshake.js';
import { type TlsClientOptions, type TlsServerOptions, wantsTls } from './tls-options.js';
import type { TlsSession } from './tls-session.js';
import { Upgrade } from './tls-upgrade.js';

export interface SocketOptions extends SelectableOptions {
  /** Speaks TLS from the start. With `true`, the server's certificate must be for the host, and one that Node trusts. */
  tls?: TlsClientOptions | boolean | undefined;
}

/** How a socket came to be connected, which decides its side in a TLS handshake. */
type Origin = 'dialled' | 'accepted';

/** A TCP or Unix domain socket, with or without TLS. */
export class SocketChannel extends SelectableByteChannel {
  readonly #transport: StreamTransport;
  readonly #options: SocketOptions | undefined;
  /** The address that was dialled or listened on. */
  #known: SocketAddress | null = null;
  #origin: Origin = 'dialled';
  #session: TlsSession | null = null;
  #local: SocketAddress | null = null;
  #remote: SocketAddress | null = null;
  #isBusy: 'binding' | 'connecting' | false = false;
  /** How a connect in non-blocking mode has ended, until `finishConnect` has told of it. */
  #unfinished: { readonly error?: Error } | undefined;
  #madeOptions: TcpOptions | undefined;

  private constructor(options: SocketOptions | undefined) {
    const transport = new StreamTransport();
    super(transport, options);
    this.#transport = transport;
    this.#options = options;
  }

  /**
   * Connects to `address`, and emits the channel.
   *
   * **Cancellation.** The attempt is given up, and nothing is left open.
   */
  static connect$(address: SocketAddress, options?: SocketOptions & OperationOptions): Observable<SocketChannel> {
    return openChannel$(options, async (signal) => {
      const remote = checkOpenerAddress(address, options);
      return SocketChannel.adopt(await reach(remote, undefined, options, signal), remote, 'dialled', options);
    });
  }

  /** A socket that is neither bound nor connected. */
  static open(options?: SocketOptions): SocketChannel {
    return new SocketChannel(options);
  }

  /**
   * @internal A channel for a connected socket, which is destroyed if there can be none.
   * @param known The address that was dialled or listened on.
   */
  static adopt(
    connection: Connection,
    known: SocketAddress,
    origin: Origin,
    options: ChannelOptions | undefined,
  ): SocketChannel {
    try {
      const channel = new SocketChannel(options);
      channel.#attach(connection, known, origin);
      return channel;
    } catch (error) {
      connection.socket.destroy();
      throw error;
    }
  }

  /**
   * Chooses the local address of a TCP connection that is yet to be made, and emits the channel. `null` is a free port
   * on every interface. Node binds only as it connects, so the address is checked now but not held until then.
   *
   * **Cancellation.** The socket stays unbound.
   */
  bind$(address: SocketAddress | null, options?: OperationOptions): Observable<this> {
    const prepare = (): Operation<this> => {
      const local = address === null ? null : checkAddress(address);
      if (local?.path !== undefined) throw new UnsupportedAddressTypeException('A client cannot be bound to a path.');
      this.#checkIdle();
      if (this.#local && this.isOpen())
        throw new AlreadyBoundException(`The socket is bound to ${nameOf(this.#local)}.`);
      return this.#operation('binding', this, async (signal) => {
        const bound = await bindInTurn(local, () => tryAddress(local));
        if (!signal.aborted) this.#local = bound;
      });
    };
    return observe(this[LIFECYCLE], prepare, options);
  }

  /**
   * Connects to `address`, and emits the channel. As in Java, a failure to connect closes it.
   *
   * **Cancellation.** The attempt is given up, and the socket stays open and unconnected.
   */
  connect$(address: SocketAddress, options?: OperationOptions): Observable<this> {
    return observe(this[LIFECYCLE], () => this.#connect(address, this), options);
  }

  /**
   * `connect$` in Java's forms.
   *
   * **Cancellation.** `cancel(false)` gives the attempt up, and `cancel(true)` closes the socket too.
   */
  connect(address: SocketAddress): Future<void>;
  connect<A>(address: SocketAddress, ...rest: HandlerArguments<void, A>): void;
  connect(address: SocketAddress, ...args: unknown[]): Future<void> | void {
    return callAsJava<void>(this[LIFECYCLE], args, () => this.#connect(address, undefined));
  }

  /**
   * Upgrades the connection to TLS after the writes and reads before it, and emits the channel to use from then on.
   * A socket that was accepted takes the server's side. Closing either channel closes both.
   *
   * It fails with `TlsException`. If that is because plain text is unread, nothing has changed. A handshake that fails
   * closes the channel.
   *
   * **Cancellation.** Before the handshake has begun, nothing has changed. After that, the channel is closed.
   */
  startTls$(options: (TlsClientOptions | TlsServerOptions) & OperationOptions = {}): Observable<SocketChannel> {
    const lifecycle = this[LIFECYCLE];
    const prepare = (): Operation<SocketChannel> => {
      lifecycle.checkOpen();
      this.#transport.checkReady();
      if (this.#session) throw new IllegalStateException('The socket speaks TLS already.');
      return new Upgrade(this[CONTEXT], {
        plain: this.#transport.socket!,
        peer: this.#remote!,
        handshaker:
          this.#origin === 'accepted'
            ? new ServerHandshaker(options as TlsServerOptions, lifecycle.dispatcher)
            : new ClientHandshaker(options as TlsClientOptions, this.#known!.host, lifecycle.dispatcher),
        adopt: (connection) => this.#secured(connection),
      });
    };
    return observe(lifecycle, prepare, options);
  }

  /** The peer's certificate, and what was negotiated. `null` without TLS. */
  getTlsSession(): TlsSession | null {
    return this.#session;
  }

  /** It stays true while a layer, such as gzip or TLS, has taken the connection over. */
  isConnected(): boolean {
    return this.#remote !== null && isResourceOpen(this[CONTEXT]);
  }

  /** Whether a connect is under way, or in non-blocking mode has yet to be finished by `finishConnect`. */
  isConnectionPending(): boolean {
    return this.isOpen() && (this.#isBusy === 'connecting' || this.#unfinished !== undefined);
  }

  /**
   * Whether the connect has succeeded, without waiting. If it has failed in non-blocking mode, this throws the failure
   * and closes the socket. `OP_CONNECT` is ready from the end of such a connect until this call.
   */
  finishConnect(): boolean {
    this[LIFECYCLE].checkOpen();
    const error = this.#unfinished?.error;
    this.#unfinished = undefined;
    if (error) {
      this[LIFECYCLE].close();
      throw error;
    }
    if (this.isConnected() || this.isConnectionPending()) return this.isConnected();
    throw new NoConnectionPendingException('The socket has not begun to connect. Use connect() first.');
  }

  override validOps(): number {
    return OP_READ | OP_WRITE | OP_CONNECT;
  }

  /** Sets an option, now or as soon as the socket is connected. All but `TCP_NODELAY` and `SO_KEEPALIVE` need koffi. */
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

  /** `null` until the socket is bound or connected. */
  getLocalAddress(): SocketAddress | null {
    this[LIFECYCLE].checkOpen();
    return this.#local;
  }

  /** `null` until the socket is connected. */
  getRemoteAddress(): SocketAddress | null {
    this[LIFECYCLE].checkOpen();
    return this.#remote;
  }

  /** Ends the input: reads find the end from now on, and whatever is unread or yet to come is dropped. */
  shutdownInput(): this {
    const { core } = this[CONTEXT];
    core.lifecycle.checkOpen();
    this.#transport.checkReady();
    core.inbound.stop();
    core.inbound.wake();
    return this;
  }

  /** @internal */
  protected override implReadyOps(ops: number): number {
    return (this.#unfinished ? OP_CONNECT : 0) | (this.#remote && this.isOpen() ? super.implReadyOps(ops) : 0);
  }

  /** Made on first use, since servers hold thousands of sockets that never need them. */
  get #tcpOptions(): TcpOptions {
    if (this.#madeOptions) return this.#madeOptions;
    this.#madeOptions = new TcpOptions(CLIENT);
    this.#attachOptions();
    return this.#madeOptions;
  }

  #attachOptions(): void {
    const { socket } = this.#transport;
    if (socket) this.#madeOptions?.attach(socket, this.#known!.path !== undefined);
  }

  #secured(connection: Connection): SocketChannel {
    const secure = SocketChannel.adopt(connection, this.#known!, this.#origin, this.#options);
    secure.#madeOptions = this.#madeOptions;
    return secure;
  }

  #connect<T>(address: SocketAddress, result: T): Operation<T> {
    const remote = checkAddress(address);
    this.#checkIdle();
    if (this.#remote && this.isOpen())
      throw new AlreadyConnectedException(`The socket is connected to ${nameOf(this.#remote)}.`);
    return this.#operation('connecting', result, async (signal) => {
      const connection = await reach(remote, sourceOf(this.#local), this.#options, signal);
      if (signal.aborted) connection.socket.destroy();
      else this.#attach(connection, remote, 'dialled');
    });
  }

  #operation<T>(kind: 'binding' | 'connecting', result: T, work: (signal: AbortSignal) => Promise<void>): Operation<T> {
    let hasBegun = false;
    let failure: Error | undefined;
    const begin = async (signal: AbortSignal): Promise<T> => {
      hasBegun = true;
      this.#isBusy = kind;
      await work(signal).catch((error: Error) => Promise.reject((failure = error)));
      return result;
    };
    return new PromiseOperation(this[LIFECYCLE], begin, {
      onEnd: (ending) => {
        if (!hasBegun) return;
        this.#isBusy = false;
        if (kind === 'connecting') this.#onConnectEnd(ending, failure);
      },
    });
  }

  /** In non-blocking mode a failure leaves the socket open, since a selector could not tell of one that is closed. */
  #onConnectEnd(ending: Ending, error: Error | undefined): void {
    if (ending !== 'succeeded' && ending !== 'failed') return;
    if (!this.isBlocking()) this.#unfinished = { error };
    else if (error) this[LIFECYCLE].close();
    this.signalReady();
  }

  #checkIdle(): void {
    if (this.#unfinished?.error) throw new ConnectionPendingException('A connect has failed. Call finishConnect().');
    if (this.#isBusy) throw new ConnectionPendingException(`The socket is ${this.#isBusy}. Wait for that to finish.`);
  }

  #attach({ socket, session, addresses = socket }: Connection, known: SocketAddress, origin: Origin): void {
    const { localAddress = '', localPort = 0 } = addresses;
    this.#known = known;
    this.#origin = origin;
    this.#session = session ?? null;
    // The sockets of a server share its address, unless that is a wildcard.
    const isKnown = known.path !== undefined || (known.host === localAddress && known.port === localPort);
    this.#local = isKnown ? known : { host: localAddress, port: localPort };
    this.#remote = peerOf(addresses, known);
    this.#transport.attach({ readable: socket, writable: socket }, this.#remote, this.#options);
    this.#attachOptions();
  }
}

/** Connects, and shakes hands if the options ask for TLS. If it rejects, nothing is left open. */
async function reach(
  remote: SocketAddress,
  local: Partial<InetSocketAddress> | undefined,
  options: SocketOptions | undefined,
  signal: AbortSignal,
): Promise<Connection> {
  const tls = options?.tls;
  const handshaker = wantsTls(tls) && new ClientHandshaker(tls, remote.host, new Dispatcher(schedulerOf(options)));
  const socket = await dial(remote, local, signal);
  return handshaker ? handshaker.secure(socket, remote, signal) : { socket };
}

/** Binds to `local` and lets go again. Gives the address with its port, if that was left to the system. */
async function tryAddress(local: SocketAddress | null): Promise<SocketAddress> {
  const probe = await listen(local, 1);
  const bound = addressOf(probe);
  await stopListening(probe);
  return bound;
}

/** The local address to connect from. A wildcard is left out, since it would rule out the other IP version. */
function sourceOf(local: SocketAddress | null): Partial<InetSocketAddress> | undefined {
  if (local?.host === undefined) return undefined;
  return local.host === '::' || local.host === '0.0.0.0' ? { port: local.port } : local;
}
