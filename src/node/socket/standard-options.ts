import type { SocketOption } from '../../channel/interfaces.js';
import { badArgument } from '../../errors/checks.js';
import { IllegalArgumentException, UnsupportedOperationException } from '../../errors/state.js';

const LARGEST_INT = 2 ** 31 - 1;

function standardOption<T>(name: string, expected: string, accepts: (value: unknown) => boolean): SocketOption<T> {
  const check = (value: T): T => {
    if (accepts(value)) return value;
    // As in Java, a missing value is an illegal one.
    throw new IllegalArgumentException(badArgument(name, value, expected).message);
  };
  const option = { name: () => name, toString: () => name, check };
  return option;
}

function flag(name: string): SocketOption<boolean> {
  return standardOption(name, 'true or false', (value) => typeof value === 'boolean');
}

function count(name: string, least: number, most: number): SocketOption<number> {
  const accepts = (value: unknown): boolean =>
    Number.isInteger(value) && least <= Number(value) && Number(value) <= most;
  return standardOption(name, `a whole number from ${least} to ${most}`, accepts);
}

function interfaceName(name: string): SocketOption<string | null> {
  return standardOption(name, 'the name of a network interface', (value) => typeof value === 'string');
}

/** The options of `setOption` and `getOption`. Each channel's `supportedOptions()` says which of them it has. */
export const StandardSocketOptions = Object.freeze({
  /** Whether datagrams may be sent to a broadcast address. */
  SO_BROADCAST: flag('SO_BROADCAST'),
  /** Whether the system probes an idle connection, to find a peer that has vanished. */
  SO_KEEPALIVE: flag('SO_KEEPALIVE'),
  /** Seconds that the system's close may block. No channel supports it: `closeTimeout` and `abort()` do its job. */
  SO_LINGER: count('SO_LINGER', -1, 65_535),
  /** The size of the system's receive buffer, in bytes. The system may adjust it. */
  SO_RCVBUF: count('SO_RCVBUF', 0, LARGEST_INT),
  /** Whether an address may be bound although it was used lately, or by datagram sockets, is in use. */
  SO_REUSEADDR: flag('SO_REUSEADDR'),
  /** Whether several sockets may be bound to one port, and share what comes to it. */
  SO_REUSEPORT: flag('SO_REUSEPORT'),
  /** The size of the system's send buffer, in bytes. The system may adjust it. */
  SO_SNDBUF: count('SO_SNDBUF', 0, LARGEST_INT),
  /** The interface that multicast datagrams leave by. It reads as `null` until it has been set. */
  IP_MULTICAST_IF: interfaceName('IP_MULTICAST_IF'),
  /** Whether multicast datagrams also come back to this machine. */
  IP_MULTICAST_LOOP: flag('IP_MULTICAST_LOOP'),
  /** How many hops a multicast datagram may make. */
  IP_MULTICAST_TTL: count('IP_MULTICAST_TTL', 0, 255),
  /** The type-of-service byte, or in IPv6 the traffic class. */
  IP_TOS: count('IP_TOS', 0, 255),
  /** Whether small segments are sent at once, without Nagle's algorithm. */
  TCP_NODELAY: flag('TCP_NODELAY'),
});

/** Throws unless `option` is one of `supported`. */
export function checkOption(option: SocketOption<unknown>, supported: readonly SocketOption<unknown>[]): void {
  if (supported.includes(option)) return;
  if (typeof option?.name !== 'function') throw badArgument('option', option, 'one of StandardSocketOptions');
  const names = supported.map((each) => each.name()).join(', ');
  throw new UnsupportedOperationException(`This channel has no option ${option.name()}. It has ${names}.`);
}
