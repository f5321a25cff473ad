import type { RemoteInfo, Socket } from 'node:dgram';
import { noop } from 'rxjs';
import { closedChannel } from '../../core/lifecycle.js';
import {
  AlreadyBoundException,
  AlreadyConnectedException,
  BindException,
  NotYetConnectedException,
} from '../../errors/network.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import type { ReadHandler } from '../../transport/push-buffer.js';
import { type InternalTransport, TRAITS, type Traits } from '../../transport/traits.js';
import { afterPoll } from '../after-poll.js';
import { socketError, trying } from '../errno.js';
import { NODE_CHARSETS } from '../fast-charsets.js';
import { IS_BUN } from '../runtime.js';
import { type InetSocketAddress, nameOf } from '../socket/address.js';
import type { DatagramBuffer } from './datagram-buffer.js';
import { datagramError } from './datagram-error.js';
import { type Family, fromSystem, isSameAddress, resolve, toSystem, wildcardOf } from './ip.js';
import { LIBC, NativeUdp } from './native-udp.js';
import { PortableUdp } from './portable-udp.js';
import type { SocketListener, Udp } from './udp.js';

/** Node reads up to 32 datagrams in each turn of the event loop, so this is more than the kernel holds by default. */
const MAX_DRAINING_ROUNDS = 32;

type Done = CompletionHandler<void>;

export class DatagramTransport implements InternalTransport {
  readonly messages = true;
  readonly [TRAITS]: Traits = {
    truncates: true,
    failsSingly: true,
    charsets: NODE_CHARSETS,
    checkReady: () => this.checkReady(),
  };
  readonly family: Family;
  readonly buffer: DatagramBuffer;
  local: InetSocketAddress | null = null;
  peer: InetSocketAddress | null = null;
  /** Where the next write goes, if not to the peer. */
  #destination: InetSocketAddress | undefined;
  readonly #onLost: () => void;
  #udp: Udp | undefined;
  /** A bind that is under way, which happens only on Bun. */
  #binding: Promise<void> | undefined;
  #droppedBySystem = 0;
  #hasReceived = false;
  #isClosed = false;

  /** @param onLost Called if other code closes the socket. */
  constructor(family: Family, buffer: DatagramBuffer, onLost: () => void) {
    this.#onLost = onLost;
    this.family = family;
    this.buffer = buffer;
  }

  /** Made on first use, so that a channel whose options are refused leaves no socket behind. */
  get udp(): Udp {
    return (this.#udp ??= trying('open a socket', () => openUdp(this.family, (socket) => this.#listen(socket))));
  }

  get dropped(): number {
    this.#countDropped();
    return this.buffer.dropped + this.#droppedBySystem;
  }

  checkReady(): void {
    if (this.peer) return;
    throw new NotYetConnectedException('The channel is not connected. Use connect$ first, or send$ and receive$.');
  }

  checkUnbound(): void {
    if (this.local) throw new AlreadyBoundException(`The channel is bound to ${nameOf(this.local)}.`);
  }

  checkUnconnected(): void {
    if (!this.peer) return;
    throw new AlreadyConnectedException(`The channel is connected to ${nameOf(this.peer)}. Call disconnect() first.`);
  }

  isTransient(): boolean {
    return true;
  }

  read(handler: ReadHandler): void {
    this.buffer.read(handler);
  }

  sendNextTo(destination: InetSocketAddress): void {
    this.#destination = destination;
  }

  write(bytes: Uint8Array, handler: Done): void {
    const destination = this.#destination;
    this.#destination = undefined;
    if (!destination) this.checkReady();
    const address = destination ?? this.peer!;
    this.withIp(address, 'send to', handler, (to, finish) => {
      if (this.peer && !isSameAddress(to, this.peer)) this.checkUnconnected();
      this.ensureBound();
      this.#afterBinding(() => {
        if (this.peer) this.udp.socket.send(bytes, finish);
        else this.udp.socket.send(bytes, to.port, toSystem(to.host, this.family), finish);
      }, finish);
    });
  }

  close(handler: Done): void {
    if (this.#binding) return void this.#binding.catch(noop).then(() => this.close(handler));
    const socket = this.#isClosed ? undefined : this.#udp?.socket;
    this.#countDropped();
    this.#isClosed = true;
    this.buffer.clear();
    if (!socket) return handler.completed();
    try {
      socket.once('close', () => handler.completed()).close();
    } catch (error) {
      // Somebody else has just closed it, and the event is on its way.
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SOCKET_DGRAM_NOT_RUNNING') throw error;
    }
  }

  /** Looks a name up, and runs `work`, which is to call `finish` or to throw. */
  withIp(
    address: InetSocketAddress,
    verb: string,
    handler: Done,
    work: (resolved: InetSocketAddress, finish: (error?: unknown) => void) => void,
  ): void {
    const fail = (error: unknown): void => handler.failed(datagramError(error, `${verb} ${nameOf(address)}`));
    const finish = (error?: unknown): void =>
      error ? fail(error) : this.#afterBinding(() => handler.completed(), fail);
    resolve(address, this.family, (error, resolved) => {
      if (error || this.#isClosed) return finish(error ?? closedChannel());
      try {
        work(resolved, finish);
      } catch (error) {
        finish(error);
      }
    });
  }

  bind(address: InetSocketAddress): void {
    this.checkUnbound();
    this.#bindWith(`bind to ${nameOf(address)}`, () => this.udp.bind(this.#toSystem(address)));
  }

  ensureBound(): void {
    if (!this.local && !this.#binding) this.bind(wildcardOf(this.family));
  }

  /** As in Java, it discards what is unread. */
  connect(to: InetSocketAddress, isWanted: () => boolean, finish: (error?: unknown) => void): void {
    if (!isWanted()) return finish();
    this.checkUnconnected();
    this.ensureBound();
    if (this.#binding) return this.#afterBinding(() => this.connect(to, isWanted, finish), finish);
    const { socket } = this.udp;
    socket.connect(to.port, toSystem(to.host, this.family), (error?: Error) => {
      if (error || this.#isClosed) return finish(error ?? closedChannel());
      try {
        // Node connects at once, and says so a tick later.
        if (isWanted()) this.#onConnected();
        else this.disconnect();
      } catch (cause) {
        return finish(cause);
      }
      finish();
    });
  }

  disconnect(): void {
    const { port } = this.local!;
    trying('disconnect', () => this.udp.socket.disconnect());
    this.peer = null;
    this.#noteLocal();
    // Linux takes back a port that it chose itself, and an IPv6 socket there goes on hearing its old peer's host alone.
    // Bun does not tell that the port is gone.
    if (this.local!.port !== 0 && this.family === 4 && !IS_BUN) return;
    const address = { host: this.local!.host, port };
    this.local = null;
    this.#bindWith(`bind to ${nameOf(address)} again`, () => this.udp.rebind(this.#toSystem(address)));
  }

  /** Calls back once what the kernel holds has reached the buffer. */
  drain(then: () => void, rounds = 0): void {
    if (!this.local || rounds > MAX_DRAINING_ROUNDS) return then();
    this.#hasReceived = false;
    afterPoll(() => (this.#hasReceived ? this.drain(then, rounds + 1) : then()));
  }

  #bindWith(action: string, bind: () => Promise<void> | void): void {
    const binding = trying(action, bind, BindException);
    if (!binding) return this.#noteLocal();
    this.#binding = binding
      .then(() => this.#noteLocal())
      .catch((cause: unknown) => Promise.reject(socketError(cause, action, BindException)))
      .finally(() => (this.#binding = undefined));
    this.#binding.catch(noop);
  }

  #afterBinding(work: () => void, fail: (error: unknown) => void): void {
    if (this.#binding) this.#binding.then(work).catch(fail);
    else work();
  }

  #listen(socket: Socket): void {
    socket.on('message', (data, from) => this.#onMessage(data, from));
    socket.on('error', (cause) => {
      if (this.#binding) return;
      this.buffer.failOnce(datagramError(cause, this.peer ? `reach ${nameOf(this.peer)}` : 'receive'));
    });
    socket.on('close', () => {
      if (this.#isClosed) return;
      this.#isClosed = true;
      this.#onLost();
    });
  }

  #onConnected(): void {
    const { address, port } = this.udp.socket.remoteAddress();
    this.peer = fromSystem(address, port);
    this.#noteLocal();
    this.buffer.clear();
  }

  #onMessage(data: Uint8Array, { address, port }: RemoteInfo): void {
    const sender = fromSystem(address, port);
    this.#hasReceived = true;
    // The kernel's own filter lets through what it had queued before the connection.
    if (!this.peer || isSameAddress(sender, this.peer)) this.buffer.receive(data, sender);
  }

  #countDropped(): void {
    if (!this.#isClosed) this.#droppedBySystem = this.#udp?.dropped ?? 0;
  }

  #noteLocal(): void {
    const { address, port } = this.udp.socket.address();
    this.local = fromSystem(address, port);
  }

  #toSystem({ host, port }: InetSocketAddress): InetSocketAddress {
    return { host: toSystem(host, this.family), port };
  }
}

function openUdp(family: Family, listen: SocketListener): Udp {
  const lack = LIBC.whyUnavailable();
  return lack ? new PortableUdp(family, listen, lack) : new NativeUdp(family, listen);
}
