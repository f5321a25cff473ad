import { type ByteChannel, CONTEXT } from '../../channel/byte-channel.js';
import type { MulticastChannel } from '../../channel/interfaces.js';
import { IllegalStateException } from '../../errors/state.js';
import { isResourceOpen } from '../../layer/take-over.js';
import { trying } from '../errno.js';
import type { InetSocketAddress } from '../socket/address.js';
import type { DatagramTransport } from './datagram-transport.js';
import { checkGroup, checkSource, findInterface } from './ip.js';
import type { Membership } from './udp.js';

/** A channel's membership of a multicast group. It is valid until it is dropped or the channel is closed. */
export class MembershipKey {
  readonly #memberships: Memberships;
  readonly #membership: Membership;
  readonly #blocked = new Set<string>();

  private constructor(memberships: Memberships, membership: Membership) {
    this.#memberships = memberships;
    this.#membership = membership;
  }

  /** @internal */
  static of(memberships: Memberships, membership: Membership): MembershipKey {
    return new MembershipKey(memberships, membership);
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'MembershipKey';
  }

  channel(): MulticastChannel<InetSocketAddress, MembershipKey> {
    return this.#memberships.channel;
  }

  group(): string {
    return this.#membership.group;
  }

  /** The interface's name. */
  networkInterface(): string {
    return this.#membership.via.name;
  }

  /** The one source that was joined, or `null` for all. */
  sourceAddress(): string | null {
    return this.#membership.source;
  }

  isValid(): boolean {
    return this.#memberships.keys.has(this) && isResourceOpen(this.#memberships.channel[CONTEXT]);
  }

  /** Leaves the group. Datagrams that have arrived already can still be received. A second call does nothing. */
  drop(): void {
    if (!this.isValid()) return;
    const { keys, transport } = this.#memberships;
    keys.delete(this);
    trying(`leave ${this.group()}`, () => transport.udp.setMember(this.#membership, false));
  }

  /** Stops receiving what `source` sends to the group. It needs the package koffi. */
  block(source: string): this {
    if (this.sourceAddress()) throw new IllegalStateException('This membership is for one source. Drop it instead.');
    const ip = this.#checkSource(source);
    if (!this.#blocked.has(ip)) this.#setBlocked(ip, true);
    this.#blocked.add(ip);
    return this;
  }

  unblock(source: string): this {
    const ip = this.#checkSource(source);
    if (!this.#blocked.has(ip)) throw new IllegalStateException(`${ip} is not blocked.`);
    this.#setBlocked(ip, false);
    this.#blocked.delete(ip);
    return this;
  }

  #checkSource(source: string): string {
    if (!this.isValid()) throw new IllegalStateException('This membership has ended. Join the group again.');
    return checkSource(source, this.#memberships.transport.family);
  }

  #setBlocked(ip: string, isBlocked: boolean): void {
    const { udp } = this.#memberships.transport;
    trying(`${isBlocked ? 'block' : 'unblock'} ${ip}`, () => udp.setBlocked(this.#membership, ip, isBlocked));
  }
}

/** @internal The groups that one channel has joined. */
export class Memberships {
  readonly channel: ByteChannel & MulticastChannel<InetSocketAddress, MembershipKey>;
  readonly transport: DatagramTransport;
  readonly keys = new Set<MembershipKey>();

  constructor(channel: Memberships['channel'], transport: DatagramTransport) {
    this.channel = channel;
    this.transport = transport;
  }

  join(wanted: string, networkInterface: string, from: string | undefined): MembershipKey {
    const { family } = this.transport;
    const group = checkGroup(wanted, family);
    const source = from === undefined ? null : checkSource(from, family);
    const via = findInterface(networkInterface, family);
    for (const key of this.keys) {
      if (key.group() !== group || key.networkInterface() !== via.name) continue;
      if (key.sourceAddress() === source) return key;
      if (source && key.sourceAddress()) continue;
      throw new IllegalStateException(
        `${group} has been joined for ${key.sourceAddress() ?? 'every source'}. Drop that membership first.`,
      );
    }
    const membership = { group, via, source };
    trying(`join ${group} on ${via.name}`, () => this.transport.udp.setMember(membership, true));
    const key = MembershipKey.of(this, membership);
    this.keys.add(key);
    return key;
  }
}
