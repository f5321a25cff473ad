import type { ChannelContext } from '../../core/channel-context.js';
import type { Payload } from '../../core/payload.js';
import { Write } from '../../core/write-operation.js';
import type { InetSocketAddress } from '../socket/address.js';
import type { DatagramTransport } from './datagram-transport.js';

/** A write that says where it goes. Only one write starts at a time, so the transport's next one is this. */
export class Send extends Write {
  readonly #to: InetSocketAddress;

  constructor(context: ChannelContext, payload: Payload, to: InetSocketAddress) {
    super(context, payload);
    this.#to = to;
  }

  protected override checkWritable(): void {
    // It needs no connection.
    this.outbound.checkNotInDoubt();
  }

  protected override onStart(): void {
    super.onStart();
    (this.context.core.transport as DatagramTransport).sendNextTo(this.#to);
  }
}
