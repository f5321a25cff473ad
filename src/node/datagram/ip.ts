import dns from 'node:dns';
import { isIP, SocketAddress as ParsedAddress } from 'node:net';
import { networkInterfaces } from 'node:os';
import { badArgument } from '../../errors/checks.js';
import { UnsupportedAddressTypeException } from '../../errors/network.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { checkAddress, type InetSocketAddress, type SocketAddress } from '../socket/address.js';

export type Family = 4 | 6;

export interface NetworkInterface {
  readonly name: string;
  /** What Node's multicast calls know it by: one of its addresses, or for IPv6 a scope. */
  readonly address: string;
}

/** How an IPv6 socket spells an IPv4 address. */
const MAPPED = '::ffff:';

export function wildcardOf(family: Family): InetSocketAddress {
  return { host: family === 4 ? '0.0.0.0' : '::', port: 0 };
}

export function checkInetAddress(address: SocketAddress, family: Family): InetSocketAddress {
  const checked = checkAddress(address);
  if (checked.path !== undefined) throw new UnsupportedAddressTypeException('A datagram needs { host, port }.');
  if (isIP(checked.host) <= family) return checked;
  throw new UnsupportedAddressTypeException(
    `An IPv4 channel cannot use ${checked.host}. Open it with { family: 'IPv6' }, which serves both.`,
  );
}

/** Gives the address with an IP address as its host: at once, if it has one. */
export function resolve(
  address: InetSocketAddress,
  family: Family,
  then: (error: Error | null, resolved: InetSocketAddress) => void,
): void {
  if (isIP(address.host)) return then(null, address);
  const options = { family, hints: family === 6 ? dns.V4MAPPED : 0 };
  dns.lookup(address.host, options, (error, host) => then(error, error ? address : fromSystem(host, address.port)));
}

export function toSystem(ip: string, family: Family): string {
  return family === 6 && !ip.includes(':') ? MAPPED + ip : ip;
}

export function fromSystem(ip: string, port: number): InetSocketAddress {
  return { host: ip.startsWith(MAPPED) && ip.includes('.') ? ip.slice(MAPPED.length) : ip, port };
}

export function isSameAddress(a: InetSocketAddress, b: InetSocketAddress): boolean {
  return a.port === b.port && (a.host === b.host || canonical(a.host) === canonical(b.host));
}

export function checkGroup(group: string, family: Family): string {
  if (isIP(group) === family && isMulticast(canonical(group))) return canonical(group);
  const example = family === 4 ? '239.255.0.1' : 'ff15::1';
  throw badArgument('group', group, `a multicast address of the channel's family, such as '${example}'`);
}

export function checkSource(source: string, family: Family): string {
  const ip = isIP(source) === family ? canonical(source) : undefined;
  if (ip && !isMulticast(ip) && ip !== wildcardOf(family).host) return ip;
  throw badArgument('source', source, `the IPv${family} address of one machine`);
}

/** Finds an interface by its name, or by one of its addresses. */
export function findInterface(wanted: string, family: Family): NetworkInterface {
  if (typeof wanted !== 'string') throw badArgument('networkInterface', wanted, "a name, such as 'eth0'");
  const all = interfacesOf(family);
  const found = all.find(({ name, address }) => name === wanted || address === wanted);
  if (found) {
    // Windows names a scope by its number.
    const scope = process.platform === 'win32' ? found.scope : found.name;
    return { name: found.name, address: family === 4 ? found.address : `::%${scope}` };
  }
  const names = [...new Set(all.map(({ name }) => name))].join(', ') || 'none';
  throw new IllegalArgumentException(
    `No interface "${wanted}" is up with an IPv${family} address. These are: ${names}.`,
  );
}

export function interfacesOf(family: Family): (NetworkInterface & { readonly scope: number })[] {
  return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) => {
    const scope = addresses.find((each) => each.scopeid)?.scopeid ?? 0;
    return addresses.filter((each) => each.family === `IPv${family}`).map(({ address }) => ({ name, address, scope }));
  });
}

/** One spelling for each IPv6 address, without its scope. */
function canonical(ip: string): string {
  if (!ip.includes(':')) return ip;
  return fromSystem(new ParsedAddress({ address: ip.split('%')[0], family: 'ipv6' }).address, 0).host;
}

function isMulticast(ip: string): boolean {
  return /^(ff[\da-f]{2}:|22[4-9]\.|23\d\.)/.test(ip);
}
