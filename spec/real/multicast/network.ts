import { readlinkSync } from 'node:fs';
import { type DatagramChannel, StandardSocketOptions } from 'rx-channels/node';
import { at, bound, unbound } from '../../node/datagram/support.js';
import { one } from '../../support/values.js';

if ([undefined, readlinkSync('/proc/self/ns/net')].includes(process.env.OUTER_NETWORK as undefined)) {
  throw new Error('This file needs the private network that namespace.spec.ts makes. Run that instead.');
}

export const GROUP = '239.255.0.1';

/** For each family: a group, an interface, and two addresses that can send on it. */
export const NETWORKS = [
  { family: 'IPv4', group: GROUP, via: 'lo', sources: ['127.0.0.1', '127.0.0.2'] },
  { family: 'IPv6', group: 'ff15::1', via: 'near', sources: ['2001:db8::1', 'fe80::1%near'] },
] as const;

export type Network = (typeof NETWORKS)[number];

export const listener = ({ family }: Pick<Network, 'family'>) => one(unbound({ family }).bind$(null));

/** Sends each source's address to the group, from that source. */
export async function announce({ family, group, via, sources }: Network, to: DatagramChannel) {
  for (const source of sources) {
    const sender = (await bound({ family }, source)).setOption(StandardSocketOptions.IP_MULTICAST_IF, via);
    await one(sender.send$(source, { host: group, port: at(to).port }));
  }
}
