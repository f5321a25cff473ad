import { StandardSocketOptions } from 'rx-channels/node';
import { at, bound, unbound } from '../../node/datagram/support.js';
import { one } from '../../support/values.js';
import { listener, NETWORKS } from './network.js';
import { heard, multicastSuite } from './suite.js';

const { IP_MULTICAST_IF, IP_MULTICAST_LOOP, IP_MULTICAST_TTL, IP_TOS, SO_REUSEADDR } = StandardSocketOptions;

multicastSuite();

describe.each(NETWORKS)('with koffi, over $family', (network) => {
  const { family, group, via, sources } = network;

  it('blocks and unblocks one source', async () => {
    const channel = await listener(network);
    const key = channel.join(group, via).block(sources[0]);
    expect(await heard(network, channel)).toEqual([sources[1]]);
    key.unblock(sources[0]);
    expect(await heard(network, channel)).toEqual(sources);
  });

  it('keeps its blocks through a disconnect, and none that were lifted', async () => {
    const channel = await listener(network);
    channel.join(group, via).block(sources[0]).block(sources[1]).unblock(sources[1]);
    (await one(channel.connect$(at(await bound({ family }))))).disconnect();
    expect(await heard(network, channel)).toEqual([sources[1]]);
  });

  it('does not hear what only another socket on its port has joined', async () => {
    const member = await one(unbound({ family }).setOption(SO_REUSEADDR, true).bind$(null));
    const other = await one(unbound({ family }).setOption(SO_REUSEADDR, true).bind$(at(member)));
    member.join(group, via);
    expect(await heard(network, other)).toEqual([]);
    expect(await heard(network, member)).toEqual([...sources, ...sources]);
  });

  it('reads its options back', () => {
    const channel = unbound({ family });
    expect(channel.getOption(IP_MULTICAST_IF)).toBeNull();
    expect(channel.setOption(IP_MULTICAST_IF, 'near').getOption(IP_MULTICAST_IF)).toBe('near');
    expect(channel.setOption(IP_MULTICAST_LOOP, false).getOption(IP_MULTICAST_LOOP)).toBe(false);
    expect(channel.setOption(IP_MULTICAST_TTL, 9).getOption(IP_MULTICAST_TTL)).toBe(9);
    expect(channel.setOption(IP_TOS, 16).getOption(IP_TOS)).toBe(16);
  });
});
