import { StandardSocketOptions } from 'rx-channels/node';
import { datagramSuite } from './datagram-suite.js';
import { bound } from './datagram-support.js';

describe('DatagramChannel', () => {
  datagramSuite();

  it('reads its options from the socket, whoever set them', async () => {
    const channel = await bound();
    channel.socket().setBroadcast(true);
    channel.socket().setMulticastTTL(7);
    expect(channel.getOption(StandardSocketOptions.SO_BROADCAST)).toBe(true);
    expect(channel.getOption(StandardSocketOptions.IP_MULTICAST_TTL)).toBe(7);
  });
});
