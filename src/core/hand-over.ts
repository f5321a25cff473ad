import { noop } from 'rxjs';
import { AsynchronousCloseException, ClosedChannelException } from '../errors/io.js';
import { ChannelContext, type ChannelCore } from './channel-core.js';
import { closedChannel, Lifecycle } from './lifecycle.js';

const TAKEN_OVER = 'A layer has taken this channel over. Use the channel that it gave.';

/**
 * Ends all use of a channel, but leaves its resource to the layer `heir`. From now on closing either closes both, from
 * the top, so that what the layer holds back is not lost.
 */
export function handOver(lifecycle: Lifecycle, heir: Lifecycle): void {
  lifecycle.successor = heir;
  lifecycle.end(
    () => new AsynchronousCloseException(TAKEN_OVER),
    () => (heir.isOpen ? new ClosedChannelException(TAKEN_OVER) : closedChannel()),
  );
  const finish = (error?: unknown): void => lifecycle.finish(error as Error | undefined);
  heir.released().waiter().start({ next: noop, error: finish, complete: finish });
}

/** As `handOver`, for a layer that goes on using the transport and both buffers. It does so through the context returned. */
export function handOverEngine(engine: ChannelCore, heir: Lifecycle): ChannelContext {
  const { settings, release } = engine.lifecycle;
  handOver(engine.lifecycle, heir);
  engine.inbound.onIdle();
  // It is the layer that answers to the group and the interrupt, and that times reads.
  const beneath = new Lifecycle(
    { ...settings, group: undefined, interruptSignal: undefined, idleTimeout: Infinity },
    release,
  );
  beneath.above = heir;
  beneath.closer = engine;
  heir.beneath = engine.lifecycle = beneath;
  return (engine.active = engine.root = new ChannelContext(engine, beneath));
}

/** The lifecycle that has a channel's resource now: its own, or that of the last layer to take it over. */
export function outermost(lifecycle: Lifecycle): Lifecycle {
  return lifecycle.successor ? outermost(lifecycle.successor) : lifecycle;
}
