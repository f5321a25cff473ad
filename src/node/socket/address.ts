import { badArgument } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';

/** A host name or an IP address, and a port. Port 0 binds to a free one. */
export interface InetSocketAddress {
  readonly host: string;
  readonly port: number;
  readonly path?: undefined;
}

/** The path of a Unix domain socket, or on Windows of a named pipe. */
export interface UnixDomainSocketAddress {
  readonly path: string;
  readonly host?: undefined;
  readonly port?: undefined;
}

export type SocketAddress = InetSocketAddress | UnixDomainSocketAddress;

/** `sun_path` holds 108 bytes on Linux and 104 elsewhere, with the NUL. Node 20 silently cuts a longer path short. */
const MAX_PATH = process.platform === 'win32' ? 256 : process.platform === 'linux' ? 107 : 103;

/** `net` takes options beside the host and the port. Ignored there, `tls` would send in the clear what was meant to be secret. */
const OPTIONS = [
  'tls',
  'timeout',
  'signal',
  'backlog',
  'charset',
  'lineEnding',
  'maxLineLength',
  'idleTimeout',
] as const;

/** As `checkAddress`, for an opener. It refuses an option that is in the address and not in `options` too. */
export function checkOpenerAddress(address: SocketAddress, options: object = {}): SocketAddress {
  const checked = checkAddress(address);
  const stray = OPTIONS.find((name) => Reflect.get(address, name) && !(name in options));
  if (!stray) return checked;
  throw new IllegalArgumentException(`${stray} is no part of an address. Move it to the options, which come next.`);
}

/** Returns a copy with nothing else in it, which is safe to hand to Node as options. */
export function checkAddress(address: SocketAddress): SocketAddress {
  if (typeof address !== 'object' || !address) throw badArgument('address', address, '{ host, port } or { path }');
  const { host, port, path } = address;
  if (path !== undefined) {
    if (typeof path !== 'string' || path === '') throw badArgument('path', path, 'a string that is not empty');
    if (Buffer.byteLength(path) <= MAX_PATH) return { path };
    throw new IllegalArgumentException(`The socket path "${path}" is over ${MAX_PATH} bytes. Use a shorter one.`);
  }
  if (typeof host !== 'string' || host === '')
    throw badArgument('host', host, "a name or an address, such as '127.0.0.1'");
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw badArgument('port', port, 'a whole number from 0 to 65535');
  return { host, port };
}

/** An address as error messages give it. */
export function nameOf({ host, port, path }: SocketAddress): string {
  return path !== undefined ? `"${path}"` : host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
