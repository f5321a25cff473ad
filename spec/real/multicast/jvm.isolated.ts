import { StandardSocketOptions } from 'rx-channels/node';
import { at, bound } from '../../node/datagram/support.js';
import { bytes, one } from '../../support/values.js';
import { startReverser } from '../jvm/datagram/reverser.js';
import { listener, NETWORKS } from './network.js';

test.each(NETWORKS)('a JVM hears our $family multicast, and we hear its', async (network) => {
  const { family, group, via, sources } = network;
  const member = await listener(network);
  member.join(group, via);
  const port = await startReverser(at(member).host, group, via, String(at(member).port));
  const sender = (await bound({ family }, sources[0])).setOption(StandardSocketOptions.IP_MULTICAST_IF, via);
  await one(sender.send$('stressed', { host: group, port }));
  expect(await one(member.receive$())).toMatchObject({ data: bytes('desserts'), address: { port } });
});
