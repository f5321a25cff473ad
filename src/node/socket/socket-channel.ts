import type { Socket } from 'node:net';
import type { Observable } from 'rxjs';
import { ByteChannel, PORT } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { callAsJava, type HandlerArguments } from '../../channel/java-forms.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import type { ChannelOptions } from '../../channel/options.js';
import {
  AlreadyBoundException,
  AlreadyConnectedException,
  ConnectionPendingException,
  UnsupportedAddressTypeException,
} from '../../errors/network.js';
import { Errand } from '../../operation/errand.js';
import type { Future } from '../../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import { StreamTransport } from '../stream-transport.js';
import { checkAddress, type InetSocketAddress, nameOf, type SocketAddress } from './address.js';
import { addressOf, dial, listen, stopListening } from './net.js';

/** A TCP or Unix domain socket. */
export class SocketChannel extends ByteChannel {
  readonly #transport: StreamTransport;
  readonly #options: ChannelOptions | undefined;
  #local: SocketAddress | null = null;
  #remote: SocketAddress | null = null;
  #isBusy: 'binding' | 'connecting' | false = false;

  private constructor(options: ChannelOptions | undefined) {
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
  static connect$(address: SocketAddress, options?: OpenOptions): Observable<SocketChannel> {
    return openChannel$(options, async (signal) => {
      const remote = checkAddress(address);
      return SocketChannel.adopt(await dial(remote, undefined, signal), remote, options);
    });
  }

  /** A socket that is neither bound nor connected. */
  static open(options?: ChannelOptions): SocketChannel {
    return new SocketChannel(options);
  }

  /**
   * @internal A channel for a connected socket, which is destroyed if there can be none.
   * @param known The address that was dialled or listened on.
   */
  static adopt(socket: Socket, known: SocketAddress, options: ChannelOptions | undefined): SocketChannel {
    try {
      const channel = new SocketChannel(options);
      channel.#attach(socket, known);
      return channel;
    } catch (error) {
      socket.destroy();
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
      return this.#errand('binding', this, async (signal) => {
        const probe = await listen(local, 1);
        const bound = addressOf(probe);
        await stopListening(probe);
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

  /** `connect$` in Java's forms. */
  connect(address: SocketAddress): Future<void>;
  connect<A>(address: SocketAddress, ...rest: HandlerArguments<void, A>): void;
  connect(address: SocketAddress, ...args: unknown[]): Future<void> | void {
    return callAsJava<void>(this[LIFECYCLE], args, () => this.#connect(address, undefined));
  }

  isConnected(): boolean {
    return this.#remote !== null && this.isOpen();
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
    const { engine } = this[PORT];
    engine.lifecycle.checkOpen();
    this.#transport.checkReady();
    engine.intake.stop();
    engine.wakeReads();
    return this;
  }

  #connect<T>(address: SocketAddress, result: T): Operation<T> {
    const remote = checkAddress(address);
    this.#checkIdle();
    if (this.isConnected()) throw new AlreadyConnectedException(`The socket is connected to ${nameOf(this.#remote!)}.`);
    return this.#errand('connecting', result, async (signal) => {
      const socket = await dial(remote, sourceOf(this.#local), signal);
      if (signal.aborted) socket.destroy();
      else this.#attach(socket, remote);
    });
  }

  #errand<T>(kind: 'binding' | 'connecting', result: T, work: (signal: AbortSignal) => Promise<void>): Operation<T> {
    let hasBegun = false;
    const begin = async (signal: AbortSignal): Promise<T> => {
      hasBegun = true;
      this.#isBusy = kind;
      await work(signal);
      return result;
    };
    return new Errand(this[LIFECYCLE], begin, {
      onEnd: (ending) => {
        if (!hasBegun) return;
        this.#isBusy = false;
        if (ending === 'failed' && kind === 'connecting') this[LIFECYCLE].close();
      },
    });
  }

  #checkIdle(): void {
    if (this.#isBusy) throw new ConnectionPendingException(`The socket is ${this.#isBusy}. Wait for that to finish.`);
  }

  #attach(socket: Socket, known: SocketAddress): void {
    const { localAddress = '', localPort = 0, remoteAddress = '', remotePort = 0 } = socket;
    this.#local = known.path === undefined ? { host: localAddress, port: localPort } : known;
    this.#remote = known.path === undefined ? { host: remoteAddress, port: remotePort } : known;
    this.#transport.attach({ readable: socket, writable: socket }, nameOf(this.#remote), this.#options);
  }
}

/** The local address to connect from. A wildcard is left out, since it would rule out the other IP version. */
function sourceOf(local: SocketAddress | null): Partial<InetSocketAddress> | undefined {
  if (local?.host === undefined) return undefined;
  return local.host === '::' || local.host === '0.0.0.0' ? { port: local.port } : local;
}
