import { closeSync } from 'node:fs';
import { type Server, Socket } from 'node:net';
import type { SocketOption } from '../../channel/interfaces.js';
import { descriptorOf } from '../descriptor.js';
import type { SocketAddress } from './address.js';
import type { Binding } from './net.js';
import { bindSocket, openDescriptor } from './raw-socket.js';
import { readOption, SOCKOPT, writeOption } from './sockopt.js';
import { checkOption, StandardSocketOptions } from './standard-options.js';

type Option = SocketOption<unknown>;

const { SO_KEEPALIVE, SO_RCVBUF, SO_REUSEADDR, SO_REUSEPORT, SO_SNDBUF, TCP_NODELAY } = StandardSocketOptions;

/** The options of one kind of channel. */
interface Kind {
  readonly overTcp: readonly Option[];
  readonly overUnix: readonly Option[];
  /** Those that Node itself can set, or sets unasked, with the values that its sockets start with. */
  readonly initial: ReadonlyMap<Option, boolean>;
}

export const CLIENT: Kind = {
  overTcp: [SO_KEEPALIVE, SO_RCVBUF, SO_REUSEADDR, SO_REUSEPORT, SO_SNDBUF, TCP_NODELAY],
  overUnix: [SO_RCVBUF, SO_SNDBUF],
  initial: new Map([
    [TCP_NODELAY, true],
    [SO_KEEPALIVE, false],
  ]),
};

export const SERVER: Kind = {
  overTcp: [SO_RCVBUF, SO_REUSEADDR, SO_REUSEPORT],
  overUnix: [SO_RCVBUF],
  initial: new Map([
    [SO_REUSEADDR, true],
    [SO_REUSEPORT, false],
  ]),
};

/** Whether `listen` has the option `reusePort`, which came with Node 22.12 and 23.1. */
function nodeReusesPorts(): boolean {
  const [major, minor] = process.versions.node.split('.').map(Number);
  return major > 23 || (major === 23 && minor >= 1) || (major === 22 && minor >= 12);
}

/** The options of a socket or a server. Node makes its socket only to connect or listen, so until then they are kept. */
export class TcpOptions {
  readonly #kind: Kind;
  readonly #chosen = new Map<Option, unknown>();
  #target: Socket | Server | undefined;
  #supported: readonly Option[];

  constructor(kind: Kind) {
    this.#kind = kind;
    this.#supported = kind.overTcp;
  }

  supported(): ReadonlySet<Option> {
    return new Set(this.#supported);
  }

  /** What a server must have before it is bound, beyond its address. */
  async binding(local: SocketAddress | null): Promise<Binding> {
    const [reuseAddress, reusePort] = [this.#known(SO_REUSEADDR)!, this.#known(SO_REUSEPORT)!];
    if (local?.path !== undefined || (reuseAddress && !reusePort)) return {};
    if (reuseAddress && nodeReusesPorts()) return { reusePort };
    const prepare = (fd: number): void => {
      writeOption(fd, SO_REUSEADDR, reuseAddress);
      writeOption(fd, SO_REUSEPORT, reusePort);
    };
    return { fd: await bindSocket(local, prepare) };
  }

  /** Gives `target` the options that have been set. */
  attach(target: Socket | Server, isUnix: boolean): void {
    this.#target = target;
    if (isUnix) this.#supported = this.#kind.overUnix;
    for (const [option, value] of this.#chosen) {
      // Setting a server's other options after it is bound would come too late, so binding has seen to them.
      const isDue = target instanceof Socket ? this.#supported.includes(option) : option === SO_RCVBUF;
      if (isDue) this.set(option, value);
    }
  }

  set<T>(option: SocketOption<T>, value: T): void {
    checkOption(option, this.#supported);
    option.check(value);
    const target = this.#target;
    // Node skips a call that it takes to change nothing, and a TLS socket does not know what the one beneath it has.
    if (option === TCP_NODELAY) (target as Socket | undefined)?.setNoDelay(!value).setNoDelay(value as boolean);
    else if (option === SO_KEEPALIVE) (target as Socket | undefined)?.setKeepAlive(value as boolean);
    else if (!this.#isLeftToNode(option, value)) this.#withSocket((fd) => writeOption(fd, option, value));
    this.#chosen.set(option, value);
  }

  get<T>(option: SocketOption<T>): T {
    checkOption(option, this.#supported);
    const known = this.#known(option);
    if (this.#kind.initial.has(option) && (this.#fd === undefined || SOCKOPT.whyUnavailable())) return known!;
    return this.#withSocket((fd) => {
      if (this.#fd === undefined && known !== undefined) writeOption(fd, option, known);
      return readOption(fd, option);
    });
  }

  /** The descriptor, or `undefined` if the socket has not been made yet or has broken. */
  get #fd(): number | undefined {
    const fd = descriptorOf(this.#target);
    return fd >= 0 ? fd : undefined;
  }

  /** The value that was set, or else the one that Node gives. */
  #known<T>(option: SocketOption<T>): T | undefined {
    return (this.#chosen.get(option) ?? this.#kind.initial.get(option)) as T | undefined;
  }

  /** Whether this is what a server has already, or will get from Node when it is bound. */
  #isLeftToNode(option: Option, value: unknown): boolean {
    if (!this.#kind.initial.has(option)) return false;
    if (this.#target) return value === this.#known(option);
    return value === this.#kind.initial.get(option) || (option === SO_REUSEPORT && nodeReusesPorts());
  }

  /** Where there is no socket, a new one shows what the system would make of a value. */
  #withSocket<T>(use: (fd: number) => T): T {
    SOCKOPT.check();
    if (this.#fd !== undefined) return use(this.#fd);
    const fd = openDescriptor('tcp', 4);
    try {
      return use(fd);
    } finally {
      closeSync(fd);
    }
  }
}
