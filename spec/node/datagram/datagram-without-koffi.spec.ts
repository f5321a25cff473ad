import { UnsupportedOperationException } from 'rx-channels';
import { StandardSocketOptions } from 'rx-channels/node';
import { datagramSuite } from './suite.js';
import { bound, unbound, withoutKoffi } from './support.js';

const { IP_TOS, SO_BROADCAST, SO_RCVBUF, SO_REUSEADDR } = StandardSocketOptions;

describe('DatagramChannel without koffi', () => {
  withoutKoffi();
  datagramSuite();

  it('says what to install for what Node cannot do', async () => {
    const channel = await bound();
    for (const call of [
      () => channel.setOption(IP_TOS, 16),
      () => channel.setOption(SO_REUSEADDR, true),
      () => channel.setOption(SO_BROADCAST, true).getOption(SO_BROADCAST),
      () => unbound().getOption(SO_RCVBUF),
    ]) {
      expect(call).toThrow(UnsupportedOperationException);
      expect(call).toThrow(/npm install koffi/);
    }
  });
});
