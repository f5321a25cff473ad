import { TransportCall } from '../../core/barrier.js';
import type { ChannelContext } from '../../core/channel-context.js';
import type { InetSocketAddress } from '../socket/address.js';
import type { DatagramTransport } from './datagram-transport.js';

/** Connects after the sends before it. The channel stays connected only if the subscriber hears of it. */
export class Connect extends TransportCall<void> {
  readonly #transport: DatagramTransport;

  constructor(context: ChannelContext, transport: DatagramTransport, remote: InetSocketAddress) {
    super(context, (handler) =>
      transport.drain(() =>
        transport.withIp(remote, 'connect to', handler, (resolved, finish) =>
          transport.connect(resolved, () => !this.hasEnded, finish),
        ),
      ),
    );
    this.#transport = transport;
  }

  protected override onUndelivered(): void {
    if (this.scope.isOpen && this.#transport.peer) this.#transport.disconnect();
  }
}
