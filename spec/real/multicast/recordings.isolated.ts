import { type DatagramChannel, type MembershipKey, StandardSocketOptions } from 'rx-channels/node';
import { elsewhere, poll } from '../../jdk/channels/datagram.area.js';
import { data, space } from '../../jdk/channels/fixtures.js';
import { type Area, replay } from '../../jdk/channels/replay.js';
import { at, bound, unbound } from '../../node/datagram/support.js';
import { one } from '../../support/values.js';
import { GROUP } from './network.js';

const SOURCE = '127.0.0.1';

const scenarios: Area['scenarios'] = {
  'datagram/bind-null': async (watch) => {
    const { host, port } = at(await one(unbound().bind$(null)));
    await watch.see({ isWildcard: () => host === '0.0.0.0', hasPort: () => port > 0 });
  },
  'datagram/implicit-bind': async (watch) => {
    const peer = at(await bound());
    const binds = async (call: (channel: DatagramChannel) => unknown) => {
      const channel = unbound().configureBlocking(false);
      await call(channel);
      return channel.getLocalAddress() !== null;
    };
    await watch.see({
      send: () => binds((channel) => one(channel.send$(data('x'), peer))),
      receive: () => binds((channel) => channel.tryReceive(space(1))),
      connect: () => binds((channel) => one(channel.connect$(peer))),
    });
  },
  'datagram/broadcast': async (watch) => {
    const channel = await bound();
    const everyone = { host: '127.255.255.255', port: at(channel).port };
    await watch.see({
      without: () => channel.send$(data('x'), everyone),
      with: () => channel.setOption(StandardSocketOptions.SO_BROADCAST, true).send$(data('x'), everyone),
    });
  },
  'multicast/join-drop': async (watch) => {
    const channel = unbound();
    const key = channel.join(GROUP, 'lo');
    let next: MembershipKey;
    await watch.see({
      sameKey: () => channel.join(GROUP, 'lo') === key,
      sourceAddress: () => key.sourceAddress(),
      isValidAfterDrop: () => (key.drop(), key.isValid()),
      secondDrop: () => key.drop(),
      blockAfterDrop: () => key.block(SOURCE),
      rejoinGivesNewKey: () => (next = channel.join(GROUP, 'lo')) !== key,
      isValidAfterClose: () => channel.close().then(() => next.isValid()),
      joinAfterClose: () => channel.join(GROUP, 'lo'),
    });
  },
  'multicast/invalid-join': (watch) => {
    const channel = unbound();
    return watch.see({
      unicastGroup: () => channel.join(SOURCE, 'lo'),
      ipv6Group: () => channel.join('ff15::1', 'lo'),
      nullInterface: () => channel.join(GROUP, null as never),
      multicastSource: () => channel.join(GROUP, 'lo', GROUP),
      wildcardSource: () => channel.join(GROUP, 'lo', '0.0.0.0'),
    });
  },
  'multicast/source-specific': (watch) => {
    const [channel, other] = [unbound(), unbound()];
    const key = channel.join(GROUP, 'lo', SOURCE);
    other.join(GROUP, 'lo');
    return watch.see({
      sameSourceSameKey: () => channel.join(GROUP, 'lo', SOURCE) === key,
      otherSourceNewKey: () => channel.join(GROUP, 'lo', '127.0.0.2') !== key,
      joinAnySource: () => channel.join(GROUP, 'lo'),
      block: () => key.block('127.0.0.2'),
      specificAfterAny: () => other.join(GROUP, 'lo', SOURCE),
    });
  },
  'multicast/block-rules': (watch) => {
    const key = unbound().join(GROUP, 'lo');
    return watch.see({
      unblock: () => key.unblock(SOURCE),
      block: () => key.block(SOURCE),
      secondBlock: () => key.block(SOURCE),
      blockMulticast: () => key.block(GROUP),
    });
  },
  'multicast/delivery': async (watch) => {
    const channel = await bound({}, GROUP);
    const sender = (await bound()).setOption(StandardSocketOptions.IP_MULTICAST_IF, 'lo');
    let key: MembershipKey;
    const after = (change: () => unknown) => async () => {
      change();
      await one(sender.send$(data('x'), at(channel)));
      return poll(channel);
    };
    await watch.see({
      beforeJoin: after(() => {}),
      joined: after(() => (key = channel.join(GROUP, 'lo'))),
      blocked: after(() => key.block(SOURCE)),
      unblocked: after(() => key.unblock(SOURCE)),
      dropped: after(() => key.drop()),
    });
  },
};

replay({ scenarios });

test('all that was left to this file is here', () => expect(Object.keys(scenarios)).toEqual(Object.keys(elsewhere!)));
