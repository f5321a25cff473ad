import type { SocketOption } from 'rx-channels';
import { type DatagramChannel, StandardSocketOptions } from 'rx-channels/node';
import { at, bound, send, unbound } from '../../node/datagram/support.js';
import { LOOPBACK } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { data, space, textIn } from './fixtures.js';
import { type Area, RECORDED, settle, type Watch } from './replay.js';

/** "Given bound IPv4 channels a and b". */
const given = (run: (watch: Watch, a: DatagramChannel, b: DatagramChannel) => Promise<void>) => async (watch: Watch) =>
  run(watch, await bound(), await bound());

/** A non-blocking receive, once loopback has delivered. */
export async function poll(channel: DatagramChannel, size = 8) {
  await settle();
  const target = space(size);
  return channel.tryReceive(target) && textIn(target);
}

export const scenarios: Area['scenarios'] = {
  'datagram/truncation': given(async (watch, a, b) => {
    await watch.see({ send: () => b.send$(data('hello'), at(a)) });
    await send(b, a, 'next');
    await watch.see({ first: () => poll(a, 3), second: () => poll(a) });
  }),
  'datagram/empty': given((watch, a, b) => {
    const target = space(8);
    return watch.see({
      send: () => b.send$(space(0), at(a)),
      sourceIsSender: async () => (await one(a.receive$(target))).port === at(b).port,
      position: () => target.position(),
      nothingQueued: () => poll(a),
    });
  }),
  'datagram/zero-remaining': given(async (watch, a, b) => {
    await send(b, a, 'one', 'two');
    await watch.see({ first: () => poll(a, 0), second: () => poll(a) });
  }),
  'datagram/unconnected': given((watch, a) =>
    watch.see({
      read: () => a.read(space(1)),
      write: () => a.write(data('x')),
      getRemoteAddress: () => a.getRemoteAddress(),
      disconnect: () => a.disconnect(),
      bind: () => a.bind$(LOOPBACK),
      receiveReadOnly: () => a.receive$(space(1).asReadOnlyBuffer()),
      sendToNull: () => a.send$(data('x'), null as never),
    }),
  ),
  'datagram/connected': given(async (watch, a, b) => {
    await one(a.connect$(at(b)));
    await watch.see({
      isConnected: () => a.isConnected(),
      write: () => a.write$(data('x')),
      sendToPeer: () => a.send$(data('x'), at(b)),
      sendToOther: () => a.send$(data('x'), at(a)),
      connectAgain: () => a.connect$(at(b)),
      nonBlockingRead: () => a.tryRead(space(1)),
    });
  }),
  'datagram/connect-filters': given(async (watch, a, b) => {
    await send(b, a, 'early');
    await one(a.connect$(at(b)));
    await send(await bound(), a, 'other');
    await send(b, a, 'late');
    await watch.see({ first: () => poll(a), second: () => poll(a) });
  }),
  'datagram/disconnect': given(async (watch, a, b) => {
    const before = JSON.stringify(at(a));
    (await one(a.connect$(at(b)))).disconnect();
    await send(await bound(), a, 'other');
    await watch.see({
      isConnected: () => a.isConnected(),
      keepsLocalAddress: () => JSON.stringify(at(a)) === before,
      receive: () => poll(a),
    });
  }),
  'datagram/scatter-gather': given(async (watch, a, b) => {
    await Promise.all([one(a.connect$(at(b))), one(b.connect$(at(a)))]);
    const targets = [space(1), space(2)];
    await watch.see({
      write: () => b.write$([data('ab'), data('cde')]),
      read: () => a.read$(targets),
      buffers: () => targets.map(textIn),
      rest: () => poll(a),
    });
  }),
  'datagram/port-unreachable': given(async (watch, a, b) => {
    await one(b.connect$(at(await bound())));
    await send(a, b, 'x');
    await watch.see({ unconnectedReceive: () => poll(a) });
    await one(a.connect$(at(b)));
    await watch.see({
      write: () => a.write$(data('x')),
      connectedReceive: () => poll(a),
      nextReceive: () => poll(a),
      isOpen: () => a.isOpen(),
    });
  }),
  'datagram/oversize': given((watch, a, b) =>
    watch.see({
      65507: () => a.send$(space(65_507), at(b)),
      65508: () => a.send$(space(65_508), at(b)),
      isOpen: () => a.isOpen(),
    }),
  ),
  'datagram/close': given((watch, a, b) => {
    void settle().then(() => a.close());
    return watch.see({
      blockedReceive: () => a.receive$(space(1)),
      receive: () => a.receive$(space(1)),
      send: () => a.send$(data('x'), at(b)),
      connect: () => a.connect$(at(b)),
      disconnect: () => a.disconnect(),
      bind: () => a.bind$(LOOPBACK),
      getRemoteAddress: () => a.getRemoteAddress(),
      setOption: () => a.setOption(StandardSocketOptions.SO_BROADCAST, true),
    });
  }),
  'datagram/port-in-use': given((watch, a) => watch.see({ bind: () => unbound().bind$(at(a)) })),
  'datagram/options': async (watch) => {
    const channel = unbound();
    await watch.see({ supported: () => [...channel.supportedOptions()].map((option) => option.name()).sort() });
    // The other names are OPTION, to read it, or OPTION=value, to set it first.
    for (const step of Object.keys(RECORDED.get('datagram/options')!.outcome).slice(1)) {
      const [name, value] = step.split('=');
      const option: SocketOption<unknown> = StandardSocketOptions[name as keyof typeof StandardSocketOptions];
      await watch.see({
        [step]: () => (value ? channel.setOption(option, JSON.parse(value)) : channel).getOption(option),
      });
    }
  },
};

export const differences: Area['differences'] = {
  'datagram/close': {
    reason: 'On every channel, an operation that starts after the close gets ClosedChannelException itself.',
    ours: { receive: { throws: 'ClosedChannelException' }, send: { throws: 'ClosedChannelException' } },
  },
};

export const meaningless: Area['meaningless'] = {
  'datagram/unconnected': {
    reason: 'No address is unresolved: a name is looked up, and an unknown one gives UnknownHostException.',
    names: ['sendToUnresolved'],
  },
};

// These reach beyond loopback, so spec/real/multicast replays them in a network namespace.
export const elsewhere: Area['elsewhere'] = {
  'datagram/bind-null': 'all',
  'datagram/implicit-bind': 'all',
  'datagram/broadcast': 'all',
  'multicast/join-drop': 'all',
  'multicast/invalid-join': 'all',
  'multicast/source-specific': 'all',
  'multicast/block-rules': 'all',
  'multicast/delivery': 'all',
};
