import { DatagramChannel, gunzip, gzip } from 'rx-channels/node';
import { LOOPBACK, owned, socketPair } from '../../support/resources.js';
import { errorOf, one } from '../../support/values.js';

describe('a socket under a layer', () => {
  it('is connected until the layer is closed', async () => {
    const [socket] = await socketPair();
    const address = socket.getRemoteAddress()!;
    const top = gzip(gunzip(socket));
    expect([socket.isOpen(), socket.isConnected()]).toEqual([false, true]);
    expect((await errorOf(socket.connect$(address))).name).toBe('ClosedChannelException');
    top.abort();
    expect(socket.isConnected()).toBe(false);
  });

  it('is so over UDP too, and cannot be disconnected', async () => {
    const peer = await one(owned(DatagramChannel.open()).bind$(LOOPBACK));
    const socket = await one(owned(DatagramChannel.open()).connect$(peer.getLocalAddress()!));
    const top = gzip(socket);
    expect(socket.disconnect().isConnected()).toBe(true);
    top.abort();
    expect(socket.isConnected()).toBe(false);
  });
});
