import { createSocket, type Socket } from 'node:dgram';
import type { SocketOption } from '../../channel/interfaces.js';
import type { InetSocketAddress } from '../socket/address.js';
import type { Family, NetworkInterface } from './ip.js';

/** A group on an interface, for every source or for one. */
export interface Membership {
  readonly group: string;
  readonly via: NetworkInterface;
  readonly source: string | null;
}

/**
 * A UDP socket. Node's `socket` moves the datagrams; the rest is what Node cannot do, or cannot do before binding.
 * Every call takes IP addresses in the socket's own family, and is synchronous, except that Bun binds a little later.
 */
export interface Udp {
  readonly socket: Socket;
  /** How many datagrams the system has dropped, where that can be known. */
  readonly dropped?: number;
  /** Returns a promise only if the socket is not bound yet. */
  bind(address: InetSocketAddress): Promise<void> | void;
  /** Binds again after a disconnect. The socket may be replaced, but options and memberships stay. */
  rebind(address: InetSocketAddress): Promise<void> | void;
  getOption<T>(option: SocketOption<T>): T;
  setOption<T>(option: SocketOption<T>, value: T): void;
  setMember(membership: Membership, isMember: boolean): void;
  setBlocked(membership: Membership, source: string, isBlocked: boolean): void;
}

/** What has been set on a socket, in order, so that another can be given the same. */
export class Journal {
  readonly #entries = new Map<object, Map<string, () => void>>();

  /** `subject` is an option or a membership, and `detail` tells its entries apart. */
  keep(subject: object, apply: () => void, detail = ''): void {
    const details = this.#entries.get(subject) ?? new Map<string, () => void>();
    this.#entries.set(subject, details.set(detail, apply));
  }

  forget(subject: object, detail?: string): void {
    if (detail === undefined) this.#entries.delete(subject);
    else this.#entries.get(subject)?.delete(detail);
  }

  replay(): void {
    for (const details of this.#entries.values()) for (const apply of details.values()) apply();
  }
}

/** Is given each socket that a `Udp` makes, to listen to. */
export type SocketListener = (socket: Socket) => void;

/** Names are looked up beforehand. A `lookup` that answers at once makes Node bind, connect and send at once too. */
export function newSocket(family: Family, reuseAddr = false): Socket {
  return createSocket({ type: `udp${family}`, reuseAddr, lookup: (ip, _, answer) => answer(null, ip, family) });
}
