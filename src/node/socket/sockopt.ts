import type { SocketOption } from '../../channel/interfaces.js';
import { trying } from '../errno.js';
import { Libc } from '../native.js';

/** An option's level and number. */
export type OptionId = readonly [level: number, name: number];

/** By an option's name: its id, and then its id on an IPv6 socket if that differs. */
type Table = Readonly<Record<string, readonly [OptionId, OptionId?]>>;

const IP = 0;
const TCP = 6;
const IPV6 = 41;

// prettier-ignore
const LINUX: Table = {
  SO_BROADCAST:      [[1, 6]],
  SO_KEEPALIVE:      [[1, 9]],
  SO_RCVBUF:         [[1, 8]],
  SO_REUSEADDR:      [[1, 2]],
  SO_REUSEPORT:      [[1, 15]],
  SO_SNDBUF:         [[1, 7]],
  IP_MULTICAST_IF:   [[IP, 32], [IPV6, 17]],
  IP_MULTICAST_LOOP: [[IP, 34], [IPV6, 19]],
  IP_MULTICAST_TTL:  [[IP, 33], [IPV6, 18]],
  IP_TOS:            [[IP, 1], [IPV6, 67]],
  TCP_NODELAY:       [[TCP, 1]],
};

/** The system's socket options. `SOCKOPT.check()` throws `UnsupportedOperationException` where they are out of reach. */
export const SOCKOPT = new Libc('use this socket option', ['linux']);

const get = SOCKOPT.declare<[number, number, number, ArrayBufferView, Uint32Array]>(
  'int getsockopt(int, int, int, void *, void *)',
);
const set = SOCKOPT.declare<[number, number, number, ArrayBufferView, number]>(
  'int setsockopt(int, int, int, void *, unsigned int)',
);

export function idOf(option: SocketOption<unknown>, isIpv6 = false): OptionId {
  const [id, ipv6Id] = LINUX[option.name()];
  return (isIpv6 && ipv6Id) || id;
}

/** Fills `value` with an option's struct, and returns it. */
export function getsockopt<V extends ArrayBufferView>(fd: number, id: OptionId, value: V): V {
  get(fd, ...id, value, Uint32Array.of(value.byteLength));
  return value;
}

export function setsockopt(fd: number, id: OptionId, value: ArrayBufferView): void {
  set(fd, ...id, value, value.byteLength);
}

/** Reads a flag or a number from the socket. */
export function readOption<T>(fd: number, option: SocketOption<T>, isIpv6 = false): T {
  const name = option.name();
  const [value] = trying(`read ${name}`, () => getsockopt(fd, idOf(option, isIpv6), new Int32Array(1)));
  // Linux doubles a buffer's size to allow for its bookkeeping. Like Java, this gives the size that was asked for.
  if (name.endsWith('BUF')) return (value >> 1) as T;
  return (name === 'IP_TOS' || name === 'IP_MULTICAST_TTL' ? value : value !== 0) as T;
}

/** Sets a flag or a number on the socket. */
export function writeOption<T>(fd: number, option: SocketOption<T>, value: T, isIpv6 = false): void {
  trying(`set ${option.name()}`, () => setsockopt(fd, idOf(option, isIpv6), Int32Array.of(Number(value))));
}
