import type { Socket } from 'node:dgram';
import { map, type Observable } from 'rxjs';
import type { ByteBuffer } from '../../buffer/byte-buffer.js';
import { MAX_BACKLOG } from '../../buffer/bytes.js';
import { isItem, type Reader } from '../../buffer/reader.js';
import { CONTEXT, type WritableData } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import type { MulticastChannel, SocketOption } from '../../channel/interfaces.js';
import { TransportCall } from '../../core/barrier.js';
import { payloadOf } from '../../core/payload.js';
import { checkTargets, isOptions } from '../../core/reads.js';
import { checkChoice, checkCount } from '../../errors/checks.js';
import { isResourceOpen } from '../../layer/take-over.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { observe, type Operation, type OperationOptions } from '../../operation/operation.js';
import { isReadable, isWritable } from '../../select/non-blocking.js';
import { SelectableByteChannel } from '../../select/selectable-byte-channel.js';
import type { SelectableOptions } from '../../select/selection.js';
import { type ChannelStream, Stream } from '../../stream/channel-stream.js';
import type { StreamSource } from '../../stream/read-context.js';
import { ReadOperation } from '../../stream/read-operation.js';
import { trying } from '../errno.js';
import { Handover } from '../handover.js';
import type { InetSocketAddress, SocketAddress } from '../socket/address.js';
import { checkOption, StandardSocketOptions } from '../socket/standard-options.js';
import { Connect } from './connect.js';
import { type Datagram, DatagramBuffer } from './datagram-buffer.js';
import { DatagramTransport } from './datagram-transport.js';
import { checkInetAddress, wildcardOf } from './ip.js';
import { type MembershipKey, Memberships } from './membership.js';
import { Send } from './send.js';

export interface DatagramOptions extends Omit<SelectableOptions, 'writeBufferSize'> {
  /** By default `'IPv4'`. An IPv6 channel reaches IPv4 addresses too. */
  family?: 'IPv4' | 'IPv6' | 4 | 6 | undefined;
  /** How many bytes may wait to be received, with 256 added for each datagram. By default 16 MiB. */
  receiveQueueSize?: number | undefined;
}

const OPTIONS: readonly SocketOption<unknown>[] = (
  [
    'IP_MULTICAST_IF',
    'IP_MULTICAST_LOOP',
    'IP_MULTICAST_TTL',
    'IP_TOS',
    'SO_BROADCAST',
    'SO_RCVBUF',
    'SO_REUSEADDR',
    'SO_REUSEPORT',
    'SO_SNDBUF',
  ] as const
).map((name) => StandardSocketOptions[name]);

/** The ports of channels that are closing. One keeps its port until its last datagram has gone out. */
const ports = /* @__PURE__ */ new Handover<number>();

/**
 * A UDP socket. It sends to anyone and receives from anyone; once connected, it is also a `ByteChannel` whose every
 * write is one datagram. Sending, receiving and connecting bind it to a free port on every interface, if it is unbound.
 */
export class DatagramChannel
  extends SelectableByteChannel
  implements MulticastChannel<InetSocketAddress, MembershipKey>
{
  readonly #transport: DatagramTransport;
  #memberships: Memberships | undefined;
  #receive$: Observable<Datagram> | undefined;
  #datagrams$: ChannelStream<Datagram> | undefined;

  private constructor(options: DatagramOptions | undefined) {
    const family = checkChoice('family', options?.family ?? 'IPv4', ['IPv4', 'IPv6', 4, 6]);
    const buffer = new DatagramBuffer(
      checkCount('receiveQueueSize', options?.receiveQueueSize ?? MAX_BACKLOG),
      () => this[CONTEXT].core.input,
    );
    const transport = new DatagramTransport(family === 'IPv6' || family === 6 ? 6 : 4, buffer, () => this.abort());
    super(transport, options);
    this.#transport = transport;
  }

  /** A channel that is neither bound nor connected. */
  static open(options?: DatagramOptions): DatagramChannel {
    return new DatagramChannel(options);
  }

  /** How many datagrams found the queue full. With the package koffi, also those that overflowed `SO_RCVBUF`. */
  get dropped(): number {
    return this.#transport.dropped;
  }

  /**
   * Binds to `address`, and emits the channel. `null` is a free port on every interface.
   *
   * **Cancellation.** It has an effect only while a name is being looked up, or a channel that has the port is closing.
   * The channel then stays unbound.
   */
  bind$(address: SocketAddress | null, options?: OperationOptions): Observable<this> {
    const transport = this.#transport;
    return this.#call$(options, () => {
      const local = address === null ? wildcardOf(transport.family) : checkInetAddress(address, transport.family);
      if (this.isOpen()) transport.checkUnbound();
      const bind = (handler: CompletionHandler<void>): void =>
        transport.withIp(local, 'bind to', handler, (resolved, finish) => {
          if (!call.hasEnded) transport.bind(resolved);
          finish();
        });
      const call: Operation<void> = new TransportCall(this[CONTEXT], (handler) => {
        const handover = ports.whenFree(local.port);
        if (handover) handover.then(() => bind(handler)).catch((error: Error) => handler.failed(error));
        else bind(handler);
      });
      return call;
    });
  }

  /**
   * Makes `address` the only peer, after the sends before it, and emits the channel. What is unread is discarded.
   * Nothing is sent, so it succeeds even if nobody is there.
   *
   * **Cancellation.** The channel stays unconnected. It may have been bound.
   */
  connect$(address: SocketAddress, options?: OperationOptions): Observable<this> {
    const transport = this.#transport;
    return this.#call$(options, () => {
      const remote = checkInetAddress(address, transport.family);
      if (this.isOpen()) transport.checkUnconnected();
      return new Connect(this[CONTEXT], transport, remote);
    });
  }

  /**
   * Lets the channel talk to anyone again, from the same port. Datagrams that are still in the system's buffer may be
   * lost. It does nothing if the channel is not connected.
   */
  disconnect(): this {
    if (this.isOpen() && this.isConnected()) this.#transport.disconnect();
    return this;
  }

  isConnected(): boolean {
    return this.#transport.peer !== null && isResourceOpen(this[CONTEXT]);
  }

  /**
   * Sends `data` as one datagram, and emits the number of bytes once the system has taken it. A datagram that is too
   * long or is refused fails this send alone.
   *
   * **Cancellation.** As `write$`.
   */
  send$(data: WritableData, address: SocketAddress, options?: OperationOptions): Observable<number> {
    const context = this[CONTEXT];
    const prepare = (): Operation<number> =>
      new Send(context, payloadOf(data, context.core.settings), checkInetAddress(address, this.#transport.family));
    return observe(context.scope, prepare, options);
  }

  /**
   * Emits the next datagram, with its sender. On a connected channel it may fail with `PortUnreachableException`,
   * after which the next one works as usual.
   *
   * **Cancellation.** It consumes nothing.
   */
  receive$(options?: OperationOptions): Observable<Datagram>;
  /**
   * Puts the next datagram in `target`, and emits its sender. What does not fit is discarded.
   *
   * **Cancellation.** It consumes nothing, and leaves `target` untouched.
   */
  receive$(target: ByteBuffer, options?: OperationOptions): Observable<InetSocketAddress>;
  receive$(target?: ByteBuffer | OperationOptions, options?: OperationOptions): Observable<unknown> {
    const { buffer } = this.#transport;
    const whole = (): Reader<Datagram> => buffer.datagrams;
    if (target === undefined && options === undefined) return (this.#receive$ ??= this.#receiving$(whole, undefined));
    if (target === undefined || isOptions(target)) return this.#receiving$(whole, target ?? options);
    return this.#receiving$(() => buffer.readerInto(checkTargets(target)), options);
  }

  /**
   * The datagrams that other reads leave, until the channel is closed.
   *
   * **Cancellation.** It leaves the channel open, exactly after the last datagram delivered.
   */
  datagrams$(options?: OperationOptions): ChannelStream<Datagram> {
    const open = (): StreamSource<Datagram> => {
      this.#bindToReceive();
      return { context: this[CONTEXT], reader: this.#transport.buffer.datagrams, isAlwaysReady: true };
    };
    return options === undefined ? (this.#datagrams$ ??= Stream.of(open)) : Stream.of(open, options);
  }

  /** `receive$` without waiting. It returns `null` if nothing has arrived, or if another read is waiting. */
  tryReceive(target: ByteBuffer): InetSocketAddress | null {
    const context = this[CONTEXT];
    const reader = this.#open().buffer.readerInto(checkTargets(target));
    this.#bindToReceive();
    if (!isReadable(context)) return null;
    const sender = reader.take(false);
    if (isItem(sender)) return sender;
    // The channel is readable but has no datagram, so a failure is waiting. `fetch` throws it.
    context.core.inbound.fetch();
    return null;
  }

  /**
   * `send$` without waiting. It returns 0 while an earlier datagram is on its way out. If the system refuses this one,
   * nobody is told.
   */
  trySend(data: WritableData, address: SocketAddress): number {
    const transport = this.#open();
    const { outbound, settings } = this[CONTEXT].core;
    const payload = payloadOf(data, settings);
    const to = checkInetAddress(address, transport.family);
    outbound.check();
    if (!isWritable(this[CONTEXT], Infinity)) return 0;
    const count = outbound.put(payload);
    transport.sendNextTo(to);
    outbound.wake();
    outbound.checkSent();
    return count;
  }

  /**
   * Receives what is sent to `group` on an interface: by anyone, or by `source` alone. Joining again gives the same key.
   *
   * @param networkInterface Its name, such as `'eth0'`, or one of its addresses.
   */
  join(group: string, networkInterface: string, source?: string): MembershipKey {
    const transport = this.#open();
    return (this.#memberships ??= new Memberships(this, transport)).join(group, networkInterface, source);
  }

  /** `null` until the channel is bound. */
  getLocalAddress(): InetSocketAddress | null {
    return this.#open().local;
  }

  /** `null` unless the channel is connected. */
  getRemoteAddress(): InetSocketAddress | null {
    return this.#open().peer;
  }

  supportedOptions(): ReadonlySet<SocketOption<unknown>> {
    return new Set(OPTIONS);
  }

  /** Reads an option from the socket. All but the two buffer sizes need the package koffi. */
  getOption<T>(option: SocketOption<T>): T {
    checkOption(option, OPTIONS);
    return trying(`read ${option.name()}`, () => this.#open().udp.getOption(option));
  }

  /** `IP_TOS` and `SO_REUSEPORT` need the package koffi. */
  setOption<T>(option: SocketOption<T>, value: T): this {
    checkOption(option, OPTIONS);
    trying(`set ${option.name()}`, () => this.#open().udp.setOption(option, option.check(value)));
    return this;
  }

  /** Node's socket, for such things as `unref()`. Bind and connect through the channel. Closing it closes the channel. */
  socket(): Socket {
    return this.#open().udp.socket;
  }

  /** @internal */
  protected override implCloseChannel(handler: CompletionHandler<void>): void {
    const port = this.#transport.local?.port;
    if (!port) return super.implCloseChannel(handler);
    let onClosed!: () => void;
    ports.note(port, new Promise<void>((resolve) => (onClosed = resolve)));
    super.implCloseChannel({
      completed() {
        onClosed();
        handler.completed();
      },
      failed(error) {
        onClosed();
        handler.failed(error);
      },
    });
  }

  #open(): DatagramTransport {
    this[LIFECYCLE].checkOpen();
    return this.#transport;
  }

  #call$(options: OperationOptions | undefined, prepare: () => Operation<void>): Observable<this> {
    return observe(this[LIFECYCLE], prepare, options).pipe(map(() => this));
  }

  #receiving$<T>(reader: () => Reader<T>, options: OperationOptions | undefined): Observable<T> {
    const prepare = (): Operation<T> => {
      const read = new ReadOperation(this[CONTEXT], reader(), undefined, true);
      this.#bindToReceive();
      return read;
    };
    return observe(this[LIFECYCLE], prepare, options);
  }

  /** Binds the channel if it is unbound. If that fails, the next read reports the error. */
  #bindToReceive(): void {
    const transport = this.#transport;
    // If the output of an unbound channel is busy, a send, bind or connect is about to bind it.
    if (transport.local || !this.isOpen() || !this[CONTEXT].core.outbound.isIdle) return;
    try {
      transport.ensureBound();
    } catch (error) {
      transport.buffer.failOnce(error as Error);
    }
  }
}
