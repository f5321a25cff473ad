import { lookup } from 'node:dns/promises';
import { closeSync } from 'node:fs';
import { BindException } from '../../errors/network.js';
import { socketError } from '../errno.js';
import { type InetSocketAddress, nameOf } from './address.js';
import { SOCKOPT } from './sockopt.js';

// Linux's numbers and structs.
const SOCK_STREAM = 1;
const SOCK_CLOEXEC = 0o2000000;
const FAMILIES = {
  4: { domain: 2, size: 16, addressAt: 4 },
  6: { domain: 10, size: 28, addressAt: 8 },
};

const socket = SOCKOPT.declare<[number, number, number]>('int socket(int, int, int)');
const bind = SOCKOPT.declare<[number, Uint8Array, number]>('int bind(int, void *, unsigned int)');
const parseAddress = SOCKOPT.declare<[number, string, Uint8Array]>('int inet_pton(int, const char *, void *)');

/** The descriptor of a new TCP socket. */
export function newSocket(family: 4 | 6): number {
  try {
    return socket(FAMILIES[family].domain, SOCK_STREAM | SOCK_CLOEXEC, 0);
  } catch (cause) {
    throw socketError(cause, 'make a socket');
  }
}

/** Binds a TCP socket for Node to listen on, where options have to be set first. `null` is as for `listen`. */
export async function bindSocket(local: InetSocketAddress | null, prepare: (fd: number) => void): Promise<number> {
  if (!local) {
    return bindSocket({ host: '::', port: 0 }, prepare).catch(() => bindSocket({ host: '0.0.0.0', port: 0 }, prepare));
  }
  let fd: number | undefined;
  try {
    const { address, family } = (await lookup(local.host)) as { address: string; family: 4 | 6 };
    fd = newSocket(family);
    prepare(fd);
    const { domain, size, addressAt } = FAMILIES[family];
    const struct = Buffer.alloc(size);
    new Uint16Array(struct.buffer, 0, 1)[0] = domain;
    struct.writeUInt16BE(local.port, 2);
    if (parseAddress(domain, address, struct.subarray(addressAt)) === 0) {
      throw new Error('an address with a zone cannot be bound with these options');
    }
    bind(fd, struct, size);
    return fd;
  } catch (cause) {
    if (fd !== undefined) closeSync(fd);
    throw socketError(cause, `bind to ${nameOf(local)}`, BindException);
  }
}
