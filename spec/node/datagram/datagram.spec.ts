import { StandardSocketOptions } from 'rx-channels/node';
import { settle } from '../../jdk/channels/replay.js';
import { record } from '../../support/values.js';
import { datagramSuite } from './suite.js';
import { at, bound } from './support.js';

describe('DatagramChannel', () => {
  datagramSuite();

  it("counts what overflows the system's buffer, and remembers it after the close", async () => {
    const [a, b] = [await bound(), await bound()];
    const received = record(a.setOption(StandardSocketOptions.SO_RCVBUF, 0).datagrams$());
    // Node's own sends are made at once, so the receiver gets no turn between them.
    for (let count = 0; count < 50; count++) b.socket().send('x', at(a).port, at(a).host);
    await settle();
    await a.close();
    expect(a.dropped).toBeGreaterThan(0);
    expect(received.values.length + a.dropped).toBe(50);
  });

  it('reads its options from the socket, whoever set them', async () => {
    const channel = await bound();
    channel.socket().setBroadcast(true);
    channel.socket().setMulticastTTL(7);
    expect(channel.getOption(StandardSocketOptions.SO_BROADCAST)).toBe(true);
    expect(channel.getOption(StandardSocketOptions.IP_MULTICAST_TTL)).toBe(7);
  });
});
