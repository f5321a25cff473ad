import type { Socket } from 'node:dgram';
import type { SocketOption } from '../../channel/interfaces.js';
import { Libc } from '../native.js';
import type { InetSocketAddress } from '../socket/address.js';
import { bindDescriptor, interfaceIndex, openDescriptor, sockaddr } from '../socket/raw-socket.js';
import { getsockopt, idOf, readOption, setsockopt, writeOption } from '../socket/sockopt.js';
import { StandardSocketOptions } from '../socket/standard-options.js';
import { type Family, findInterface, interfacesOf } from './ip.js';
import { Journal, type Membership, newSocket, type SocketListener, type Udp } from './udp.js';

export const LIBC = new Libc('make a native UDP socket', ['linux']);

const LEVEL = { 4: 0, 6: 41 };
const MULTICAST_ALL = { 4: 49, 6: 29 };
const SO_MEMINFO = [1, 55] as const;
const SK_MEMINFO_DROPS = 8;
const IPV6_V6ONLY = 26;
const MCAST = { JOIN: 42, BLOCK: 43, UNBLOCK: 44, LEAVE: 45, JOIN_SOURCE: 46, LEAVE_SOURCE: 47 };

/** A socket made through the C library and then given to Node, whose public API never tells a descriptor. */
export class NativeUdp implements Udp {
  socket!: Socket;
  readonly #family: Family;
  readonly #listen: SocketListener;
  readonly #journal = new Journal();
  #fd!: number;
  /** By the sockets that have been replaced. */
  #droppedBefore = 0;

  constructor(family: Family, listen: SocketListener) {
    this.#family = family;
    this.#listen = listen;
    this.#renew();
  }

  get dropped(): number {
    try {
      return this.#droppedBefore + getsockopt(this.#fd, SO_MEMINFO, new Uint32Array(9))[SK_MEMINFO_DROPS];
    } catch {
      // An older kernel does not tell.
      return this.#droppedBefore;
    }
  }

  bind(address: InetSocketAddress): void {
    bindDescriptor(this.#fd, this.#family, address);
    this.socket.ref();
  }

  rebind(address: InetSocketAddress): void {
    if (this.#family === 6) this.#renew();
    this.bind(address);
  }

  getOption<T>(option: SocketOption<T>): T {
    if (option === StandardSocketOptions.IP_MULTICAST_IF) return this.#multicastInterface() as T;
    return readOption(this.#fd, option, this.#family === 6);
  }

  setOption<T>(option: SocketOption<T>, value: T): void {
    this.#keep(option, () => {
      if (option === StandardSocketOptions.IP_MULTICAST_IF) {
        return this.socket.setMulticastInterface(findInterface(value as string, this.#family).address);
      }
      writeOption(this.#fd, option, value, this.#family === 6);
      // What an IPv6 socket sends to IPv4 addresses follows the IPv4 option.
      if (this.#family === 6 && option === StandardSocketOptions.IP_TOS) writeOption(this.#fd, option, value);
    });
  }

  setMember(membership: Membership, isMember: boolean): void {
    const sources = membership.source ? [membership.source] : [];
    const [join, leave] = membership.source ? [MCAST.JOIN_SOURCE, MCAST.LEAVE_SOURCE] : [MCAST.JOIN, MCAST.LEAVE];
    if (isMember) return this.#keep(membership, () => this.#request(join, membership, ...sources));
    this.#journal.forget(membership);
    this.#request(leave, membership, ...sources);
  }

  setBlocked(membership: Membership, source: string, isBlocked: boolean): void {
    if (isBlocked) return this.#keep(membership, () => this.#request(MCAST.BLOCK, membership, source), source);
    this.#request(MCAST.UNBLOCK, membership, source);
    this.#journal.forget(membership, source);
  }

  #keep(subject: object, apply: () => void, detail?: string): void {
    apply();
    this.#journal.keep(subject, apply, detail);
  }

  #renew(): void {
    const family = this.#family;
    if (this.socket) this.#droppedBefore = this.dropped;
    this.#fd = openDescriptor('udp', family);
    this.socket?.removeAllListeners().close();
    // It binds nothing. Until `bind` nothing can arrive, so the socket is no reason for the process to stay.
    this.socket = newSocket(family).bind({ fd: this.#fd, exclusive: true }).unref();
    this.#listen(this.socket);
    // libuv sets this on every descriptor that it is given.
    writeOption(this.#fd, StandardSocketOptions.SO_REUSEADDR, false);
    if (family === 6) this.#clear(IPV6_V6ONLY);
    // Otherwise it would receive the groups that other sockets on its port have joined.
    this.#clear(MULTICAST_ALL[family]);
    this.#journal.replay();
  }

  /** Passes a `group_req`, or with a source a `group_source_req`: the interface's index, padded, then the addresses. */
  #request(name: number, { group, via }: Membership, ...source: string[]): void {
    const index = new Uint8Array(Uint32Array.of(interfaceIndex(via.name), 0).buffer);
    const addresses = [group, ...source].map((host) => sockaddr(this.#family, { host, port: 0 }));
    setsockopt(this.#fd, [LEVEL[this.#family], name], Buffer.concat([index, ...addresses]));
  }

  /** The system knows it by an address in IPv4, and by its index in IPv6. */
  #multicastInterface(): string | null {
    const family = this.#family;
    const value = getsockopt(this.#fd, idOf(StandardSocketOptions.IP_MULTICAST_IF, family === 6), new Uint8Array(4));
    const [index] = new Uint32Array(value.buffer);
    const found = interfacesOf(family).find(({ name, address }) =>
      family === 4 ? address === value.join('.') : interfaceIndex(name) === index,
    );
    return found?.name ?? null;
  }

  #clear(name: number): void {
    try {
      setsockopt(this.#fd, [LEVEL[this.#family], name], Int32Array.of(0));
    } catch {
      // An older kernel lacks the option, and the socket works without it.
    }
  }
}
