import { lookup } from 'node:dns/promises';
import { closeSync } from 'node:fs';
import { BindException } from '../../errors/network.js';
import { socketError, trying } from '../errno.js';
import { type InetSocketAddress, nameOf } from './address.js';
import { SOCKOPT } from './sockopt.js';

// Linux's numbers and structs.
const DOMAIN = { 4: 2, 6: 10 };
const TYPE = { tcp: 1, udp: 2 };
const SOCK_CLOEXEC = 0o2000000;
/** The size of `sockaddr_storage`. */
const STORAGE = 128;

const socket = SOCKOPT.declare<[number, number, number]>('int socket(int, int, int)');
const bind = SOCKOPT.declare<[number, Uint8Array, number]>('int bind(int, void *, unsigned int)');
const inetPton = SOCKOPT.declare<[number, string, Uint8Array]>('int inet_pton(int, const char *, void *)');

/** The index of the interface with this name, or 0. */
export const interfaceIndex = SOCKOPT.declare<[string]>('unsigned int if_nametoindex(const char *)');

/** The descriptor of a new socket. */
export function openDescriptor(protocol: 'tcp' | 'udp', family: 4 | 6): number {
  return trying('open a socket', () => socket(DOMAIN[family], TYPE[protocol] | SOCK_CLOEXEC, 0));
}

export function bindDescriptor(fd: number, family: 4 | 6, local: InetSocketAddress): void {
  bind(fd, sockaddr(family, local), STORAGE);
}

/** A `sockaddr_in` or a `sockaddr_in6`, in a `sockaddr_storage`. The host is an IP address, which may have a zone. */
export function sockaddr(family: 4 | 6, { host, port }: InetSocketAddress): Uint8Array {
  const [ip, zone] = host.split('%');
  const bytes = new Uint8Array(STORAGE);
  new Uint16Array(bytes.buffer)[0] = DOMAIN[family];
  new DataView(bytes.buffer).setUint16(2, port);
  // Left as zeros, the address would be that of every interface.
  if (inetPton(DOMAIN[family], ip, bytes.subarray(family === 4 ? 4 : 8)) === 0) {
    throw new Error(`${ip} is not an IPv${family} address`);
  }
  if (zone) new Uint32Array(bytes.buffer)[6] = interfaceIndex(zone) || Number(zone);
  return bytes;
}

/** Binds a TCP socket for Node to listen on, where options have to be set first. `null` is as for `listen`. */
export async function bindSocket(local: InetSocketAddress | null, prepare: (fd: number) => void): Promise<number> {
  if (!local) {
    return bindSocket({ host: '::', port: 0 }, prepare).catch(() => bindSocket({ host: '0.0.0.0', port: 0 }, prepare));
  }
  let fd: number | undefined;
  try {
    const { address, family } = (await lookup(local.host)) as { address: string; family: 4 | 6 };
    fd = openDescriptor('tcp', family);
    prepare(fd);
    bindDescriptor(fd, family, { host: address, port: local.port });
    return fd;
  } catch (cause) {
    if (fd !== undefined) closeSync(fd);
    throw socketError(cause, `bind to ${nameOf(local)}`, BindException);
  }
}
