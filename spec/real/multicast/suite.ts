import { gunzip, MembershipKey, StandardSocketOptions } from 'rx-channels/node';
import { poll } from '../../jdk/channels/datagram.area.js';
import { settle } from '../../jdk/channels/replay.js';
import { at, bound, connectedPair, receive, send, unbound } from '../../node/datagram/support.js';
import { bytes, errorOf, one, record } from '../../support/values.js';
import { announce, GROUP, listener, type Network, NETWORKS } from './network.js';

const { IP_MULTICAST_IF, IP_MULTICAST_LOOP, SO_BROADCAST, SO_REUSEADDR } = StandardSocketOptions;

/** The sources that `channel` hears from. */
export async function heard(network: Network, channel: Parameters<typeof poll>[0]) {
  await announce(network, channel);
  const sources = [];
  for (let source; (source = await poll(channel, 64));) sources.push(source);
  return sources;
}

/** What holds with koffi and without it. */
export function multicastSuite() {
  describe.each(NETWORKS)('over $family', (network) => {
    const { family, group, via, sources } = network;

    it('hears a group from the join to the drop', async () => {
      const channel = await listener(network);
      expect(await heard(network, channel)).toEqual([]);
      const key = channel.join(group, via);
      expect([key.channel(), key.group(), key.networkInterface()]).toEqual([channel, group, via]);
      expect(await heard(network, channel)).toEqual(sources);
      key.drop();
      expect(await heard(network, channel)).toEqual([]);
    });

    it('hears only the source that it joined', async () => {
      const channel = await listener(network);
      const key = channel.join(group, via, sources[0]);
      expect(await heard(network, channel)).toEqual([sources[0]]);
      key.drop();
      expect(await heard(network, channel)).toEqual([]);
    });

    it('may join before it binds, and stays a member through a disconnect', async () => {
      const channel = unbound({ family });
      channel.join(group, via);
      await one(channel.bind$(null));
      (await one(channel.connect$(at(await bound({ family }))))).disconnect();
      expect(await heard(network, channel)).toEqual(sources);
    });

    it.each(['unsubscribed', 'cancelled', 'unsubscribed just before its result'])(
      'talks to anyone after a connect that is %s while unbound',
      async (how) => {
        const [a, b, c] = [unbound({ family }), await bound({ family }), await bound({ family })];
        const controller = new AbortController();
        const connecting = record(a.connect$(at(b), { signal: controller.signal }));
        if (how === 'unsubscribed') connecting.unsubscribe();
        else if (how === 'cancelled') controller.abort();
        else process.nextTick(() => connecting.unsubscribe());
        await settle();
        expect([connecting.values, a.isConnected()]).toEqual([[], false]);
        await send(a, c, 'there');
        await one(c.send$('back', (await one(c.receive$())).address));
        expect(await receive(a)).toBe('back');
      },
    );

    it('hears itself only with IP_MULTICAST_LOOP', async () => {
      const channel = (await listener(network)).setOption(IP_MULTICAST_IF, 'near');
      channel.join(group, 'near');
      for (const loops of [false, true]) {
        await one(channel.setOption(IP_MULTICAST_LOOP, loops).send$('x', { host: group, port: at(channel).port }));
        expect(await poll(channel)).toBe(loops ? 'x' : null);
      }
    });
  });

  it('gives a datagram to every member on a shared port', async () => {
    const members = [0, 1].map(() => unbound().setOption(SO_REUSEADDR, true));
    for (const member of members) (await one(member.bind$({ host: '0.0.0.0', port: 5000 }))).join(GROUP, '127.0.0.1');
    await one((await bound()).send$('all', { host: GROUP, port: 5000 }));
    expect(await Promise.all(members.map(receive))).toEqual(['all', 'all']);
  });

  it('keeps a membership while a layer has the channel', async () => {
    const [a] = await connectedPair();
    const [dropped, kept] = ['239.255.0.1', '239.255.0.2'].map((group) => a.join(group, '127.0.0.1'));
    expect(kept).toBeInstanceOf(MembershipKey);
    const layered = gunzip(a);
    dropped.drop();
    expect([dropped.isValid(), kept.isValid()]).toEqual([false, true]);
    await layered.close();
    expect(kept.isValid()).toBe(false);
  });

  it('broadcasts only with SO_BROADCAST', async () => {
    const [sender, channel] = [await bound(), await listener({ family: 'IPv4' })];
    const everyone = { host: '127.255.255.255', port: at(channel).port };
    expect((await errorOf(sender.send$('refused', everyone))).message).toMatch(/set SO_BROADCAST/);
    await one(sender.setOption(SO_BROADCAST, true).send$('heard', everyone));
    expect(await receive(channel)).toBe('heard');
  });

  it('serves IPv4 peers from an IPv6 channel, by their own addresses', async () => {
    const [both, peer] = [await listener({ family: 'IPv6' }), await bound()];
    await one(peer.send$('ping', { host: '127.0.0.1', port: at(both).port }));
    expect(await one(both.receive$())).toEqual({ data: bytes('ping'), address: at(peer) });
    await one((await one(both.connect$(at(peer)))).send$('pong', at(peer)));
    expect(await receive(peer)).toBe('pong');
  });

  it.each([0, 5000])('hears other IPv6 hosts again after a disconnect, bound to port %i', async (port) => {
    const channel = await bound({ family: 'IPv6' }, '::', port);
    (await one(channel.connect$(at(await bound({ family: 'IPv6' }))))).disconnect();
    const other = await bound({ family: 'IPv6' }, '2001:db8::1');
    await one(other.send$('other', { host: '2001:db8::1', port: at(channel).port }));
    expect(await poll(channel)).toBe('other');
  });

  it('is bound by a stream, and is on every interface again after a disconnect', async () => {
    const channel = unbound();
    const stream = record(channel.datagrams$());
    const address = at(channel);
    expect(address.host).toBe('0.0.0.0');
    expect(at(await one(channel.connect$(at(await bound()))))).toEqual({ ...address, host: '127.0.0.1' });
    expect(at(channel.disconnect())).toEqual(address);
    stream.unsubscribe();
  });
}
