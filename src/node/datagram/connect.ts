import { Chore } from '../../core/barrier.js';
import type { Port } from '../../core/channel-core.js';
import type { InetSocketAddress } from '../socket/address.js';
import type { DatagramTransport } from './datagram-transport.js';

/** Connects after the sends before it. The channel stays connected only if the subscriber hears of it. */
export class Connect extends Chore<void> {
  readonly #transport: DatagramTransport;

  constructor(port: Port, transport: DatagramTransport, remote: InetSocketAddress) {
    super(port, (handler) =>
      transport.drain(() =>
        transport.withIp(remote, 'connect to', handler, (resolved, finish) =>
          transport.connect(resolved, () => !this.hasEnded, finish),
        ),
      ),
    );
    this.#transport = transport;
  }

  protected override onUnseen(): void {
    if (this.scope.isOpen && this.#transport.peer) this.#transport.disconnect();
  }
}
