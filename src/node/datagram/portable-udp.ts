import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import type { SocketOption } from '../../channel/interfaces.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import { IS_BUN, RUNTIME } from '../runtime.js';
import type { InetSocketAddress } from '../socket/address.js';
import { StandardSocketOptions } from '../socket/standard-options.js';
import { type Family, findInterface } from './ip.js';
import { Journal, type Membership, newSocket, type SocketListener, type Udp } from './udp.js';

const { SO_RCVBUF, SO_REUSEADDR, SO_SNDBUF } = StandardSocketOptions;

/** A socket that has Node's public API alone. Node sets nothing before binding, so settings are kept until then. */
export class PortableUdp implements Udp {
  socket!: Socket;
  readonly #family: Family;
  readonly #listen: SocketListener;
  /** Why there is no native socket, with the remedy. */
  readonly #lack: Error;
  readonly #journal = new Journal();
  #reusesAddress = false;
  #isBound = false;

  constructor(family: Family, listen: SocketListener, lack: Error) {
    this.#family = family;
    this.#listen = listen;
    this.#lack = lack;
    this.#renew();
  }

  bind({ host, port }: InetSocketAddress): Promise<void> | void {
    if (IS_BUN) return this.#bindLater(host, port);
    try {
      const rethrow = (error: Error): never => {
        throw error;
      };
      this.socket.prependOnceListener('error', rethrow).bind({ address: host, port, exclusive: true });
      this.socket.off('error', rethrow);
      this.#onBound();
    } catch (error) {
      this.#renew();
      throw error;
    }
  }

  rebind(address: InetSocketAddress): Promise<void> | void {
    this.#renew();
    return this.bind(address);
  }

  getOption<T>(option: SocketOption<T>): T {
    const isSize = option === SO_RCVBUF || option === SO_SNDBUF;
    if (!isSize || !this.#isBound) throw this.#unsupported(`read ${option.name()}${isSize ? ' before binding' : ''}`);
    const size = option === SO_RCVBUF ? this.socket.getRecvBufferSize() : this.socket.getSendBufferSize();
    // Linux doubles what it was asked for.
    return (process.platform === 'linux' ? size >> 1 : size) as T;
  }

  setOption<T>(option: SocketOption<T>, value: T): void {
    if (option !== SO_REUSEADDR) return this.#keep(option, this.#settingOf(option, value));
    if (this.#isBound) throw this.#unsupported('set SO_REUSEADDR after binding');
    // Node takes this one only as it makes a socket.
    this.#reusesAddress = value as boolean;
    this.#renew();
  }

  setMember(membership: Membership, isMember: boolean): void {
    const { group, via, source } = membership;
    const verb = isMember ? 'add' : 'drop';
    this.#keep(membership, () => {
      if (source) this.socket[`${verb}SourceSpecificMembership`](source, group, via.address);
      else this.socket[`${verb}Membership`](group, via.address);
    });
    if (!isMember) this.#journal.forget(membership);
  }

  setBlocked(): void {
    throw this.#unsupported('block a source');
  }

  async #bindLater(address: string, port: number): Promise<void> {
    try {
      const listening = once(this.socket, 'listening');
      this.socket.bind({ address, port, exclusive: true });
      await listening;
      this.#onBound();
    } catch (error) {
      this.#renew();
      throw error;
    }
  }

  #onBound(): void {
    this.#journal.replay();
    this.#isBound = true;
  }

  #settingOf(option: SocketOption<unknown>, value: unknown): () => void {
    switch (option) {
      // To Node, a size of 0 means to read the size.
      case SO_RCVBUF:
        return () => this.socket.setRecvBufferSize((value as number) || 1);
      case SO_SNDBUF:
        return () => this.socket.setSendBufferSize((value as number) || 1);
      case StandardSocketOptions.SO_BROADCAST:
        return () => this.socket.setBroadcast(value as boolean);
      case StandardSocketOptions.IP_MULTICAST_LOOP:
        return () => this.socket.setMulticastLoopback(value as boolean);
      case StandardSocketOptions.IP_MULTICAST_TTL:
        return () => this.socket.setMulticastTTL(value as number);
      case StandardSocketOptions.IP_MULTICAST_IF: {
        const { address } = findInterface(value as string, this.#family);
        return () => this.socket.setMulticastInterface(address);
      }
      default:
        throw this.#unsupported(`set ${option.name()}`);
    }
  }

  #keep(subject: SocketOption<unknown> | Membership, apply: () => void): void {
    if (this.#isBound) apply();
    this.#journal.keep(subject, apply);
  }

  #renew(): void {
    this.socket?.removeAllListeners().close();
    this.socket = newSocket(this.#family, this.#reusesAddress);
    this.#isBound = false;
    this.#listen(this.socket);
  }

  #unsupported(action: string): Error {
    return new UnsupportedOperationException(`${RUNTIME} cannot ${action}. ${this.#lack.message}`);
  }
}
